import {
  createRandom,
  createTask,
  type Random,
  readSettings,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import { type Evidence, evidenceFromRows } from "../evidence/evidence.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import type { Circuit } from "../structure/circuit.js";
import { proveDeterminism } from "../structure/properties.js";
import type { Conditionals } from "./conditionals.js";
import type { Distribution } from "./distribution.js";
import type { DrawRanges } from "./drawing.js";
import { computePosteriors, type Posteriors } from "./posteriors.js";
import {
  type Assignment,
  computeProbability,
  expandAssignment,
  type QueryResult,
} from "./probability.js";

export interface Conditioned {
  /** What is known. By default, nothing. */
  readonly given?: Assignment;
}

export interface DrawOptions extends TaskOptions {
  /** A whole number, or a stream to go on drawing from. Default 0. */
  readonly seed?: number | Random;
}

export interface CompletionOptions extends DrawOptions {
  /** How many draws each row gets, one row's after another's. Default 1. */
  readonly draws?: readonly number[];
  /**
   * By variable, the least and the greatest value. One outside them is drawn again, unless the
   * evidence makes that usual.
   */
  readonly within?: DrawRanges;
}

/** A circuit on a backend, ready for questions. Complete rows come back as one array per variable. */
export interface CompiledCircuit {
  readonly circuit: Circuit;
  /** Whether every sum is proven to have at most one non-zero input for any complete row. */
  readonly deterministic: boolean;
  /** The log-probability of each row's evidence; `-Infinity` where it is impossible. */
  logLikelihood(evidence: Evidence, options?: TaskOptions): Promise<Float64Array>;
  /** P(event | given). */
  query(event: Assignment, options?: Conditioned): Promise<QueryResult>;
  /** The distribution of one variable. */
  distribution(variable: number, options?: Conditioned): Promise<Distribution>;
  /**
   * The distributions of `variables` (default: all) in every row, from one pass up and one down.
   * The result holds a number per row and leaf unit, so hand long tables over in parts.
   */
  posteriors(
    evidence: Evidence,
    options?: TaskOptions & { readonly variables?: readonly number[] },
  ): Promise<Posteriors>;
  /** The probability of each value given the rest of its row, from one pass up and one down. */
  conditionals(evidence: Evidence, options?: TaskOptions): Promise<Conditionals>;
  /**
   * The mutual information, in nats, of `variable` with each of `others`. A number is first cut at
   * its quantiles into `bins` groups (default 16), which makes the result a lower bound.
   */
  mutualInformation(
    variable: number,
    others: readonly number[],
    options?: Conditioned & TaskOptions & { readonly bins?: number },
  ): Promise<number[]>;
  /** Draws `count` rows. */
  sample(count: number, options?: Conditioned & DrawOptions): Promise<Float64Array[]>;
  /** Completes each row with a draw given its evidence. */
  complete(evidence: Evidence, options?: CompletionOptions): Promise<Float64Array[]>;
  /** Completes each row by max-product. `exact` says that no completion is more probable. */
  mostProbable(
    evidence: Evidence,
    options?: TaskOptions,
  ): Promise<{ columns: Float64Array[]; exact: boolean }>;
  /** Frees the backend's resources at once. */
  dispose(): void;
}

const RULES = {
  count: { type: "integer", min: 0, max: 2 ** 28, description: "Rows to draw." },
  bins: { type: "integer", min: 2, max: 1024, description: "Groups per number." },
} as const;

const streamOf = (seed: number | Random = 0): Random =>
  typeof seed === "object" ? seed : createRandom(seed);

export function askOf(evaluator: Evaluator): CompiledCircuit {
  const { circuit, leaves } = evaluator;
  const oneRow = (given: Assignment = {}): Evidence =>
    evidenceFromRows([expandAssignment(evaluator, given)]);
  let proven: boolean | undefined;
  const isDeterministic = (): boolean => {
    proven ??= proveDeterminism(
      circuit,
      leaves.map((bound) => bound?.leaf.table),
    );
    return proven;
  };

  return {
    circuit,
    get deterministic() {
      return isDeterministic();
    },
    async logLikelihood(evidence, options) {
      const task = createTask(options);
      const shards = cutRows(allRows(evaluator.code(evidence)), evaluator.shardRows);
      const logLikelihoods = new Float64Array(evidence.rows);
      await evaluator.runAll(shards, {}, task, (result, { start, count }) => {
        logLikelihoods.set(result.logLikelihoods, start);
        task.report("Scoring", (start + count) / evidence.rows);
      });
      return logLikelihoods;
    },
    query: (event, { given = {} } = {}) => computeProbability(evaluator, event, given),
    async distribution(variable, { given } = {}) {
      return (await computePosteriors(evaluator, oneRow(given), [variable], createTask())).of(
        0,
        variable,
      );
    },
    posteriors: (evidence, options = {}) =>
      computePosteriors(
        evaluator,
        evidence,
        options.variables ?? [...circuit.variables.keys()],
        createTask(options),
      ),
    async conditionals(evidence, options) {
      const { computeConditionals } = await import("./conditionals.js");
      return computeConditionals(evaluator, evidence, createTask(options));
    },
    async mutualInformation(variable, others, options = {}) {
      const { bins = 16 } = readSettings("mutualInformation", RULES, { bins: options.bins });
      const { computeInformation } = await import("./information.js");
      return computeInformation(
        evaluator,
        variable,
        others,
        options.given ?? {},
        bins,
        createTask(options),
      );
    },
    async sample(count, options = {}) {
      readSettings("sample", RULES, { count: count ?? NaN });
      const { drawRows } = await import("./drawing.js");
      return drawRows(
        evaluator,
        oneRow(options.given),
        [count],
        streamOf(options.seed),
        createTask(options),
      );
    },
    async complete(evidence, options = {}) {
      const { draws = new Array<number>(evidence.rows).fill(1) } = options;
      const isCount = (count: number): boolean => Number.isInteger(count) && count >= 0;
      if (draws.length !== evidence.rows || !draws.every(isCount)) {
        throw new TractaError("invalid-option", "Give one whole number of draws for each row.");
      }
      const random = streamOf(options.seed);
      const { drawRows } = await import("./drawing.js");
      return drawRows(evaluator, evidence, draws, random, createTask(options), options.within);
    },
    async mostProbable(evidence, options) {
      const { maximizeRows } = await import("./completion.js");
      const columns = await maximizeRows(evaluator, evidence, createTask(options));
      // A leaf over several variables need not find its own peak exactly.
      const simple = leaves.every((bound) => (bound?.variables.length ?? 1) === 1);
      return { columns, exact: simple && isDeterministic() };
    },
    dispose: () => evaluator.dispose(),
  };
}
