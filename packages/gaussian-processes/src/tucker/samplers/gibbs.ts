/** The function is linear in each block of parameters, so each has a Gaussian posterior given the others. */
import type { Random } from "@tracta/core";
import { addScaled, dot } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { addToDiagonal } from "../../regression/problem.js";
import { meanLoss } from "../ascent.js";
import { type Study, startingPoint } from "../joint.js";
import type { Link } from "../likelihoods.js";
import { Evaluator } from "../tensor.js";
import { addOuter, mirror, regressCore } from "./core.js";
import { drawChiSquare, drawNatural, factored, type Natural, regress } from "./gaussian.js";
import { augment, drawDispersion } from "./polya-gamma.js";
import { drawRowPrior } from "./wishart.js";

/** A factor with dense features is drawn whole up to this many entries, and otherwise by rows. */
const MOST_AT_ONCE = 1500;

export interface GibbsOptions {
  /** Gives the rows of each factor a learned prior. */
  readonly hierarchical?: boolean;
  readonly learnNoise?: boolean;
}

export class Gibbs {
  readonly parameters: Float64Array;
  noise: number;
  readonly #evaluator: Evaluator;
  /** By mode and feature: the levels that have it, each with its value. And by mode and level, the examples. */
  readonly #holders: (readonly [level: number, value: number][][] | undefined)[];
  readonly #examples: readonly number[][][];

  constructor(
    readonly study: Study,
    readonly dense: Dense,
    readonly random: Random,
    readonly options: GibbsOptions = {},
  ) {
    const { layout, designs, examples } = study;
    [this.parameters, this.noise] = [startingPoint(study, random), study.noise];
    this.#evaluator = new Evaluator(layout, designs).embed(this.parameters);
    this.#examples = designs.map(({ unseen, levelOf }) => {
      const lists = Array.from(unseen, (): number[] => []);
      for (const example of examples) lists[levelOf[example]].push(example);
      return lists;
    });
    this.#holders = designs.map(({ size, starts, indices, values, unseen }, mode) => {
      if (
        !options.hierarchical &&
        indices.length === size * unseen.length &&
        size * layout.ranks[mode] <= MOST_AT_ONCE
      )
        return undefined;
      const lists = Array.from({ length: size }, (): [number, number][] => []);
      for (let level = 0; level < unseen.length; level++)
        for (let at = starts[level]; at < starts[level + 1]; at++)
          lists[indices[at]].push([level, values[at]]);
      return lists;
    });
  }

  sweep(): void {
    const { parameters, random, options } = this;
    const { link, examples, layout } = this.study;
    const study = link ? this.#augmented(link) : { ...this.study, noise: this.noise };
    for (const [mode, holders] of this.#holders.entries()) {
      if (holders) this.#drawRows(study, mode, holders);
      else this.#drawFactor(study, mode);
      this.#evaluator.embed(parameters, [mode]);
    }
    if (layout.free > layout.coreAt)
      parameters.set(drawNatural(this.#corePosterior(study), random), layout.coreAt);
    // The noise has an inverse gamma prior that weighs as much as two rows with a small error.
    if (options.learnNoise && !link)
      this.noise =
        (0.01 + examples.length * meanLoss(study, parameters, examples)) /
        drawChiSquare(2 + examples.length, random);
  }

  #augmented(link: Link): Study {
    const { study, random } = this;
    const values = new Float64Array(study.targets.length);
    for (const example of study.examples)
      values[example] = this.#evaluator.at(this.parameters, example);
    if (this.options.learnNoise && link.counts)
      this.noise = drawDispersion({ ...study, noise: this.noise }, link, values, random);
    return augment({ ...study, noise: this.noise }, link, values, random);
  }

  #corePosterior(study: Study): Natural {
    const { core, ranks, coreAt, free } = study.layout;
    if (core === "learned" && ranks.length === 2)
      return regressCore(this.dense, study, this.#evaluator.embeddings, this.#examples[0]);
    return regress(this.dense, study, study.noise, 1, free - coreAt, (example, out) => {
      this.#evaluator.at(this.parameters, example);
      out.set(this.#evaluator.products);
    });
  }

  #drawFactor(study: Study, mode: number): void {
    const { parameters } = this;
    const [{ size, starts, indices, values, levelOf }, pull] = [
      study.designs[mode],
      this.#evaluator.pulls[mode],
    ];
    const posterior = regress(
      this.dense,
      study,
      study.noise,
      study.priors[mode],
      size * pull.length,
      (example, out) => {
        this.#evaluator.at(parameters, example);
        for (let at = starts[levelOf[example]]; at < starts[levelOf[example] + 1]; at++)
          for (let unit = 0; unit < pull.length; unit++)
            out[indices[at] * pull.length + unit] = values[at] * pull[unit];
      },
    );
    parameters.set(drawNatural(posterior, this.random), study.layout.offsets[mode]);
  }

  /** An example's gradient by one mode's embedding. With two modes, it depends only on the other's level. */
  #pullsOn(mode: number): (example: number) => Float64Array {
    const { designs } = this.study;
    const pullOf = (example: number): Float64Array => {
      this.#evaluator.at(this.parameters, example);
      return this.#evaluator.pulls[mode];
    };
    if (designs.length !== 2) return pullOf;
    const { levelOf, unseen } = designs[1 - mode];
    const known = new Array<Float64Array | undefined>(unseen.length);
    return (example) => (known[levelOf[example]] ??= pullOf(example).slice());
  }

  /** A level's examples matter only through a Gram matrix and a residual, which each row's draw updates. */
  #drawRows(study: Study, mode: number, holders: readonly [number, number][][]): void {
    const { parameters, random } = this;
    const { noise, weights } = study;
    const { offsets, ranks } = study.layout;
    const rank = ranks[mode];
    const pullOf = this.#pullsOn(mode);
    const sums = this.#examples[mode].map((examples, level) => {
      const embedding = this.#evaluator.embeddings[mode].subarray(level * rank, (level + 1) * rank);
      const [gram, residual] = [new Float64Array(rank * rank), new Float64Array(rank)];
      for (const example of examples) {
        const pull = pullOf(example);
        const error = study.targets[example] - dot(pull, embedding);
        const precision = (weights?.[example] ?? 1) / noise;
        addScaled(residual, pull, precision * error);
        addOuter(gram, pull, precision);
      }
      mirror(gram, rank);
      return { gram, residual };
    });
    const all = parameters.subarray(offsets[mode], offsets[mode + 1]);
    const prior = this.options.hierarchical
      ? drawRowPrior(all, rank, random)
      : {
          precision: addToDiagonal(new Float64Array(rank * rank), rank, 1 / study.priors[mode]),
          pull: new Float64Array(rank),
        };
    for (const [feature, levels] of holders.entries()) {
      const own = all.subarray(feature * rank, (feature + 1) * rank);
      const [precision, towards] = [prior.precision.slice(), prior.pull.slice()];
      const shift = (sign: number): void => {
        for (const [level, value] of levels) {
          const { gram, residual } = sums[level];
          for (let row = 0; row < rank; row++)
            for (let at = 0; at < rank; at++)
              residual[row] += sign * value * gram[row * rank + at] * own[at];
        }
      };
      shift(1);
      for (const [level, value] of levels) {
        const { gram, residual } = sums[level];
        for (let at = 0; at < gram.length; at++) precision[at] += value * value * gram[at];
        for (let at = 0; at < rank; at++) towards[at] += value * residual[at];
      }
      own.set(drawNatural({ factor: factored(precision, rank), pull: towards }, random));
      shift(-1);
    }
  }
}
