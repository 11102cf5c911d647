import type { Random } from "@tracta/core";
import { createColumn, Table } from "@tracta/data";
import { clamp, type Scale } from "../columns/scale.js";
import { impossibleConditions } from "../conditions/conditions.js";
import { parseConditions } from "../conditions/parse.js";
import { Drawer, type Empties } from "../inference/draws.js";
import type { Context } from "./context.js";

const CHUNK_CELLS = 2 ** 19;

/** Turns points into values. A number that was given comes back as it was written, on the grid or not. */
function valuesOf(points: Float64Array, scale: Scale, given: readonly number[] = []): Float64Array {
  const written = new Map(given.map((value) => [scale.decode(scale.encode(value)), value]));
  return points.map((point) => {
    const value = Number.isNaN(point) ? point : scale.decode(point);
    return written.get(value) ?? value;
  });
}

/** Draws rows as tables of bounded size. There is always at least one. */
export async function* sampleTables(
  { layout, solver, task }: Context,
  count: number,
  { given, empties, random }: { given: unknown; empties: Empties; random: Random },
): AsyncGenerator<Table<unknown>, void> {
  const parsed = parseConditions(layout, given, "given");
  const cases = parsed.narrow([layout.newCase()]);
  const drawer = new Drawer(solver, empties, random);
  const size = clamp(Math.floor(CHUNK_CELLS / layout.columns.length), 64, 16_384);
  const seeds = random.fork();
  for (let start = 0; start === 0 || start < count; start += size) {
    const rows = Math.min(size, count - start);
    const part = task.part(start / (count || 1), (start + rows) / (count || 1));
    const question = { cases, seed: seeds.integer(2 ** 31) };
    const answers = await solver.solve([question], { particles: clamp(rows, 256, 4096) }, part);
    if (answers[0].logProbability === -Infinity) throw impossibleConditions(given);
    const points = await drawer.draw(answers, rows, part);
    const columns = layout.columns.map((column, index) => {
      const scale = layout.scales[index];
      return createColumn(
        column,
        scale ? valuesOf(points[index], scale, parsed.values.get(index)) : points[index],
      );
    });
    yield new Table(columns, { rowOffset: start });
  }
}
