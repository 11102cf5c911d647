/** The PC algorithm in its order-independent form (Colombo and Maathuis, 2014). */

import type { Random, Task } from "@tracta/core";
import { chiSquareTail, range } from "@tracta/numerics";
import type { IndependenceTest } from "@tracta/structure-learning/causal";
import { cellsOf, sumOf } from "../model/factor.js";
import type { Parents } from "../model/graph.js";
import type { Cases } from "./cases.js";
import type { Constraints } from "./dag.js";
import { Pattern } from "./pattern.js";
import { cellsOfRows } from "./scores.js";

const MOST_TEST_CELLS = 2 ** 22;

/** Rows with an empty cell among the variables are left out, and empty margins give no freedom. */
export function gTest(cases: Cases): IndependenceTest {
  const { sizes, rows } = cases;
  return (a, b, given) => {
    const scope = [...given, a, b];
    const length = cellsOf(scope, sizes);
    // With more cells than rows, any pair would pass for independent.
    if (length > MOST_TEST_CELLS || (given.length > 0 && length > rows)) return 0;
    const counts = new Int32Array(length);
    const cells = cellsOfRows(cases, scope);
    for (let row = 0; row < rows; row++) if (cells[row] >= 0) counts[cells[row]]++;
    const ofA = new Float64Array(sizes[a]);
    const ofB = new Float64Array(sizes[b]);
    const width = sizes[b];
    const stratum = sizes[a] * width;
    const freedom = (margin: Float64Array): number => margin.reduce((n, c) => n + Math.sign(c), -1);
    let statistic = 0;
    let degrees = 0;
    for (let start = 0; start < length; start += stratum) {
      ofA.fill(0);
      ofB.fill(0);
      for (let at = 0; at < stratum; at++) {
        ofA[Math.floor(at / width)] += counts[start + at];
        ofB[at % width] += counts[start + at];
      }
      const total = sumOf(ofA);
      if (total > 0) degrees += freedom(ofA) * freedom(ofB);
      for (let at = 0; at < stratum; at++) {
        const count = counts[start + at];
        const expected = (ofA[Math.floor(at / width)] * ofB[at % width]) / total;
        if (count > 0) statistic += 2 * count * Math.log(count / expected);
      }
    }
    return degrees > 0 ? chiSquareTail(Math.max(0, statistic), degrees) : 1;
  };
}

/** G tests among labels. A number is tested as a number, since its intervals would not screen off its effects. */
export async function testOf(cases: Cases, random: Random, task: Task): Promise<IndependenceTest> {
  const { numbers = [], columns, sizes } = cases;
  const ofLabels = gTest(cases);
  if (!numbers.some(Boolean)) return ofLabels;
  const { regressionTest } = await import("@tracta/structure-learning/causal");
  const scored = columns.map((codes, at) => {
    const values = numbers[at];
    if (values) return { values };
    return {
      values: Float64Array.from(codes, (code) => (code < 0 ? NaN : code)),
      states: sizes[at],
    };
  });
  const ofNumbers = await regressionTest(scored, random, task);
  return (a, b, given) =>
    ([a, b, ...given].some((at) => numbers[at]) ? ofNumbers : ofLabels)(a, b, given);
}

function* subsets(items: readonly number[], size: number, from = 0): Generator<number[]> {
  if (size === 0) yield [];
  for (let at = from; size > 0 && at + size <= items.length; at++) {
    for (const rest of subsets(items, size - 1, at + 1)) yield [items[at], ...rest];
  }
}

/** The sets of one size among the neighbours of either variable, each once. */
function* candidates(
  neighbours: readonly (readonly number[])[],
  [a, b]: readonly [number, number],
  size: number,
): Generator<number[]> {
  const first = neighbours[a].filter((other) => other !== b);
  yield* subsets(first, size);
  const second = neighbours[b].filter((other) => other !== a);
  for (const set of subsets(second, size)) if (!set.every((at) => first.includes(at))) yield set;
}

export async function pcSearch(
  test: IndependenceTest,
  { required, isForbidden, maxParents }: Constraints,
  { significance, depth }: { significance: number; depth: number },
  task: Task,
): Promise<Parents> {
  const all = range(required.length);
  const mayTouch = (a: number, b: number): boolean => !(isForbidden(a, b) && isForbidden(b, a));
  const adjacent = all.map((a) => new Set(all.filter((b) => b !== a)));
  const separations = new Map<number, { given: readonly number[] }>();
  const unlink = (a: number, b: number): boolean => adjacent[a].delete(b) && adjacent[b].delete(a);
  for (let size = 0; size <= depth; size++) {
    const neighbours = adjacent.map((others) => [...others]);
    for (const a of all) {
      for (const b of neighbours[a]) {
        if (b < a || required[a].includes(b) || required[b].includes(a)) continue;
        // The most convincing set of this size decides, so the order of the columns does not.
        let best = { given: [] as number[], pValue: significance };
        for (const given of candidates(neighbours, [a, b], size)) {
          const pValue = test(a, b, given);
          if (pValue > best.pValue) best = { given, pValue };
          await task.pause();
        }
        if (best.pValue > significance && unlink(a, b)) separations.set(a * all.length + b, best);
      }
      task.report("Testing independence", (size + a / all.length) / (depth + 1));
    }
  }
  for (const a of all) for (const b of adjacent[a]) if (!mayTouch(a, b)) unlink(a, b);

  const pattern: Pattern = new Pattern(
    adjacent,
    (from, to) => !isForbidden(from, to) && pattern.dag.parents[to].length < maxParents,
  );
  for (const to of all) for (const from of required[to]) pattern.direct(from, to);
  for (const to of all) {
    for (const from of adjacent[to]) if (isForbidden(to, from)) pattern.direct(from, to);
  }
  const colliders = all.flatMap((middle) =>
    [...subsets([...adjacent[middle]], 2)].flatMap(([a, b]) => {
      const separation = separations.get(a * all.length + b);
      if (!separation || separation.given.includes(middle)) return [];
      // A weak dependence also passes for none, so the middle must be seen to join its parents.
      const pValue = test(a, b, [...separation.given, middle]);
      return pValue <= significance ? { a, b, middle, pValue } : [];
    }),
  );
  // Tests err, so colliders may conflict. The better supported one comes first and stays.
  for (const { a, b, middle } of colliders.sort((x, y) => x.pValue - y.pValue)) {
    if (pattern.dag.has(middle, a) || pattern.dag.has(middle, b)) continue;
    pattern.direct(a, middle);
    pattern.direct(b, middle);
  }
  pattern.propagate();
  for (const [a, b] of pattern.undirected) {
    if (pattern.direct(a, b) || pattern.direct(b, a)) pattern.propagate();
    await task.pause();
  }
  return pattern.dag.parents;
}
