/** Walks down a tree after the upward pass, to pick the best assignment or to draw some. */
import type { Random, Task } from "@tracta/core";
import type { Passes } from "./passes.js";
import { gallop, type Trie } from "./trie.js";

interface Source {
  readonly scope: readonly number[];
  readonly trie?: Trie;
  readonly values?: Float64Array;
  readonly logarithmic?: boolean;
}

/**
 * Prepares a walk over the rows of a bag that extend `row`'s separator states. It fills in `row`
 * and calls `visit` with each one's log-weight.
 */
export function walker(
  passes: Passes,
  index: number,
  row: Int32Array,
): (visit: (logWeight: number) => void) => void {
  const { sizes, bags } = passes.tree;
  const { scope, separator } = bags[index];
  const sources: Source[] = [...passes.inputsOf(index), ...passes.filtersOf(index)];
  const paths = sources.map((source) => new Int32Array(source.scope.length + 1));
  const steps = scope.map((rank) =>
    sources.flatMap((source, at) => {
      const level = source.scope.indexOf(rank);
      return level < 0 ? [] : [{ source, level, path: paths[at] }];
    }),
  );

  function advance(depth: number, state: number): number {
    let logWeight = 0;
    for (const { source, level, path } of steps[depth]) {
      const { trie, values } = source;
      let node = path[level] * sizes[scope[depth]] + state;
      if (trie) {
        const end = trie.starts[level][path[level] + 1];
        node = gallop(trie.keys[level], trie.starts[level][path[level]] - 1, end, state);
        if (node === end || trie.keys[level][node] !== state) return -Infinity;
      }
      path[level + 1] = node;
      if (values && level + 1 === source.scope.length) {
        logWeight += source.logarithmic ? values[node] : Math.log(values[node]);
      }
    }
    return logWeight;
  }

  function descend(depth: number, prefix: number, visit: (logWeight: number) => void): void {
    const fixed = depth < separator.length;
    const last = fixed ? row[depth] : sizes[scope[depth]] - 1;
    for (let state = fixed ? last : 0; state <= last; state++) {
      const logWeight = prefix + advance(depth, state);
      if (logWeight === -Infinity) continue;
      row[depth] = state;
      if (depth + 1 === scope.length) visit(logWeight);
      else descend(depth + 1, logWeight, visit);
    }
  }
  return (visit) => descend(0, 0, visit);
}

/**
 * Gives a column of `count` states for each rank: drawn, or without `random` the best.
 *
 * @param only - The bags to walk, which include their ancestors. By default, all.
 */
export async function trace(
  passes: Passes,
  count: number,
  random: Random | undefined,
  task: Task,
  only?: ReadonlySet<number>,
): Promise<Int32Array[]> {
  const { bags, sizes } = passes.tree;
  const columns = sizes.map(() => new Int32Array(count));
  for (let index = bags.length - 2; index >= 0; index--) {
    if (only?.has(index) === false) continue;
    const { scope, separator } = bags[index];
    const row = new Int32Array(scope.length);
    const walk = walker(passes, index, row);
    const assign = (draw: number): void => {
      for (let at = separator.length; at < scope.length; at++) columns[scope[at]][draw] = row[at];
    };
    // Draws that agree on the separator share one walk.
    let groups = count > 0 ? [Array.from({ length: count }, (_, draw) => draw)] : [];
    for (const rank of separator) groups = groups.flatMap((draws) => split(draws, columns[rank]));
    for (const draws of groups) {
      for (const [at, rank] of separator.entries()) row[at] = columns[rank][draws[0]];
      let best = -Infinity;
      let total = 0;
      walk((logWeight) => {
        if (logWeight <= best) {
          total += Math.exp(logWeight - best);
          return;
        }
        total = total * Math.exp(best - logWeight) + 1;
        best = logWeight;
        // Also stands in for a draw that rounding leaves past the last row.
        for (const draw of draws) assign(draw);
      });
      if (!random) continue;
      const points = Float64Array.from(draws, () => random.uniform() * total).sort();
      const order = random.permutation(draws.length);
      let next = 0;
      let reached = 0;
      walk((logWeight) => {
        reached += Math.exp(logWeight - best);
        while (next < points.length && points[next] < reached) assign(draws[order[next++]]);
      });
    }
    task.report("Choosing states", 1 - index / bags.length);
    await task.pause();
  }
  return columns;
}

function split(draws: readonly number[], column: Int32Array): number[][] {
  const parts: number[][] = [];
  for (const draw of draws) {
    parts[column[draw]] ??= [];
    parts[column[draw]].push(draw);
  }
  return Object.values(parts);
}
