/** The two ways to cut a slice of a table: by independent columns, and by similar rows. */

import type { Random } from "@tracta/core";
import { chiSquareTail, sumOf } from "@tracta/numerics";
import type { PairCounts } from "../dependence/pair-counts.js";
import type { Levels } from "../rows/levels.js";

/** The groups of columns between which a G-test finds no dependence. */
export function independentGroups(pairs: PairCounts, significance: number): number[][] {
  const dependent = (a: number, b: number): boolean => {
    const statistic = 2 * pairs.information(a, b) * pairs.rows;
    return (
      statistic > pairs.degrees &&
      pairs.degrees > 0 &&
      chiSquareTail(statistic, pairs.degrees) < significance
    );
  };
  const groups: number[][] = [];
  for (let outside = [...pairs.columns.keys()]; outside.length > 0; ) {
    const group = outside.splice(0, 1);
    for (const member of group) {
      const rest: number[] = [];
      for (const other of outside) (dependent(member, other) ? group : rest).push(other);
      outside = rest;
    }
    groups.push(group);
  }
  return groups;
}

const ROUNDS = 8;

/** Puts each row on one of two sides, by hard EM on a mixture of two independent models. */
export function splitRows(columns: readonly Levels[], random: Random): Uint8Array {
  const rows = columns[0].levels.length;
  const sides = new Uint8Array(rows).map(() => random.integer(2));
  const odds = new Float64Array(rows);
  for (let round = 0, moved = rows; round < ROUNDS && moved > rows / 200; round++) {
    const second = sumOf(sides);
    odds.fill(0);
    for (const { count, levels } of columns) {
      const counts = new Float64Array(2 * count + 2).fill(0.5);
      for (let row = 0; row < rows; row++) counts[2 * levels[row] + sides[row]]++;
      const sizes = (rows - second + 0.5 * count) / (second + 0.5 * count);
      const logs = new Float64Array(count + 1);
      for (let level = 0; level < count; level++)
        logs[level] = Math.log((counts[2 * level + 1] / counts[2 * level]) * sizes);
      for (let row = 0; row < rows; row++) odds[row] += logs[levels[row]];
    }
    // Early on the sides hardly differ, and their sizes alone would draw all rows to one.
    const prior = round < 3 ? 0 : Math.log((second + 1) / (rows - second + 1));
    moved = 0;
    for (let row = 0; row < rows; row++) {
      const side = Number(odds[row] + prior > 0);
      moved += side ^ sides[row];
      sides[row] = side;
    }
  }
  return sides;
}
