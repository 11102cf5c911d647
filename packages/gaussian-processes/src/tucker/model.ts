import {
  BaseModel,
  checkStored,
  createTask,
  type Model,
  type ModelContents,
  type ModelFile,
  type ModelKind,
  type Outline,
  type Registry,
  storedArray,
  unsupported,
} from "@tracta/core";
import { type Rows, toTable } from "@tracta/data";
import { dot } from "@tracta/numerics";
import {
  isScaling,
  levelOf,
  type Moments,
  type Prediction,
  type PredictOptions,
  type Scaling,
  toPredictions,
} from "../predictions.js";
import { fullRankMoments, kroneckerSize } from "./full-rank.js";
import { LIKELIHOODS, Link } from "./likelihoods.js";
import { type Levels, levelsOf, type ModeDescription, type OpenMode, openMode } from "./modes.js";
import type { Mixing } from "./samplers/chains.js";
import { type Core, Evaluator, Layout } from "./tensor.js";

export interface TuckerSummary {
  readonly rows: number;
  readonly method: "map" | "gibbs" | "nuts" | "hmc" | "bpmf" | "full-rank";
  /** Absent if it is `gaussian`. */
  readonly likelihood?: "gaussian" | "bernoulli" | "negative-binomial";
  /** The variance of the noise, as a share of the target's, or the dispersion of counts. Clicks have none. */
  readonly noise: number;
  /** For the methods that sample. */
  readonly mixing?: Mixing;
  /** What a grid search chose. */
  readonly choices?: Readonly<Record<string, number>>;
}

export interface TuckerModel extends Model {
  readonly kind: "tucker";
  readonly summary: TuckerSummary;
  /** Averages over the draws. With the method `map` there is only one, so the intervals are too narrow. */
  predict(rows: Rows, options?: PredictOptions): Promise<Prediction[]>;
  /** For each row, the summands of one draw's prediction beside the `centre`: one for each entry of the core. */
  components(rows: Rows): Promise<Float64Array[]>;
  readonly centre: number;
}

export interface TuckerDescription {
  readonly modes: readonly ModeDescription[];
  readonly ranks: readonly number[];
  readonly core: Core;
  readonly priors: readonly number[];
  readonly scaling: Scaling;
  readonly summary: TuckerSummary;
}

/** Of the kinds `tucker` and `ratings`. Version 1 has only Gaussian noise. */
export const VERSION = 2;

export class Tucker extends BaseModel implements TuckerModel {
  readonly kind = "tucker";
  readonly summary: TuckerSummary;
  readonly centre: number;
  readonly #layout: Layout | undefined;

  /** @param numbers - Whole sets of parameters, one after the other; or a full-rank model's posterior. */
  constructor(
    readonly description: TuckerDescription,
    readonly modes: readonly OpenMode[],
    readonly numbers: Float64Array,
  ) {
    super();
    this.summary = description.summary;
    this.centre = description.scaling.centre;
    const sizes = modes.map(({ size }) => size);
    this.#layout =
      this.summary.method === "full-rank"
        ? undefined
        : new Layout(sizes, description.ranks, description.core);
    checkStored(
      this.#layout
        ? numbers.length > 0 && numbers.length % this.#layout.size === 0
        : numbers.length === kroneckerSize(sizes) * (kroneckerSize(sizes) + 1),
      "its parameters are damaged",
    );
  }

  static async open(
    { meta, arrays }: Pick<ModelFile, "meta" | "arrays">,
    registry: Registry,
  ): Promise<Tucker> {
    const description = meta as TuckerDescription;
    const { modes, ranks, priors, core, scaling, summary } = description;
    const sized =
      modes.length > 0 &&
      [ranks, priors].every(({ length }) => length === modes.length) &&
      ranks.every((rank) => Number.isInteger(rank) && rank > 0);
    checkStored(
      sized &&
        priors.every((prior) => prior > 0) &&
        ["learned", "identity", "diagonal"].includes(core) &&
        LIKELIHOODS.includes(summary.likelihood ?? "gaussian") &&
        isScaling(scaling) &&
        summary.noise > 0,
      "its settings are damaged",
    );
    return new Tucker(
      description,
      await Promise.all(modes.map((mode) => openMode(mode, registry))),
      storedArray(arrays.parameters),
    );
  }

  async predict(rows: Rows, options: PredictOptions = {}): Promise<Prediction[]> {
    return Array.isArray(rows) && rows.length === 0
      ? []
      : this.predictLevels(this.#levelsOf(rows), options);
  }

  async predictLevels(levels: readonly Levels[], options: PredictOptions): Promise<Prediction[]> {
    const level = levelOf(options);
    const task = createTask(options);
    const designs = this.modes.map((mode, at) => mode.design(levels[at]));
    const layout = this.#layout;
    const {
      numbers,
      description: { priors, scaling },
    } = this;
    if (!layout)
      return toPredictions(fullRankMoments(numbers, designs), this.summary.noise, scaling, level);
    const evaluator = new Evaluator(layout, designs);
    const draws = numbers.length / layout.size;
    const count = levels[0].of.length;
    const moments: Moments = { means: new Float64Array(count), variances: new Float64Array(count) };
    const { means, variances } = moments;
    for (let draw = 0; draw < draws; draw++) {
      await task.pause();
      const parameters = numbers.subarray(draw * layout.size, (draw + 1) * layout.size);
      evaluator.embed(parameters);
      for (let example = 0; example < count; example++) {
        const value = evaluator.at(parameters, example);
        const offset = value - means[example];
        means[example] += offset / (draw + 1);
        variances[example] += (offset * (value - means[example])) / draws;
        // A feature that training never saw still has its prior.
        for (let mode = 0; mode < designs.length; mode++) {
          const unseen = designs[mode].unseen[designs[mode].levelOf[example]];
          if (unseen > 0)
            variances[example] +=
              (unseen * priors[mode] * dot(evaluator.pulls[mode], evaluator.pulls[mode])) / draws;
        }
      }
      task.report("Predicting", (draw + 1) / draws);
    }
    const { likelihood = "gaussian", noise } = this.summary;
    return likelihood === "gaussian"
      ? toPredictions(moments, noise, scaling, level)
      : new Link(likelihood, scaling.centre).predictions(moments, noise, level);
  }

  /**
   * For a model of two modes: a vector for each level of each, whose dot products are the function summed
   * over the draws. A full-rank model has none.
   */
  pairVectors(levels: readonly Levels[]): Float64Array[][] | undefined {
    const layout = this.#layout;
    if (!layout) return undefined;
    const { size, coreAt, entries, ranks } = layout;
    const draws = this.numbers.length / size;
    const designs = this.modes.map((mode, at) => mode.design(levels[at]));
    const evaluator = new Evaluator(layout, designs);
    const [firsts, seconds] = levels.map(({ distinct }) =>
      distinct.map(() => new Float64Array(draws * ranks[0])),
    );
    for (let draw = 0; draw < draws; draw++) {
      const parameters = this.numbers.subarray(draw * size, (draw + 1) * size);
      const [own, other] = evaluator.embed(parameters).embeddings;
      const start = draw * ranks[0];
      for (const [level, vector] of firsts.entries())
        vector.set(own.subarray(level * ranks[0], (level + 1) * ranks[0]), start);
      for (const [level, vector] of seconds.entries())
        for (let entry = 0; entry < size - coreAt; entry++)
          vector[start + entries[0][entry]] +=
            parameters[coreAt + entry] * other[level * ranks[1] + entries[1][entry]];
    }
    return [firsts, seconds];
  }

  async components(rows: Rows): Promise<Float64Array[]> {
    const layout = this.#layout;
    if (!layout)
      throw unsupported("A full-rank model has no components. Fit one with another method.");
    const levels = this.#levelsOf(rows);
    const parameters = this.numbers.subarray(-layout.size);
    const evaluator = new Evaluator(
      layout,
      this.modes.map((mode, at) => mode.design(levels[at])),
    ).embed(parameters);
    return Array.from(levels[0].of, (_, example) => {
      evaluator.at(parameters, example);
      return evaluator.products.map(
        (product, entry) =>
          this.description.scaling.spread * product * parameters[layout.coreAt + entry],
      );
    });
  }

  protected outline(): Outline {
    const columns = this.description.modes.flatMap((mode) => mode.columns);
    return {
      title: "A Tucker Gaussian process",
      columns,
      verbs: ["predict"],
      details: this.summary,
    };
  }

  protected toFile(): ModelContents {
    return { version: VERSION, meta: this.description, arrays: { parameters: this.numbers } };
  }

  #levelsOf(rows: Rows): Levels[] {
    const table = toTable(rows);
    return this.description.modes.map(({ columns }) => levelsOf(table, columns));
  }
}

export const tuckerKind: ModelKind<TuckerModel> = {
  version: VERSION,
  open: (file, { registry }) => Tucker.open(file, registry),
};
