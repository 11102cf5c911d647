/** Shrinks a network before inference: evidence, forced values, and tables that sum out. */
import { range } from "@tracta/numerics";
import {
  cellsOf,
  type Factor,
  type FactorGraph,
  factorsByVariable,
  stridesOf,
} from "../../model/factor.js";
import { impossibleEvidence, type Likelihoods } from "../engine.js";

/** For each variable, the states that are still possible, ascending. */
export type Domains = (readonly number[])[];

/** The cells of a factor that lie within the domains, with `axes` changing in the order given. */
export function cellsWithin(
  scope: readonly number[],
  sizes: readonly number[],
  domains: Domains,
  axes: readonly number[],
): Int32Array {
  const strides = stridesOf(scope, sizes);
  let count = 1;
  let base = 0;
  for (let at = 0; at < scope.length; at++) {
    count *= domains[scope[at]].length;
    base += domains[scope[at]][0] * strides[at];
  }
  const cells = new Int32Array(count);
  cells[0] = base;
  for (let axis = axes.length - 1, filled = 1; axis >= 0; axis--) {
    const states = domains[axes[axis]];
    const stride = strides[scope.indexOf(axes[axis])];
    for (let index = 1; index < states.length; index++) {
      const shift = (states[index] - states[0]) * stride;
      for (let cell = 0; cell < filled; cell++) cells[index * filled + cell] = cells[cell] + shift;
    }
    filled *= states.length;
  }
  return cells;
}

export function pick(values: Float64Array, cells: Int32Array): Float64Array {
  const picked = new Float64Array(cells.length);
  for (let at = 0; at < cells.length; at++) picked[at] = values[cells[at]];
  return picked;
}

/** The states of each variable of a factor that occur in some row that is not zero. */
function supportOf({ scope, values }: Factor, sizes: readonly number[], domains: Domains): Domains {
  const seen = scope.map((variable): number[] => new Array(sizes[variable]).fill(0));
  const last = scope.length - 1;
  const lastStates = domains[scope[last]];
  const lastMarks = seen[last];
  let unseen = scope.reduce((sum, variable) => sum + domains[variable].length, 0);
  /** The states of the last variable that no row has shown yet. */
  let missing = lastStates;
  function visitRow(start: number): boolean {
    let at = 0;
    while (at < lastStates.length && !(values[start + lastStates[at]] > 0)) at++;
    if (at === lastStates.length) return false;
    const before = unseen;
    for (const state of missing) {
      if (!(values[start + state] > 0)) continue;
      lastMarks[state] = 1;
      unseen--;
    }
    if (unseen < before) missing = missing.filter((state) => !lastMarks[state]);
    return true;
  }
  const visit = (axis: number, prefix: number): boolean => {
    const marks = seen[axis];
    const start = prefix * marks.length;
    if (axis === last) return visitRow(start);
    const states = domains[scope[axis]];
    let any = false;
    for (let at = 0; at < states.length && unseen > 0; at++) {
      // Such a row could show nothing new.
      if (any && marks[states[at]] && axis === last - 1 && missing.length === 0) continue;
      if (!visit(axis + 1, start + states[at])) continue;
      any = true;
      unseen -= 1 - marks[states[at]];
      marks[states[at]] = 1;
    }
    return any;
  };
  if (!visit(0, 0)) throw impossibleEvidence();
  return scope.map((variable, axis) =>
    unseen === 0 ? domains[variable] : domains[variable].filter((state) => seen[axis][state]),
  );
}

/** What summing a variable out of a factor leaves, if that is the same in every cell. */
function constantSum(factor: Factor, variable: number, sizes: readonly number[]): number {
  const { scope, values } = factor;
  const stride = cellsOf(scope.slice(scope.indexOf(variable) + 1), sizes);
  const span = stride * sizes[variable];
  let first = NaN;
  for (let start = 0; start < values.length; start += span) {
    for (let cell = start; cell < start + stride; cell++) {
      let total = 0;
      for (let at = cell; at < start + span; at += stride) total += values[at];
      if (cell === 0) first = total;
      if (!(Math.abs(total - first) <= 1e-13 * first)) return NaN;
    }
  }
  return first;
}

function densityOf(values: Float64Array): number {
  let rows = 0;
  for (let at = 0; at < values.length; at++) rows += Number(values[at] > 0);
  return rows / values.length;
}

/** What can be worked out once for a network, and the reduction under each evidence. */
export class Reducer {
  /** For each factor, the share of its entries that are not zero. */
  readonly densities: readonly number[];
  readonly #graph: FactorGraph;
  readonly #holders: number[][];
  #unconditional: Domains | undefined;

  constructor(graph: FactorGraph) {
    this.#graph = graph;
    this.#holders = factorsByVariable(graph.factors, graph.sizes.length);
    this.densities = graph.factors.map(({ scope, values }) =>
      scope.length > 0 ? densityOf(values) : 1,
    );
  }

  /** Deletes states that the evidence or some factor rules out, until none is left to delete. */
  domains(likelihoods: Likelihoods, dropped?: ReadonlySet<number>): Domains {
    const { sizes, factors } = this.#graph;
    this.#unconditional ??= this.#propagate(sizes.map(range), range(factors.length));
    // A dropped factor's zeros must not narrow anything, or its constant sum would be counted twice.
    const domains = dropped?.size ? sizes.map(range) : this.#unconditional.slice();
    for (const [variable, weights] of likelihoods) {
      domains[variable] = domains[variable].filter((state) => weights[state] > 0);
      if (domains[variable].length === 0) throw impossibleEvidence();
    }
    const touched = dropped?.size
      ? range(factors.length)
      : [...likelihoods.keys()].flatMap((variable) => this.#holders[variable]);
    return this.#propagate(domains, touched, dropped);
  }

  /**
   * Finds the variables that bear on nothing in `needed`: each is in one factor, which it sums to
   * a constant.
   *
   * @param trustRows - Take the rows of a Bayesian network to sum to 1, however they were rounded.
   */
  barren(
    needed: ReadonlySet<number>,
    trustRows: boolean,
  ): { variables: number[]; factors: Set<number>; logConstant: number } {
    const { sizes, factors } = this.#graph;
    const counts = this.#holders.map((holders) => holders.length);
    const found = { variables: [] as number[], factors: new Set<number>(), logConstant: 0 };
    const queue = range(sizes.length).filter((variable) => counts[variable] === 1);
    for (const variable of queue) {
      if (counts[variable] !== 1 || needed.has(variable)) continue;
      const factor = this.#holders[variable].find((held) => !found.factors.has(held)) as number;
      const trusted = trustRows && factor === variable;
      const constant = trusted ? 1 : constantSum(factors[factor], variable, sizes);
      if (!(constant > 0 && constant < Infinity)) continue;
      found.logConstant += Math.log(constant);
      found.variables.push(variable);
      found.factors.add(factor);
      for (const other of factors[factor].scope) if (--counts[other] === 1) queue.push(other);
    }
    return found;
  }

  #propagate(domains: Domains, start: readonly number[], dropped?: ReadonlySet<number>): Domains {
    const { sizes, factors } = this.#graph;
    const narrows = (factor: number): boolean =>
      this.densities[factor] < 1 && !dropped?.has(factor);
    const queue = new Set(start.filter(narrows));
    for (const factor of queue) {
      for (const [axis, states] of supportOf(factors[factor], sizes, domains).entries()) {
        const variable = factors[factor].scope[axis];
        if (states.length === domains[variable].length) continue;
        domains[variable] = states;
        for (const other of this.#holders[variable]) if (narrows(other)) queue.add(other);
      }
      queue.delete(factor);
    }
    return domains;
  }
}
