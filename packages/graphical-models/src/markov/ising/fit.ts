import {
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  quote,
  quoteList,
  startWork,
  type Warn,
  type WorkOptions,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { toTable, varies } from "@tracta/data";
import { largestMagnitude } from "@tracta/numerics";
import { adjacencyOf, componentsOf, type Graph, type Pair } from "../../graphs/graph.js";
import { bitsOf, type States, statesOf, ZERO_ONE } from "../bits.js";
import { type Cells, gather, graphOver } from "../columns.js";
import { allPairs, dataExpectation, endsOf, type Field } from "./field.js";
import { IsingModel } from "./model.js";
import { chooseMethod, expectBy, expectExactly } from "./moments.js";
import {
  closedForm,
  gradientAscent,
  likelihoodOf,
  logit,
  type Matching,
  newton,
  proportionalFitting,
  stochasticAscent,
  tableOfEdge,
} from "./optimisers.js";

export interface IsingOptions extends WorkOptions {
  /** By default, all pairs of nodes. */
  readonly edges?: Graph | readonly Pair[];
  /** Names for further nodes that are never seen. */
  readonly hidden?: readonly string[];
  readonly ignore?: readonly string[];
  /** By default the closed form on a tree, Newton's method where states are enumerated, and else the gradient. */
  readonly method?: "tree" | "newton" | "gradient" | "ipf";
  /** By default the cheaper exact method, or `gibbs` if both are too dear. */
  readonly moments?: "enumeration" | "junction-tree" | "gibbs";
  /** Half of it times the squared weights is taken off the mean log-likelihood. The default is 0. */
  readonly ridge?: number;
  /** Of the largest gap between a moment of the data and the model's: 1e-7 by default, or 0.02 with `gibbs`. */
  readonly tolerance?: number;
  /** The default is 2,000. */
  readonly iterations?: number;
}

const RULES = {
  ridge: is.real(0),
  tolerance: is.real(0),
  iterations: is.whole(1),
  method: is.oneOf(["tree", "newton", "gradient", "ipf"]),
  moments: is.oneOf(["enumeration", "junction-tree", "gibbs"]),
};
const OPTIMISERS = { tree: closedForm, newton, gradient: gradientAscent, ipf: proportionalFitting };
const MOST_NODES = 4000;

export function readBits(
  data: Rows,
  ignore: readonly string[] | undefined,
  warn: Warn,
): Cells & { states: States[] } {
  const states: States[] = [];
  const cells = gather(toTable(data), ignore, warn, (column) => {
    const own = statesOf(column);
    if (!own) return "not binary";
    const bits = bitsOf(column, own);
    if (!varies(bits)) return "constant";
    states.push(own);
    return bits;
  });
  if (states.length > MOST_NODES)
    throw limitExceeded(
      `An Ising model takes up to ${MOST_NODES} columns, but there are ${states.length}. Keep fewer.`,
    );
  return { ...cells, states };
}

/** The log-odds of each column's filled cells. */
export const independentBiases = ({ columns }: Cells): number[] =>
  columns.map((values) =>
    logit(
      values.reduce((sum, bit) => sum + (bit || 0), 0) / values.filter((bit) => bit >= 0).length,
    ),
  );

/** A combination that no row has would need an infinite weight. */
async function refuseEmptyCells(
  { field, data }: Matching,
  cells: Cells & { states: States[] },
  gaps: boolean,
): Promise<void> {
  const { moments } = gaps ? { moments: undefined } : await data(field.parameters);
  for (let edge = 0; edge < field.ends.length / 2; edge++) {
    const ends = [...field.ends.subarray(2 * edge, 2 * edge + 2)];
    if (ends.some((node) => node >= cells.names.length)) continue;
    const [first, second] = ends.map((node) => cells.columns[node]);
    const cell = moments
      ? tableOfEdge(field, moments, edge).findIndex((share) => share < 0.5 / cells.rows)
      : [0, 1, 2, 3].findIndex((both) => !first.some((bit, row) => 2 * bit + second[row] === both));
    if (cell < 0) continue;
    const [one, other] = ends.map(
      (node, end) =>
        `${quote(cells.names[node])} = ${quote(cells.states[node][(cell >> (1 - end)) & 1])}`,
    );
    throw invalidData(
      `No row has ${one} and ${other}, so their edge would need an infinite weight. Set "ridge", such as 0.001, or leave the edge out.`,
    );
  }
}

/** The maximum likelihood under a known graph. Hidden nodes and empty cells are summed out. */
export async function fitIsing(data: Rows, options: IsingOptions = {}): Promise<IsingModel> {
  const call = startWork("fitIsing", options, RULES, ["edges", "hidden", "ignore"]);
  const { hidden = [], ridge = 0, iterations = 2000 } = options;
  const cells = readBits(data, options.ignore, call.warn);
  const names = cells.names.concat(hidden);
  if (!Array.isArray(hidden) || new Set(names).size < names.length)
    throw invalidOption(
      `Hidden nodes need a list of names that no column has, not ${quoteList([hidden].flat())}.`,
    );
  const size = names.length;
  const ends = options.edges ? endsOf(graphOver(names, options.edges)) : allPairs(size);
  const biases = independentBiases(cells);
  // At zero the gradient of a hidden node's edges is zero too.
  const unseen = (at: number): boolean => at >= size && ends[2 * (at - size) + 1] >= biases.length;
  const field: Field = {
    size,
    ends,
    parameters: new Float64Array(size + ends.length / 2).map(
      (_, at) => biases[at] ?? (unseen(at) ? 0.3 * call.random.normal() : 0),
    ),
  };

  const gaps = hidden.length > 0 || cells.columns.some((values) => values.some(Number.isNaN));
  const forest = ends.length / 2 + componentsOf(adjacencyOf(size, ends)).length === size;
  const moments =
    options.moments ??
    (options.method === "newton" ? "enumeration" : await chooseMethod(field, call));
  const obstacles = {
    tree: !forest ? "a graph with cycles" : ridge > 0 && "a ridge",
    newton: moments !== "enumeration" && `moments by ${moments}`,
    gradient: false,
    ipf: moments === "gibbs" ? "moments by gibbs" : ridge > 0 && "a ridge",
  };
  const {
    method = gaps
      ? "gradient"
      : ((["tree", "newton"] as const).find((name) => !obstacles[name]) ?? "gradient"),
  } = options;
  const obstacle =
    gaps && method !== "gradient" ? "hidden nodes or empty cells" : obstacles[method];
  if (obstacle)
    throw invalidOption(`The method ${quote(method)} cannot take ${obstacle}. Use "gradient".`);

  const sampled = moments === "gibbs";
  const { tolerance = sampled ? 0.02 : 1e-7 } = options;
  const seen = dataExpectation(field, cells);
  const job: Matching = {
    ...call,
    field,
    ridge,
    tolerance,
    iterations,
    expect: expectBy(moments, call),
    data: (parameters) => seen(parameters, expectExactly(call)),
  };
  if (ridge === 0) await refuseEmptyCells(job, cells, gaps);
  if (sampled && !options.moments)
    call.warn(
      "approximate",
      "The graph is too dense for exact moments, so the fit uses Gibbs sampling and is approximate.",
    );
  const parameters = await (sampled && method === "gradient"
    ? stochasticAscent
    : OPTIMISERS[method])(job);
  const { logLikelihood, gradient } = await likelihoodOf(job, parameters);
  const mismatch = largestMagnitude(gradient);
  if (!(mismatch <= tolerance))
    call.warn(
      "not-converged",
      `The fit did not converge: a moment is still off by ${mismatch.toPrecision(2)}. Allow more iterations, or set "ridge".`,
    );
  call.task.report("Fitting the weights", 1);
  const summary = {
    rows: cells.rows,
    method,
    moments,
    mismatch,
    converged: mismatch <= tolerance,
    ...(!sampled && { logLikelihood }),
  };
  return new IsingModel(
    names,
    [...cells.states, ...hidden.map(() => ZERO_ONE)],
    hidden.length,
    { ...field, parameters },
    summary,
  );
}
