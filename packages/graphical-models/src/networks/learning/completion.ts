/** Scores need complete rows, so a search alternates with draws of the empty cells. */
import type { Random, Task } from "@tracta/core";
import { GibbsKernel } from "../inference/approximate/chain.js";
import { cellsOf } from "../model/factor.js";
import type { Parents } from "../model/graph.js";
import type { Cases } from "./cases.js";
import { toConditional } from "./estimation.js";
import { cellsOfRows } from "./scores.js";

const ROUNDS = 5;
const SWEEPS = 2;
const SMOOTHING = 0.1;

async function redraw(
  { columns }: Cases,
  filled: Cases,
  parents: Parents,
  random: Random,
  task: Task,
): Promise<void> {
  const { sizes, rows } = filled;
  const factors = parents.map((list, child) => {
    const scope = [...list, child];
    const counts = new Float64Array(cellsOf(scope, sizes)).fill(SMOOTHING);
    // A cell must not vote for its own last draw.
    for (const [row, cell] of cellsOfRows(filled, scope).entries()) {
      if (columns[child][row] >= 0) counts[cell]++;
    }
    return { scope, values: toConditional(counts, sizes[child]) };
  });
  const kernel = new GibbsKernel({ type: "bayesian", sizes, factors });
  const states = new Int32Array(sizes.length);
  for (let row = 0; row < rows; row++) {
    for (let at = 0; at < states.length; at++) states[at] = filled.columns[at][row];
    for (let sweep = 0; sweep < SWEEPS; sweep++) {
      for (let at = 0; at < states.length; at++) {
        if (columns[at][row] >= 0) continue;
        kernel.redraw(states, at, random);
        filled.columns[at][row] = states[at];
      }
    }
    if (row % 256 === 0) await task.pause();
  }
}

/** Stochastic structural EM. Complete rows take one search. */
export async function searchWithGaps(
  cases: Cases,
  start: Parents,
  search: (complete: Cases, start: Parents, last: boolean, task: Task) => Promise<Parents>,
  random: Random,
  task: Task,
): Promise<Parents> {
  if (!cases.columns.some((column) => column.includes(-1))) return search(cases, start, true, task);
  const columns = cases.columns.map((column) => column.map((state) => Math.max(0, state)));
  const filled = { ...cases, columns };
  let parents = start;
  for (let round = 0; round < ROUNDS; round++) {
    await redraw(cases, filled, round > 0 ? parents : start.map(() => []), random, task);
    const part = task.part(round / ROUNDS, (round + 1) / ROUNDS);
    parents = await search(filled, parents, round === ROUNDS - 1, part);
  }
  return parents;
}
