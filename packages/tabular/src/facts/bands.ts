/** Finds the stretch of a number in which a cell has one value, as a grade has for its scores. */

import { gridOf } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { spellPoint } from "./wording.js";

export const MOST_BANDS = 8;
/** The end of a band that is open on that side. */
const FARTHEST = 2 ** 53;

export interface Band {
  /** The parent's least and greatest point. */
  readonly ends: readonly [number, number];
  readonly inside: number;
  readonly outside: number;
}

/** The roundest point that is above `below` and at most `above`, where a person would have put a limit. */
function cutBetween(parent: Field, below: number, above: number): number {
  const { origin, step } = gridOf(parent);
  for (let unit = 1e15; unit > step && parent.measure?.kind !== "date"; unit /= 10) {
    const value = Math.floor((origin + above * step) / unit + 1e-9) * unit;
    const point = Math.ceil((value - origin) / step - 1e-6);
    if (point > below && point <= above) return point;
  }
  return above;
}

/** The band that holds all rows in which `field` is `value`, if it holds no others. */
export function findBand(
  draft: Draft,
  field: Field,
  value: number,
  parent: Field,
): Band | undefined {
  const own = draft.cellsOf(field);
  const cells = draft.cellsOf(parent);
  let low = Infinity;
  let high = -Infinity;
  let inside = 0;
  for (let row = 0; row < cells.length; row++) {
    if (Number.isNaN(own[row] + cells[row])) continue;
    if (own[row] === value) {
      low = Math.min(low, cells[row]);
      high = Math.max(high, cells[row]);
      inside++;
    } else if (cells[row] >= low && cells[row] <= high) return undefined;
  }
  const others = cells.filter(
    (point, row) => own[row] !== value && !Number.isNaN(own[row] + point),
  );
  if (others.some((point) => point >= low && point <= high)) return undefined;
  const below = others.reduce(
    (top, point) => (point < low ? Math.max(top, point) : top),
    -Infinity,
  );
  const above = others.reduce(
    (top, point) => (point > high ? Math.min(top, point) : top),
    Infinity,
  );
  // Other rows that all have one value, such as a balance of 0, leave every value beyond it to the band.
  const isPoint = others.every((point) => point === others[0]);
  const first = isPoint ? below + 1 : cutBetween(parent, below, low);
  const after = isPoint ? above : cutBetween(parent, high, above);
  return {
    ends: [below > -Infinity ? first : -FARTHEST, above < Infinity ? after - 1 : FARTHEST],
    inside,
    outside: others.length,
  };
}

export function spellBand(draft: Draft, parent: Field, [low, high]: Band["ends"]): string {
  const [from, below] =
    parent.measure?.kind === "date" ? ["not before", "before"] : ["at least", "below"];
  return [
    ...(low > -FARTHEST ? [`${from} ${spellPoint(draft, parent, low)}`] : []),
    ...(high < FARTHEST ? [`${below} ${spellPoint(draft, parent, high + 1)}`] : []),
  ].join(" and ");
}
