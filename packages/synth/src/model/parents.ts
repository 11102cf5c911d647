/** Which parent each new row gets. */
import type { Random } from "@tracta/core";
import type { Column } from "@tracta/data";
import { range, sumOf } from "@tracta/numerics";
import { spell } from "../cells.js";
import type { LinkPlan } from "./plan.js";

/** A table that has been made, as far as its children need it. */
export interface Made {
  readonly rows: number;
  readonly columns: ReadonlyMap<string, Column>;
  readonly features: Map<string, Column>;
}

/**
 * Gives the parents the real numbers of children, in the order of the numbers that they drew. So the
 * distribution and the total are right even where a few parents have most of the children.
 */
export function calibrate(
  drawn: Float64Array,
  { counts }: LinkPlan,
  total: number,
  random: Random,
): Float64Array {
  const shuffled = Array.from(random.permutation(drawn.length));
  const order = shuffled.sort((a, b) => drawn[a] - drawn[b] || 0);
  const realParents = sumOf(counts.map(([, parents]) => parents));
  const matched = new Float64Array(drawn.length);
  let step = 0;
  let passed = 0;
  for (const [rank, parent] of order.entries()) {
    const place = ((rank + 0.5) * realParents) / drawn.length;
    for (; step < counts.length - 1 && passed + counts[step][1] <= place; step++)
      passed += counts[step][1];
    matched[parent] = counts[step]?.[0] ?? 0;
  }
  return apportion(matched, total);
}

/** Whole numbers in the proportions of some weights, which add up to a total. */
export function apportion(weights: Float64Array, total: number): Float64Array {
  const sum = sumOf(weights);
  let running = 0;
  let given = 0;
  return weights.map((weight) => {
    running += sum > 0 ? weight / sum : 1 / weights.length;
    const count = Math.round(running * total) - given;
    given += count;
    return count;
  });
}

/** Each parent as often as its count says, in order. */
export function repeated(counts: Float64Array): Int32Array {
  const rows = new Int32Array(sumOf(counts));
  counts.reduce((start, count, parent) => {
    rows.fill(parent, start, start + count);
    return start + count;
  }, 0);
  return rows;
}

/** Hands out parents in random order, each as often as it has children, and then again. */
export class Urn {
  readonly #rows: Int32Array;
  readonly #parent: Made;
  readonly #random: Random;
  readonly #groups = new Map<string, Map<string, number[]>>();
  #next = 0;

  constructor(parent: Made, counts: Float64Array, random: Random) {
    const rows = repeated(counts);
    this.#rows = random.permutation(rows.length).map((at) => rows[at]);
    this.#parent = parent;
    this.#random = random;
  }

  draw(): number {
    return this.#rows[this.#next++ % this.#rows.length] ?? this.drawEvenly();
  }

  /** For a row that the likely parents have failed. */
  drawEvenly(): number {
    return this.#parent.rows > 0 ? this.#random.integer(this.#parent.rows) : -1;
  }

  /** A parent that has given cells, as where two links share a tenant's id. */
  drawWith(columns: readonly string[], cells: readonly (string | null)[]): number {
    const groups = this.#groups.get(String(columns)) ?? this.#group(columns);
    const rows = groups.get(JSON.stringify(cells));
    return rows ? rows[this.#random.integer(rows.length)] : -1;
  }

  #group(names: readonly string[]): Map<string, number[]> {
    const columns = names.map((name) => this.#parent.columns.get(name) as Column);
    const groups = new Map<string, number[]>();
    for (const row of range(this.#parent.rows)) {
      const key = JSON.stringify(columns.map((column) => spell(column, row)));
      if (!groups.get(key)?.push(row)) groups.set(key, [row]);
    }
    this.#groups.set(String(names), groups);
    return groups;
  }
}
