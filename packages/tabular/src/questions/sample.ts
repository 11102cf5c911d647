import type { Random } from "@tracta/core";
import { createColumn, Table } from "@tracta/data";
import { clamp, type Scale } from "../columns/scale.js";
import { intersect, type ParsedConditions, parseConditions, under } from "./conditions.js";
import type { Context } from "./context.js";

const CHUNK_CELLS = 2 ** 19;

/** Turns a drawn point into a value within the training range, unless the condition forbids it. */
function settler(scale: Scale, given: ParsedConditions, index: number): (point: number) => number {
  const ranges = given.ranges.get(index);
  if (!ranges) return (point) => scale.settle(point);
  const values = given.values.get(index);
  const nearest = (candidates: readonly number[], to: number): number =>
    candidates.reduce((best, other) => (Math.abs(other - to) < Math.abs(best - to) ? other : best));
  if (values) return (point) => nearest(values, scale.toUnits(point));

  // The edge of a real's range lies halfway between two recorded values.
  const inset = scale.discrete ? 0 : (scale.grid?.step ?? 0) / 2;
  const allowed = intersect(ranges, [{ ...scale.span, weight: 1 }]);
  if (allowed.length === 0) return (point) => scale.decode(point);
  return (point) => {
    const candidates = allowed.map(({ low, high }) =>
      clamp(point, Math.min(high, low + inset / 2), Math.max(low, high - inset / 2)),
    );
    const [settled, drawn] = [scale.settle(nearest(candidates, point)), scale.decode(point)];
    return scale.alike(settled, drawn) ? settled : drawn;
  };
}

/** Draws rows as tables of bounded size. There is always at least one. */
export async function* sampleTables(
  { layout, compiled, task }: Context,
  count: number,
  given: unknown,
  random: Random,
): AsyncGenerator<Table<unknown>, void> {
  const parsed = parseConditions(layout, given, "given");
  const settlers = layout.scales.map((scale, index) => scale && settler(scale, parsed, index));
  const size = clamp(Math.floor(CHUNK_CELLS / layout.columns.length), 64, 16_384);
  for (let start = 0; start === 0 || start < count; start += size) {
    const rows = Math.min(size, count - start);
    const part = task.part(start / (count || 1), (start + rows) / (count || 1));
    const points = await under(given, () =>
      compiled.sample(rows, { ...part.asOptions(), given: parsed.cells, seed: random }),
    );
    const columns = layout.columns.map((column, index) => {
      const settle = settlers[index];
      return createColumn(column, settle ? points[index].map(settle) : points[index]);
    });
    yield new Table(columns, { rowOffset: start });
  }
}
