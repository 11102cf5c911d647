import { defineExtensionPoint, type ExtensionPoint, type Task } from "@tracta/core";
import type { Evidence } from "../evidence/evidence.js";
import type { Circuit } from "../structure/circuit.js";
import type { TrainOptions, TrainResult } from "../training/options.js";
import type { Plan } from "./plan.js";
import type { EmSetup, EmStatistics } from "./resident.js";

/** A supplied step of multivariate normals over d variables, for the backend to compute. */
export interface GaussianInput {
  readonly variables: number;
  /** For each unit, 1 + d + d² numbers: its log-density at its mean, that mean, and its precision. */
  readonly parameters: Float64Array;
  /**
   * For each row, d + 1 numbers: its values, with NaN for a missing cell, and a term to add to all
   * its log-densities. A row without any value has the log-value 0.
   */
  readonly points: Float64Array;
}

/** A run of rows, ready for a backend. */
export interface Shard {
  readonly rows: number;
  /** `codes[variable * rows + row]`: the row of a table to look up, or -1 for a missing cell. */
  readonly codes: Int8Array | Int16Array;
  /**
   * Log-values by step, as `values[row * units + unit]`. Every supplied step is here or in
   * `gaussians`. A table step that is here takes these values in place of its look-up, and gathers
   * no counts.
   */
  readonly supplied: ReadonlyMap<number, Float64Array>;
  /** By step. Only for a backend with the ability `gaussians`. */
  readonly gaussians?: ReadonlyMap<number, GaussianInput>;
  /** Scales each row's flows and counts. Default 1. */
  readonly weights?: Float64Array;
}

/** What a pass should return beside the likelihoods. */
export interface PassRequest {
  readonly counts?: boolean;
  /** The table or supplied steps whose flows are wanted. */
  readonly flows?: readonly number[];
  /** Variables whose tables are to be mixed by their flows. Only with the ability `mixtures`. */
  readonly mixtures?: readonly number[];
  /** By row, a random word from which to draw a path. Only with the ability `paths`. */
  readonly paths?: Int32Array;
}

export interface PassResult {
  /** Set if the shard's `gaussians` are beyond the backend. The engine then supplies their values. */
  readonly declined?: boolean;
  /** The log of the root's value in each row. `-Infinity` rows have no flows and add no counts. */
  readonly logLikelihoods: Float64Array;
  /** The flow through each parameter, summed over the rows. A missing cell adds to no table. */
  readonly counts?: Float32Array | Float64Array;
  /**
   * With the counts, for each of the shard's `gaussians` in turn, and laid out like its parameters:
   * a unit's total flow, and the flow-weighted sums of its residuals from its mean and of their
   * products, of which only the lower triangle is read. A missing cell adds its expectation, and a
   * row without any value adds nothing.
   */
  readonly moments?: readonly Float64Array[];
  /**
   * For each requested step, `flows[row * units + unit]`: the probability that the row uses that
   * unit. It is also the derivative of the row's log-likelihood by the unit's log-value.
   */
  readonly flows?: readonly (Float32Array | Float64Array)[];
  /**
   * For each requested variable, `mixture[cell * rows + row]`: the sum, over the units of all its
   * tables, of the flow times the cell's probability.
   */
  readonly mixtures?: readonly Float32Array[];
  /**
   * For each row, room for a pair of numbers per variable: the input steps and their units that a
   * random walk from the root reaches, last child first. A step of -1 ends a shorter list, and a
   * row with an empty list is left to the engine.
   */
  readonly paths?: Int32Array;
}

/** EM inside a backend. Calls take effect in their order, whether or not the earlier ones have been awaited. */
export interface ResidentEm {
  /**
   * Gives the rows' log-likelihoods, or undefined if the backend cannot vouch for the run.
   *
   * @param blend - Sets the statistics to `keep` times themselves plus `scale` times the shard's.
   */
  run(shard: Shard, blend?: { keep: number; scale: number }): Promise<Float64Array | undefined>;
  /** Estimates the parameters from the statistics. */
  maximize(): Promise<void>;
  /** Keeps a copy of the statistics. */
  mark(): Promise<void>;
  read(which: "current" | "marked"): Promise<EmStatistics>;
}

/** A plan that a backend has made ready to run. */
export interface Program {
  /** How many shards are worth having under way at once. Default 1. */
  readonly concurrency?: number;
  /** How many rows a shard should have at least, where a run costs much to start. */
  readonly leastRows?: number;
  /**
   * Sets the parameters of all later runs. No run is under way when it is called. The array stays
   * the caller's, and stays as it is until the next call.
   */
  setParameters(parameters: Float64Array): void;
  /** Runs a shard. The result depends on the shard alone, and is the caller's to keep. */
  run(shard: Shard, request: PassRequest): Promise<PassResult>;
  /** The same as `run`, where the work is done on the calling thread. */
  runNow?(shard: Shard, request: PassRequest): PassResult;
  /** Takes over EM from the present parameters, if it can. It then serves that alone, until a `dispose`, after which it must work as before. */
  startEm?(setup: EmSetup): ResidentEm | undefined;
  /** Frees what the garbage collector cannot. */
  dispose?(): void;
}

/**
 * Work that a backend may take over from the engine: the `gaussians` of a shard, and the `mixtures`
 * and `paths` of a request.
 */
export type Ability = "gaussians" | "mixtures" | "paths";

/** Runs plans. */
export interface Backend {
  /** The name that it is registered under. */
  readonly name: string;
  /** Whether it may beat higher-ranked backends on large work. `auto` then times them both. */
  readonly isAccelerator?: boolean;
  readonly abilities?: readonly Ability[];
  prepare(plan: Plan): Program | Promise<Program>;
}

export const Backend: ExtensionPoint<Backend> = defineExtensionPoint("backend");

/** A column reduced to a few levels. A missing cell has the level `count`. */
export interface LevelledColumn {
  readonly count: number;
  readonly levels: Uint8Array;
}

/** Gives, for each column b and each a before it, what `pairStrengths` of `structure-learning` does. */
export type PairCounter = (columns: readonly LevelledColumn[], task: Task) => Promise<Float64Array>;

/** Places to which whole runs of training can go, where a trip for each small batch would take too long. */
export interface Trainers {
  /** How many runs they can have under way at once. */
  count(): Promise<number>;
  /** Gives what `engine.train` would on this backend. The circuit has only built-in leaves. */
  train(
    circuit: Circuit,
    rows: Evidence,
    options: Omit<TrainOptions, "onProgress">,
  ): Promise<TrainResult>;
}

/** Spreads the shards of a backend's programs over threads or machines. */
export interface Executor {
  /** Returns a backend with the same results as the given one. */
  start(
    backend: Backend,
    options: { readonly threads?: number },
  ): Backend & { close?(): Promise<void>; pairStrengths?: PairCounter; trainers?: Trainers };
}

export const Executor: ExtensionPoint<Executor> = defineExtensionPoint("executor");
