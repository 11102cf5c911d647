import { is } from "@tracta/core";
import type { Edge } from "../model/factor.js";
import type { LikelihoodOptions } from "./likelihood.js";

export interface EstimationOptions extends LikelihoodOptions {
  /**
   * The imaginary rows of a Dirichlet prior, for each table: BDeu's equivalent sample size. The
   * default is 1, or 0 beside a `pseudocount`. 0 gives maximum likelihood.
   */
  readonly priorRows?: number;
  /** A count to add to every cell of every table. */
  readonly pseudocount?: number;
  /** The most rounds of EM, which runs where cells are empty. The default is 2,000. */
  readonly iterations?: number;
  /** EM stops at a gain below this, in nats per row. The default is 1e-6. */
  readonly tolerance?: number;
  /** The intervals for a column of more than ten numbers or dates. The default is 4. */
  readonly bins?: number;
  readonly seed?: number;
}

export interface LearnTablesOptions extends EstimationOptions {
  /** Whether the imaginary rows are `uniform` (the default) or follow the network's `tables`. */
  readonly prior?: "uniform" | "tables";
  /** Variables whose tables stay as the network has them, beside those that it marks as fixed. */
  readonly fixed?: readonly string[];
}

export interface LearnNetworkOptions extends EstimationOptions {
  /** Hill climbing with a tabu list (the default), or the PC algorithm. */
  readonly method?: "tabu" | "pc";
  readonly require?: readonly Edge[];
  readonly forbid?: readonly Edge[];
  readonly maxParents?: number;
  /** What `tabu` raises. The default is `bic`. */
  readonly score?: "bic" | "bdeu";
  /** How many moves `tabu` remembers, and walks on without gain. The default is 10. */
  readonly tabu?: number;
  /** How often `tabu` shakes its best graph and climbs again. By default twice for each column. */
  readonly restarts?: number;
  /** The level of the tests of `pc`. The default is 0.01. */
  readonly significance?: number;
  /** The most variables that a test of `pc` conditions on. The default is 3. */
  readonly depth?: number;
}

const ESTIMATION_RULES = {
  priorRows: is.real(0, 1e15, "Imaginary rows."),
  pseudocount: is.real(0, 1e15, "Added to each cell."),
  iterations: { type: "integer", min: 1, description: "Rounds of EM." },
  tolerance: { type: "number", min: 0, description: "The least gain of EM." },
  bins: is.whole(2, 1000, "Intervals of a number."),
  memory: { type: "number", min: 0.001, description: "The budget in MiB." },
  seed: { type: "integer", description: "Starts the random numbers." },
} as const;

export const TABLE_RULES = {
  ...ESTIMATION_RULES,
  prior: is.oneOf(["uniform", "tables"], "The prior's centre."),
} as const;

export const NETWORK_RULES = {
  ...ESTIMATION_RULES,
  method: is.oneOf(["tabu", "pc"], "The search."),
  maxParents: { type: "integer", min: 0, description: "The most parents." },
  score: is.oneOf(["bic", "bdeu"], "What to raise."),
  tabu: { type: "integer", min: 0, description: "Moves remembered." },
  restarts: { type: "integer", min: 0, description: "Further climbs." },
  significance: is.real(0, 1, "The level of tests."),
  depth: is.whole(0, 30, "Variables conditioned on."),
} as const;
