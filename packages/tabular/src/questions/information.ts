/** Mutual information, measured on rows that are drawn from a model. */
import type { Field } from "../encodings/field.js";

export const NUMBER_GROUPS = 16;
const LABEL_GROUPS = 64;
/** The group of empty cells, and the mark of rows that do not count. */
const EMPTY = LABEL_GROUPS;
const LEFT_OUT = EMPTY + 1;

/** Sorts drawn points into a few groups: the commonest labels, or stretches between quantiles. */
export function group(points: Float64Array, { states }: Field, count: number): Uint8Array {
  if (states !== undefined) {
    const counts = new Int32Array(states);
    for (const state of points) counts[state]++;
    const groups = new Uint8Array(states);
    const commonest = Array.from(counts.keys()).sort((a, b) => counts[b] - counts[a]);
    for (const [rank, state] of commonest.entries()) groups[state] = rank % count;
    return new Uint8Array(points).map((_, row) => groups[points[row]]);
  }
  const sorted = points.toSorted();
  const cuts = Array.from(
    { length: count - 1 },
    (_, at) => sorted[Math.floor(((at + 1) * sorted.length) / count)],
  );
  const groups = new Uint8Array(points.length);
  for (let row = 0; row < points.length; row++) {
    let sides = 0;
    for (const cut of cuts) sides += Number(points[row] > cut) + Number(points[row] >= cut);
    groups[row] = sides >> 1;
  }
  return groups;
}

export const groupCount = ({ states }: Field): number =>
  Math.min(states ?? NUMBER_GROUPS, LABEL_GROUPS);

/** The groups in which information is measured. Empty cells are one more, or are left out. */
export function groupPoints(points: Float64Array, field: Field, keepEmpty = false): Uint8Array {
  const count = groupCount(field);
  if (!points.includes(NaN)) return group(points, field, count);
  const filled = group(
    points.filter((point) => !Number.isNaN(point)),
    field,
    count,
  );
  const ofEmpty = keepEmpty ? EMPTY : LEFT_OUT;
  let next = 0;
  return new Uint8Array(points.length).map((_, row) =>
    Number.isNaN(points[row]) ? ofEmpty : filled[next++],
  );
}

/** That of two columns of groups, with Miller and Madow's correction, and its standard error. */
export function drawnInformation(
  first: Uint8Array,
  second: Uint8Array,
): { information: number; error: number } {
  const joint = new Int32Array(LEFT_OUT ** 2);
  const heights = new Int32Array(LEFT_OUT);
  const widths = new Int32Array(LEFT_OUT);
  let rows = 0;
  for (let row = 0; row < first.length; row++) {
    if (first[row] === LEFT_OUT || second[row] === LEFT_OUT) continue;
    joint[first[row] * LEFT_OUT + second[row]]++;
    heights[first[row]]++;
    widths[second[row]]++;
    rows++;
  }
  if (rows === 0) return { information: 0, error: 0 };
  let mean = 0;
  let square = 0;
  let cells = 0;
  for (let cell = 0; cell < joint.length; cell++) {
    const count = joint[cell];
    if (count === 0) continue;
    const term = Math.log(
      (count * rows) / (heights[Math.floor(cell / LEFT_OUT)] * widths[cell % LEFT_OUT]),
    );
    mean += (count * term) / rows;
    square += (count * term * term) / rows;
    cells++;
  }
  const bias =
    (cells - heights.filter(Boolean).length - widths.filter(Boolean).length + 1) / (2 * rows);
  return {
    information: Math.max(0, mean - bias),
    error: Math.sqrt(Math.max(0, square - mean ** 2) / rows),
  };
}
