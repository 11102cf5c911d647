import type { Circuit, Effort } from "@tracta/circuits";
import { invalidData, type Task } from "@tracta/core";
import { makeTable } from "../leaves.js";
import { leafSize, marginalOf, sliceRows } from "../rows/columns.js";
import type { Contestant } from "../selection/contestant.js";
import { conclude, type Ensemble } from "../selection/ensemble.js";
import { sizeRule } from "../selection/family-learner.js";
import { type Answers, type Probe, probeFor } from "../selection/probe.js";
import { checkSize, type Member, Study } from "../selection/study.js";
import { type GaussianLayout, layOutGaussians } from "./measurements.js";
import { type GaussianShape, GaussianStarter } from "./start.js";

/** In multiply-adds of the Gaussian leaves. */
const BUDGETS: Record<Effort, number> = { quick: 6e8, default: 6e9, best: 1.2e11 };
const MOST_MIXTURES: Record<Effort, number> = { quick: 1, default: 10, best: 30 };
const SMOOTHING = 0.5;
const ROWS_PER_COMPONENT = 300;
/** A change of shape must lower the loss by this much, or it may be chance. */
const LEAST_GAIN = 0.002;
/** A first mixture that is this much behind its rivals is not worth tuning. */
const HOPELESS = 0.06;

/** Mixtures of one shape, with their answers to the probe. */
interface GaussianTrial {
  readonly shape: GaussianShape;
  readonly members: readonly Member[];
  readonly answers: readonly Answers[];
  readonly loss: number;
}

/** Chooses the shape of a table's Gaussian mixtures, one setting at a time. */
class GaussianSearch {
  readonly #study: Study;
  readonly #layout: GaussianLayout;
  readonly #probe: Probe | undefined;
  readonly #task: Task;
  readonly #starters: readonly GaussianStarter[];
  #budget: number;
  #progress = 0;

  constructor(study: Study, layout: GaussianLayout, probe: Probe | undefined, task: Task) {
    this.#study = study;
    this.#layout = layout;
    this.#probe = probe;
    this.#task = task;
    this.#starters = study.folds.map((_, fold) => new GaussianStarter(study, layout, fold));
    this.#budget = BUDGETS[study.effort];
  }

  /** A shape that usually serves, cheap enough to show whether the family is worth more work. */
  first(components?: number): Promise<GaussianTrial> {
    const size = this.#layout.blocks[0].length;
    const usual = Math.max(
      1,
      Math.min(32, 2 ** Math.round(Math.log2(this.#study.rows / (4 * size)))),
    );
    const shape = {
      components: components ?? usual,
      // The fewer rows there are for each column, the more the covariances need holding together.
      pooling: Math.max(0.7, (30 * size) / this.#study.rows),
      ridge: Math.max(0.02, (0.5 * size) / this.#study.rows),
      anchored: this.#layout.anchor !== undefined,
    };
    checkSize(shape.components * this.#rowCost, "Set fewer components.");
    while (!components && shape.components > 1 && this.#cost(shape) > this.#budget / 8)
      shape.components /= 2;
    return this.#try(shape);
  }

  async improve(start: GaussianTrial, sized = false): Promise<GaussianTrial> {
    let best = start;
    /** Steps one way for as long as that helps. Returns whether it did at all. */
    const climb = async (
      step: (shape: GaussianShape) => Partial<GaussianShape> | false,
      most: number,
    ): Promise<boolean> => {
      let taken = 0;
      for (; taken < most && this.#probe; taken++) {
        const change = step(best.shape);
        if (!change || this.#cost({ ...best.shape, ...change }) > this.#budget / 2.5) break;
        const trial = await this.#try({ ...best.shape, ...change });
        if (!(trial.loss < best.loss - LEAST_GAIN)) break;
        best = trial;
      }
      return taken > 0;
    };
    const { rows } = this.#study;
    const size = this.#layout.blocks[0].length;
    if (
      !sized &&
      !(await climb(
        ({ components }) => components < rows / 16 && { components: 3 * components },
        4,
      ))
    ) {
      await climb(
        ({ components }) => components > 1 && { components: Math.ceil(components / 3) },
        4,
      );
    }
    // With many rows for each column, the priors hardly matter.
    const scarce = (count: number): boolean => rows / count < 30 * size;
    if (
      !(await climb(({ pooling, components }) => scarce(components) && { pooling: pooling / 4 }, 2))
    ) {
      await climb(({ pooling, components }) => scarce(components) && { pooling: pooling * 5 }, 3);
    }
    if (!(await climb(({ ridge }) => scarce(1) && { ridge: ridge * 4 }, 4))) {
      await climb(({ ridge }) => scarce(1) && { ridge: ridge / 8 }, 2);
    }
    if (this.#study.data.target !== this.#layout.anchor)
      await climb(({ anchored }) => anchored && { anchored: false }, 1);
    return best;
  }

  /** Adds mixtures from other starts, as far as the budget goes. */
  async gather({ shape, members }: GaussianTrial, count?: number): Promise<Ensemble> {
    const folds = this.#study.folds.length;
    const rounds = Math.min(
      MOST_MIXTURES[this.#study.effort] / folds,
      1 + this.#budget / this.#cost(shape),
    );
    const wanted = count ?? (shape.components === 1 ? 1 : Math.max(1, Math.floor(rounds))) * folds;
    const all = members.slice(0, wanted);
    // Shapes were judged one mixture at a time, and an average of several can afford finer ones.
    const finer = { ...shape, components: 3 * shape.components, pooling: shape.pooling / 3 };
    const refines = count === undefined && finer.components <= this.#study.rows / 6;
    while (all.length < wanted) {
      const odd = Math.floor(all.length / folds) % 2 === 1;
      const affordable = this.#cost(finer) / folds <= this.#budget;
      all.push(await this.#train(refines && odd && affordable ? finer : shape, all.length % folds));
    }
    return {
      members: all,
      choices: { components: shape.components, mixtures: all.length },
      polish: softenAnchors,
    };
  }

  get #rowCost(): number {
    const blocks = this.#layout.blocks.reduce(
      (total, { length }) => total + 1.5 * length * length + 20 * length + 60,
      0,
    );
    return blocks + this.#study.variables.length;
  }

  /** A few hundred rows settle a component, so a long table is sampled until the last steps. */
  #rows({ components }: GaussianShape): number {
    return Math.min(this.#study.rows, ROWS_PER_COMPONENT * Math.max(4, components));
  }

  #epochs(shape: GaussianShape): number {
    return Math.min(10, Math.max(3, Math.round(20_000 / this.#rows(shape))));
  }

  /** Of one mixture for every fold. */
  #cost(shape: GaussianShape): number {
    const { folds, variables } = this.#study;
    const labels = shape.anchored ? leafSize(variables[this.#layout.anchor as number]) : 1;
    const visits = this.#epochs(shape) * this.#rows(shape) + 2 * this.#study.rows;
    return folds.length * visits * (Math.max(labels, shape.components) + 2) * this.#rowCost;
  }

  async #train(shape: GaussianShape, fold: number): Promise<Member> {
    const study = this.#study;
    const cost = this.#cost(shape) / study.folds.length;
    this.#budget -= cost;
    const from = this.#progress;
    this.#progress +=
      (1 - from) * Math.max(0.02, Math.min(0.5, cost / (cost + Math.max(0, this.#budget))));
    const random = study.random.fork();
    const rows = this.#rows(shape);
    const { circuit, epochs } = await study.engine.train(
      await this.#starters[fold].start(shape, random, this.#task),
      sliceRows(study.folds[fold].train, 0, rows),
      {
        epochs: this.#epochs(shape),
        smoothing: SMOOTHING,
        seed: random.integer(2 ** 31),
        batchSize:
          rows < 1500 ? undefined : 48 * Math.ceil(Math.max(480, 40 * shape.components) / 48),
        signal: this.#task.asOptions().signal,
      },
    );
    this.#task.report(`Training ${shape.components} Gaussian components`, this.#progress);
    return { circuit, fold, epochs, smoothing: SMOOTHING };
  }

  async #try(shape: GaussianShape): Promise<GaussianTrial> {
    const members: Member[] = [];
    const answers: Answers[] = [];
    let loss = 0;
    for (const fold of this.#study.folds.keys()) {
      members.push(await this.#train(shape, fold));
      if (!this.#probe) continue;
      answers.push(await this.#probe.ask(members[fold].circuit, fold));
      loss += this.#probe.loss([answers[fold]]) / this.#study.folds.length;
    }
    return { shape, members, answers, loss };
  }
}

/** The share of an anchored component that is left to the other labels. */
const DOUBT = 1e-3;

/** Training keeps each component to its label; a finished model should rule nothing out. */
function softenAnchors(circuit: Circuit): Circuit {
  const blocks = circuit.blocks.map((block) => {
    if (block.kind !== "input" || block.family !== "indicator") return block;
    const marginal = marginalOf(circuit.variables[block.variables[0]]);
    const share = (cell: number, unit: number): number =>
      DOUBT * marginal[cell] + Number(cell === block.parameters[unit]);
    return {
      ...block,
      family: "categorical",
      parameters: makeTable(marginal.length, block.units, share),
    };
  });
  return { ...circuit, blocks };
}

const RULES = {
  components: sizeRule("Components of each mixture."),
  mixtures: sizeRule("Mixtures from different starts, which are averaged."),
} as const;

/** Mixtures of Gaussian blocks with full covariances, for tables of correlated measurements. */
export const gaussianMixture: Contestant<typeof RULES> = {
  settings: RULES,
  async enter(study, task) {
    const layout = await layOutGaussians(study, task);
    if (layout.blocks.flat().length < 2) return undefined;
    return {
      favoured: layout.anchor,
      async train(part, standing) {
        const search = new GaussianSearch(study, layout, standing?.probe, part);
        const first = await search.first();
        if (standing && first.loss > standing.loss + HOPELESS) return undefined;
        return search.gather(await search.improve(first));
      },
    };
  },
  async learn(data, context) {
    const { settings, task } = context;
    const study = await Study.open(data, context);
    const layout = await layOutGaussians(study, task.part(0, 0.05));
    if (layout.blocks.length === 0) {
      throw invalidData(
        "A Gaussian mixture needs a numeric column with at least five different values. Use the learner auto.",
      );
    }
    const search = new GaussianSearch(
      study,
      layout,
      study.canChoose ? probeFor(study, layout.anchor) : undefined,
      task.part(0.05, 0.9),
    );
    const trial = await search.improve(
      await search.first(settings.components),
      settings.components !== undefined,
    );
    return conclude(study, [await search.gather(trial, settings.mixtures)], [1], task.part(0.9, 1));
  },
};
