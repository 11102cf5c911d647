import type { TaskOptions } from "@tracta/core";
import type { Data, Grid } from "../data/source.js";
import type { VariationalModel } from "../models/model.js";
import type { DrawOptions, FitOptions } from "../models/options.js";
import type { Examples, GroupingOptions, Tasks } from "../tasks/format.js";
import type { EpisodeOptions, ProcessScores } from "./evaluate.js";
import type { Trial } from "./thompson.js";

export interface NeuralProcessOptions extends FitOptions, Omit<GroupingOptions, "task"> {
  /** Of every layer. The default is 32. */
  readonly width?: number;
  /** By default as many as the width. */
  readonly latents?: number;
  readonly paths?: "both" | "deterministic" | "latent";
  /** How targets look at the context. `uniform` is the plain neural process. The default is `multihead`. */
  readonly attention?: "uniform" | "laplace" | "dot-product" | "multihead";
  /** The default is 4. */
  readonly heads?: number;
  /** Layers of it in each path. The default is 0. */
  readonly selfAttention?: number;
  /** Whether a transformer's norms and small network follow each attention, as suits images. */
  readonly transformer?: boolean;
  /** The least predicted deviation, in standard deviations of the target. The default is 0.1. */
  readonly floor?: number;
  /** The least and the most points of a context in training. The default is [0, 50]. */
  readonly context?: readonly [number, number];
}

/** With a value for each output. */
export interface ProcessPrediction {
  readonly mean: readonly number[];
  readonly deviation: readonly number[];
}

/** One task, with its context already encoded. It holds no tensor, so it needs no disposal. */
export interface ConditionedProcess {
  /** Over `draws` of the latent, 32 by default. */
  predict(
    rows: Data,
    options?: DrawOptions & { readonly draws?: number },
  ): Promise<ProcessPrediction[]>;
  /** Whole functions, each from one draw of the latent: by function, row and output. */
  sample(rows: Data, count: number, options?: DrawOptions): Promise<number[][][]>;
  /** By row, head and point of the context. */
  attention(rows: Data, options?: TaskOptions): Promise<number[][][]>;
}

export interface CompletionOptions extends DrawOptions {
  /** How many random pixels it sees, or the top half. By default all that are not NaN. */
  readonly keep?: number | "top-half";
  /** Of the result. By default the images' own. */
  readonly height?: number;
  readonly width?: number;
}

export interface NeuralProcess extends VariationalModel<"neural-process"> {
  /** The names of the outputs, if they have any. */
  readonly targets: readonly string[];
  /** The context may be empty. */
  condition(context: Examples): Promise<ConditionedProcess>;
  evaluate(
    tasks: Tasks,
    options?: EpisodeOptions & { readonly draws?: number },
  ): Promise<ProcessScores>;
  /** For a model of `imageTasks`. Intensities come back from 0 to 1. */
  complete(
    images: Data,
    options?: CompletionOptions,
  ): Promise<{ readonly mean: Grid; readonly deviation: Grid }>;
  /** Looks for the candidate with the lowest objective by Thompson sampling, in 20 `evaluations` by default. */
  minimize(
    candidates: Data,
    objective: (candidate: number) => number | Promise<number>,
    options?: DrawOptions & { readonly evaluations?: number },
  ): Promise<{ readonly best: Trial; readonly trials: readonly Trial[] }>;
}
