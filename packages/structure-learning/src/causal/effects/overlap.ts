/** An effect compares like rows under both settings. Where one setting never occurs, any answer would be a guess. */
import { quote, quoteList, TractaError } from "@tracta/core";
import { range, sumOf } from "@tracta/numerics";
import { normalize, type Terms } from "../regression/terms.js";
import type { Variable } from "./question.js";
import type { Group } from "./selection.js";

const LEAST_ROWS = 5;
/** A stretch of rows lacks a setting if it has less than this share of its due. */
const NEXT_TO_NONE = 0.005;
/** That matters if the stretch is due so many rows, and is so large a share of all. A label's may be smaller. */
const LEAST_DUE = 12;
const LEAST_SHARE = { stretch: 0.12, label: 0.02 };
/** For a number, the share of the rows from which a setting may be out of reach. */
const MOST_UNREACHED = 0.3;
/** The share of a cause's variance that the adjusted columns must leave. */
const LEAST_FREEDOM = 1e-4;

export interface Overlap {
  readonly cause: Variable;
  readonly adjusted: readonly Variable[];
  readonly terms: Terms;
  /** The terms of the adjusted columns that the regression has. */
  readonly given: Group;
}

const refusal = (message: string): TractaError => new TractaError("no-overlap", message);
const namesOf = ({ adjusted }: Overlap): string => quoteList(adjusted.map(({ name }) => name));
const percent = (share: number): string => `${Math.round(100 * share)}%`;
const WAY_OUT = "Ask about the rows in which both settings occur, or compare other settings.";

/** What the adjusted columns predict of a vector, in its own units. */
function predicted({ terms, given }: Overlap, values: Float64Array): Float64Array {
  const vector = values.slice();
  const divisor = normalize(vector);
  const mean = sumOf(values) / values.length;
  return terms.fitted(terms.add(vector), given).map((value) => mean + (value * divisor || 0));
}

function checkLevel(overlap: Overlap, setting: number): void {
  const { cause, adjusted } = overlap;
  const has = cause.values.map((value) => Number(value === setting));
  const rows = has.length;
  const total = sumOf(has);
  const spelt = `${cause.spell(setting)} as their ${quote(cause.name)}`;
  if (total < LEAST_ROWS)
    throw refusal(
      `Only ${total} of the rows have ${spelt}, and an effect needs ${LEAST_ROWS}. Compare other settings.`,
    );
  const lacks = (count: number, size: number, share: number): boolean => {
    const due = (size * total) / rows;
    return due >= LEAST_DUE && size >= share * rows && count <= NEXT_TO_NONE * due;
  };

  for (const { name, values, states = 0, spell } of adjusted) {
    const sizes = new Float64Array(states);
    const counts = new Float64Array(states);
    for (let row = 0; states > 0 && row < rows; row++) {
      sizes[values[row]]++;
      counts[values[row]] += has[row];
    }
    const state = sizes.findIndex((size, at) => lacks(counts[at], size, LEAST_SHARE.label));
    if (state < 0) continue;
    throw refusal(
      `Of the ${sizes[state]} rows whose ${quote(name)} is ${spell(state)}, ${counts[state]} have ${spelt}, so the rows cannot tell what it would do there. ${WAY_OUT}`,
    );
  }
  if (adjusted.length === 0) return;

  const chances = predicted(overlap, has);
  const order = range(rows).sort((a, b) => chances[a] - chances[b]);
  let count = 0;
  let widest = 0;
  for (const [at, row] of order.entries()) {
    count += has[row];
    if (chances[row] !== chances[order[at + 1]] && lacks(count, at + 1, LEAST_SHARE.stretch))
      widest = at + 1;
  }
  if (widest > 0)
    throw refusal(
      `Going by ${namesOf(overlap)}, ${percent(widest / rows)} of the rows are of a kind in which next to none have ${spelt}, so the rows cannot tell what it would do there. ${WAY_OUT}`,
    );
}

function checkAmount(overlap: Overlap, setting: number): void {
  const { cause } = overlap;
  const expected = predicted(overlap, cause.values);
  const rests = cause.values.map((value, row) => value - expected[row]).sort();
  const [least, most] = [rests[0], rests[rests.length - 1]];
  const slack = 1e-6 * (most - least);
  const unreached = expected.filter(
    (value) => setting - value < least - slack || setting - value > most + slack,
  );
  if (unreached.length <= MOST_UNREACHED * rests.length) return;
  const which =
    overlap.adjusted.length > 0
      ? `Going by ${namesOf(overlap)}, ${percent(unreached.length / rests.length)} of the rows are of a kind in which`
      : "In these rows,";
  throw refusal(
    `${which} ${quote(cause.name)} never comes near ${cause.spell(setting)}, so the rows cannot tell what it would do there. Compare settings nearer to its usual values.`,
  );
}

/** @param own - The terms of the cause's value or labels. */
export function checkOverlap(overlap: Overlap, own: Group, settings: readonly number[] = []): void {
  const { cause, terms, given } = overlap;
  const isListed = cause.states !== undefined || new Set(cause.values).size <= 2;
  for (const setting of settings) (isListed ? checkLevel : checkAmount)(overlap, setting);
  if (isListed || terms.logResidual(own, given) > Math.log(LEAST_FREEDOM)) return;
  throw refusal(
    `${namesOf(overlap)} leave ${quote(cause.name)} no room to vary, so its effect cannot be told from theirs. Adjust for fewer columns.`,
  );
}
