import type { Task } from "@tracta/core";
import { gatherCells } from "../cells.js";
import { tellApart } from "./booster.js";
import { type Compared, spreadRows } from "./sides.js";

const MOST_ROWS = 5000;
const MOST_COLUMNS = 60;
const MOST_PAIRED = 8;
/** Neighbouring rows, such as the lines of an order, go into one fold, lest one betray the other. */
const RUN = 20;

/**
 * The AUC with which boosted trees tell the sides apart, by the columns and by differences and ratios of two.
 *
 * @param parents - By side, each row's parent. Its children go into one fold, or the trees would know it again.
 */
export function told(
  all: readonly Compared[],
  task: Task,
  parents?: readonly Int32Array[],
): Promise<number> {
  const columns = all.slice(0, MOST_COLUMNS);
  const count = Math.min(MOST_ROWS, columns[0].real.length, columns[0].synthetic.length);
  const run = parents || count < 50 * RUN ? 1 : RUN;
  const [real, synthetic] = (["real", "synthetic"] as const).map((side) =>
    spreadRows(columns[0][side].length, count, run),
  );
  const features = columns.map((column) =>
    Float64Array.from([
      ...gatherCells(column.real, real),
      ...gatherCells(column.synthetic, synthetic),
    ]),
  );

  const placesOf = (isDate: boolean): number[] =>
    [...columns.keys()]
      .filter(
        (at) =>
          columns[at].schema.kind !== "category" && (columns[at].schema.kind === "date") === isDate,
      )
      .slice(0, MOST_PAIRED);
  const pairsOf = (places: readonly number[]): Float64Array[][] =>
    places.flatMap((a, at) => places.slice(0, at).map((b) => [features[a], features[b]]));
  const derived = [
    ...[...pairsOf(placesOf(true)), ...pairsOf(placesOf(false))].map(([a, b]) =>
      a.map((cell, row) => cell - b[row]),
    ),
    ...pairsOf(placesOf(false)).map(([a, b]) => a.map((cell, row) => cell / b[row])),
  ];
  const labels = new Uint8Array(real.length + synthetic.length).fill(1, real.length);
  const blocks = Int32Array.from(labels, (label, row) => {
    const place = row - label * real.length;
    const parent = parents?.[label][[real, synthetic][label][place]] ?? -1;
    return parent < 0 ? Math.floor(place / run) : parent;
  });
  return tellApart([...features, ...derived], labels, blocks, task);
}
