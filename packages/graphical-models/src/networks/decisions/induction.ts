/**
 * Backward induction by variable elimination, after Jensen, Jensen and Dittmer, "From Influence
 * Diagrams to Junction Trees", 1994. What is learned last goes first: chance is averaged out, and a
 * decision is maximised. Variables are ranks in the reverse of that order, and scopes ascend.
 */
import type { Task } from "@tracta/core";
import { contract, denseMessage } from "../inference/exact/dense.js";
import {
  inDomain,
  needsLogarithms,
  type Potential,
  toPotential,
} from "../inference/exact/potential.js";
import { cellsOf, type Factor, sumOf } from "../model/factor.js";

/** What a decision's choices are worth, for each combination of what bears on it. */
export interface Prospects {
  /** The decision comes last. */
  readonly scope: readonly number[];
  /** Up to a constant in each row. */
  readonly values: Float64Array;
  /** Zero in the rows that are known not to occur. */
  readonly possible: Float64Array;
}

const CELLS_BETWEEN_PAUSES = 2 ** 18;

const unionOf = (rank: number, tables: readonly Factor[]): number[] =>
  [...new Set([rank, ...tables.flatMap(({ scope }) => scope)])].sort((a, b) => a - b);

/** The product of some tables, or with `add` their sum. */
function combine(
  scope: readonly number[],
  sizes: readonly number[],
  tables: readonly Factor[],
  add: boolean,
): Float64Array {
  const values = new Float64Array(cellsOf(scope, sizes));
  if (tables.length === 0) return values.fill(add ? 0 : 1);
  contract(scope, sizes, tables, [{ scope, values }], add, "store");
  return values;
}

/** One value for each run of the last variable. */
function byRow(
  values: Float64Array,
  size: number,
  pick: (a: number, b: number) => number,
): Float64Array {
  const rows = new Float64Array(values.length / size);
  for (let row = 0; row < rows.length; row++) {
    let kept = values[row * size];
    for (let state = 1; state < size; state++) kept = pick(kept, values[row * size + state]);
    rows[row] = kept;
  }
  return rows;
}

/** Makes each row a distribution, in place, and gives their totals. A row without weight is zeros. */
function normalise(values: Float64Array, size: number, logarithmic: boolean): Float64Array {
  const totals = logarithmic
    ? byRow(values, size, Math.max)
    : new Float64Array(values.length / size);
  for (let row = 0; row < totals.length; row++) {
    const start = row * size;
    const end = start + size;
    for (let at = start; logarithmic && at < end; at++)
      values[at] = Math.exp(values[at] - totals[row]) || 0;
    const total = sumOf(values, start, end);
    for (let at = start; total > 0 && at < end; at++) values[at] /= total;
    totals[row] += logarithmic ? Math.log(total) : total;
  }
  return totals;
}

/** Tables wait in the bucket of their last variable. */
export class Induction {
  readonly prospects = new Map<number, Prospects>();
  expectedUtility = 0;
  readonly #sizes: readonly number[];
  readonly #chances: Potential[][];
  readonly #utilities: Factor[][];

  constructor(sizes: readonly number[]) {
    this.#sizes = sizes;
    this.#chances = sizes.map(() => []);
    this.#utilities = sizes.map(() => []);
  }

  /** Takes over the table's values. Throws if they are all zero. */
  addChance({ scope, values }: Factor, logarithmic = false): void {
    const potential = toPotential(scope, values, undefined, logarithmic);
    // A constant cancels out of every expectation, and would only widen the policies.
    const isConstant = potential.rows === values.length && potential.floor > -1e-14;
    if (!isConstant) this.#chances[scope[scope.length - 1]].push(potential);
  }

  /** Takes over the table's values. */
  addUtility({ scope, values }: Factor): void {
    if (scope.length === 0) {
      this.expectedUtility += values[0];
      return;
    }
    const bucket = this.#utilities[scope[scope.length - 1]];
    const alike = bucket.find((other) => `${other.scope}` === `${scope}`);
    if (!alike) bucket.push({ scope, values });
    else for (let at = 0; at < values.length; at++) alike.values[at] += values[at];
  }

  async run(decisions: ReadonlySet<number>, task: Task): Promise<void> {
    let cells = 0;
    for (let rank = this.#sizes.length - 1; rank >= 0; rank--) {
      const scope = unionOf(rank, this.#chances[rank]);
      const logarithmic = needsLogarithms(this.#chances[rank]);
      const forms = this.#chances[rank].map((potential) => inDomain(potential, logarithmic));
      const product = { scope, values: combine(scope, this.#sizes, forms, logarithmic) };
      cells += product.values.length;
      for (const { values } of this.#utilities[rank]) cells += values.length;
      if (decisions.has(rank)) this.#maximise(rank, product, logarithmic);
      else this.#average(rank, product, logarithmic);
      this.#chances[rank] = [];
      this.#utilities[rank] = [];
      if (cells < CELLS_BETWEEN_PAUSES) continue;
      cells = 0;
      task.report("Weighing the choices", 1 - rank / this.#sizes.length);
      await task.pause();
    }
  }

  #average(rank: number, product: Factor, logarithmic: boolean): void {
    const totals = normalise(product.values, this.#sizes[rank], logarithmic);
    this.addChance({ scope: product.scope.slice(0, -1), values: totals }, logarithmic);
    for (const utility of this.#utilities[rank]) {
      const inputs = [product, utility];
      const whole = unionOf(rank, inputs);
      const scope = whole.slice(0, -1);
      this.addUtility({
        scope,
        values: denseMessage(whole, scope, this.#sizes, inputs, false, false),
      });
    }
  }

  #maximise(rank: number, product: Factor, logarithmic: boolean): void {
    const sizes = this.#sizes;
    // A choice cannot change how probable its past is. Entries differ only where that past is impossible.
    const past = byRow(product.values, sizes[rank], Math.min);
    this.addChance({ scope: product.scope.slice(0, -1), values: past }, logarithmic);

    const scope = unionOf(rank, this.#utilities[rank]);
    const values = combine(scope, sizes, this.#utilities[rank], true);
    const known = scope.slice(0, -1);
    const masks = known
      .flatMap((member) => this.#chances[member])
      .filter(
        (chance) =>
          chance.rows < chance.values.length && chance.scope.every((at) => known.includes(at)),
      )
      .map((chance) => {
        const zero = chance.logarithmic ? -Infinity : 0;
        return { scope: chance.scope, values: chance.values.map((value) => Number(value > zero)) };
      });
    this.prospects.set(rank, { scope, values, possible: combine(known, sizes, masks, false) });
    this.addUtility({ scope: known, values: byRow(values, sizes[rank], Math.max) });
  }
}
