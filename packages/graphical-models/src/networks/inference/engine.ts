import { type Random, type Task, TractaError } from "@tracta/core";
import type { FactorGraph } from "../model/factor.js";

/** For each variable with evidence, a weight for each state. An observation is one 1 among 0s. */
export type Likelihoods = ReadonlyMap<number, Float64Array>;

/** What an engine is given with each question. */
export interface EngineQuery {
  readonly likelihoods: Likelihoods;
  readonly random: Random;
  readonly task: Task;
}

/** The work that an exact answer took, in the upward pass. */
export interface InferenceWork {
  /** The cells of all bags, were they dense. */
  readonly cells: number;
  readonly denseBags: number;
  readonly joinedBags: number;
  /** The rows that joins produced. */
  readonly rows: number;
  /** The comparisons that joins made to find them. */
  readonly seeks: number;
}

/** How far to trust an approximate answer. */
export interface Diagnostic {
  /** `effective-samples`, `r-hat` or `residual` for the built-in engines. */
  readonly measure: string;
  readonly value: number;
  /** Whether the value passes the usual rule of thumb. That is no guarantee. */
  readonly acceptable: boolean;
}

/** What comes with every answer. */
export interface Provenance {
  /** ln P(evidence); of a Markov network, ln Z under the evidence. Gibbs sampling gives none. */
  readonly logEvidence?: number;
  readonly diagnostic?: Diagnostic;
  readonly work?: InferenceWork;
}

/** The shape of a junction tree under some evidence. */
export interface InferencePlan {
  readonly bags: number;
  /** The most variables in a bag. */
  readonly width: number;
  /** The cells of the largest bag. */
  readonly largestBag: number;
  /** The cells of all bags: rho. */
  readonly cells: number;
  /** The bytes of all messages, were they dense. */
  readonly denseBytes: number;
  /** The sum of the bags' AGM bounds, which joins with projections never exceed in rows. */
  readonly rowBound: number;
  /** The fractional hypertree width of this tree. */
  readonly fractionalWidth: number;
  /** `rowBound / cells`. A low ratio favours joins. */
  readonly joinRatio: number;
  /** log10 of (most rows of a factor)^fractionalWidth / (most states)^width. */
  readonly log10WidthRatio: number;
}

/** Answers questions about one network. It throws `impossible-evidence` where that is proved. */
export interface Solver {
  /** `factors` asks for each factor's posterior too, laid out as its table. */
  marginals(
    query: EngineQuery,
    factors: boolean,
  ): Promise<Provenance & { marginals: Float64Array[]; factors?: Float64Array[] }>;
  /** Without it, the evidence is taken from `marginals`. */
  evidence?(query: EngineQuery): Promise<Provenance>;
  /** The posterior over distinct variables, the last changing fastest. */
  joint?(
    query: EngineQuery,
    variables: readonly number[],
  ): Promise<Provenance & { values: Float64Array }>;
  mostProbable?(query: EngineQuery): Promise<{ states: Int32Array; logWeight: number }>;
  /** The most probable states of distinct variables, in their order, with all others summed out. */
  marginalMap?(
    query: EngineQuery,
    variables: readonly number[],
  ): Promise<{ states: Int32Array; logWeight: number }>;
  /** Independent draws: a column of states for each variable. */
  sample?(query: EngineQuery, count: number): Promise<Int32Array[]>;
  plan?(query: EngineQuery): Promise<InferencePlan>;
}

export interface EngineSettings {
  /** The budget for messages and results, in MiB. The default is 2048. */
  readonly memory?: number;
  /** Draws for likelihood weighting (100,000), or sweeps for Gibbs sampling (10,000). */
  readonly samples?: number;
  /** The most rounds of belief propagation. The default is 1000. */
  readonly iterations?: number;
}

export const ENGINE_RULES = {
  memory: { type: "number", min: 0.001, description: "The budget in MiB." },
  samples: { type: "integer", min: 16, description: "Draws or sweeps." },
  iterations: { type: "integer", min: 1, description: "Rounds of propagation." },
} as const;

export const budgetBytes = ({ memory = 2048 }: EngineSettings): number => memory * 2 ** 20;

export const impossibleEvidence = (): TractaError =>
  new TractaError(
    "impossible-evidence",
    "The evidence is impossible: the network gives it probability zero. Check the observed states.",
  );

/** The graph of an engine, with evidence as further factors. */
export function withLikelihoods(graph: FactorGraph, likelihoods: Likelihoods): FactorGraph {
  const unary = [...likelihoods].map(([variable, values]) => ({ scope: [variable], values }));
  return { type: "markov", sizes: graph.sizes, factors: [...graph.factors, ...unary] };
}

export const isImpossible = (error: unknown): boolean =>
  error instanceof TractaError && error.code === "impossible-evidence";
