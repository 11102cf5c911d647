/** Shares out a prediction among the cells of its row, as Shapley values over the model's conditionals. */
import type { Distribution } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import type { CellValue } from "@tracta/data";
import type { Case } from "../encodings/case.js";
import type { Context } from "./context.js";

/** How far one cell moved a prediction. */
export interface Reason {
  readonly column: string;
  readonly value: CellValue;
  /** In the target's units, or in the probability of the predicted label. All of a row's add up to its distance from a blind guess. */
  readonly effect: number;
}

/** Up to this many cells, every subset is asked. */
const MOST_ENUMERATED = 9;
/** Beyond that, so many random orders of the cells are, each also in reverse. */
const ORDERS = 10;
const PARTICLES = 12;

/** A row's cells, and for each the subsets that it is added to, with their weights. */
interface Design {
  readonly subsets: readonly (readonly number[])[];
  readonly steps: readonly { cell: number; from: number; to: number; weight: number }[];
}

function enumerate(count: number): Design {
  const subsets = Array.from({ length: 2 ** count }, (_, mask) =>
    [...new Array(count).keys()].filter((cell) => mask & (1 << cell)),
  );
  const weights = [1 / count];
  for (let size = 1; size < count; size++)
    weights.push((weights[size - 1] * size) / (count - size));
  const steps = subsets.flatMap((cells, mask) =>
    cells.map((cell) => ({
      cell,
      from: mask - (1 << cell),
      to: mask,
      weight: weights[cells.length - 1],
    })),
  );
  return { subsets, steps };
}

function sampleOrders(count: number): Design {
  const random = createRandom(0);
  const subsets: number[][] = [[], [...new Array(count).keys()]];
  const steps: Design["steps"][number][] = [];
  for (let round = 0; round < ORDERS; round++) {
    const forwards = [...random.permutation(count)];
    for (const order of [forwards, forwards.toReversed()]) {
      let from = 0;
      for (const [at, cell] of order.entries()) {
        const to = at === count - 1 ? 1 : subsets.push(order.slice(0, at + 1)) - 1;
        steps.push({ cell, from, to, weight: 1 / (2 * ORDERS) });
        from = to;
      }
    }
  }
  return { subsets, steps };
}

/**
 * By column, each filled cell's effect.
 *
 * @param known - The row, in which the target's own flag is already set.
 * @param figureOf - What is explained, of the target's distribution.
 */
export async function shapleyValues(
  { layout, solver, task }: Context,
  known: Case,
  target: number,
  figureOf: (distribution: Distribution) => number,
): Promise<Map<number, number>> {
  const filled = [...layout.columns.keys()].filter(
    (column) => column !== target && known.isPoint(column),
  );
  if (filled.length === 0) return new Map();
  const { subsets, steps } =
    filled.length <= MOST_ENUMERATED ? enumerate(filled.length) : sampleOrders(filled.length);
  const questions = subsets.map((cells) => {
    const part = layout.newCase();
    for (const column of [target, ...cells.map((cell) => filled[cell])]) {
      for (const field of [column, layout.graph.flagOf(column)])
        part.points[field] = known.points[field];
    }
    return { cases: [part], wanted: [target] };
  });
  const answers = await solver.solve(questions, { particles: PARTICLES, detail: "rough" }, task);
  const figures = answers.map(({ mixtures: [mixture] }) =>
    mixture ? figureOf(mixture.distribution) : NaN,
  );
  const effects = new Map(filled.map((column) => [column, 0]));
  for (const { cell, from, to, weight } of steps)
    effects.set(
      filled[cell],
      (effects.get(filled[cell]) as number) + weight * (figures[to] - figures[from] || 0),
    );
  return effects;
}
