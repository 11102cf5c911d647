/** The ways in which code gives a table: flat, nested, by state, or from a function. */
import { invalidData, isRecord, quote, quoteList, TractaError } from "@tracta/core";
import { MAX_ENTRIES, tooManyEntries } from "./check.js";
import { type NetworkVariable, spellCount } from "./factor.js";

/** Numbers, flat or nested by variable. The last variable changes fastest. */
export type Entries = readonly (number | Entries)[];

/** A distribution: a probability for each state in turn, some by name, or one state for certain. */
export type Shares<State extends string = string> =
  readonly number[] | { readonly [Name in State]?: number } | State;

const cellsIn = (axes: readonly NetworkVariable[]): number =>
  axes.reduce((cells, { states }) => cells * states.length, 1);

/** The length of the lists at each depth, or nothing if they differ or hold what is no number. */
function shapeOf(entries: unknown): number[] | undefined {
  const shape: number[] = [];
  let level = [entries];
  while (Array.isArray(level[0])) {
    const { length } = level[0];
    if (!level.every((list) => Array.isArray(list) && list.length === length)) return undefined;
    shape.push(length);
    level = level.flat();
  }
  return level.every((entry) => typeof entry === "number") ? shape : undefined;
}

/** Whether each depth runs over one variable, or over several that follow each other. */
function fits(shape: readonly number[], axes: readonly NetworkVariable[]): boolean {
  let axis = 0;
  for (const length of shape) {
    let cells = 1;
    while (cells < length && axis < axes.length) cells *= axes[axis++].states.length;
    if (cells !== length) return false;
  }
  return cellsIn(axes.slice(axis)) === 1;
}

/** @param subject - Begins a message, such as `The table of "rain"`. */
export function readEntries(
  subject: string,
  axes: readonly NetworkVariable[],
  entries: unknown,
): Float64Array {
  const shape = Array.isArray(entries) ? shapeOf(entries) : undefined;
  if (shape && fits(shape, axes))
    return Float64Array.from((entries as unknown[]).flat(Infinity) as number[]);
  const wanted = axes.map(({ name, states }) => `${states.length} for ${quote(name)}`).join(" by ");
  if (!shape) {
    throw invalidData(
      `${subject} must be a list of numbers, or of such lists of one length: ${wanted || "one number"}.`,
    );
  }
  throw invalidData(
    shape.length === 1
      ? `${subject} has ${shape[0]} entries, but needs ${spellCount(cellsIn(axes))}: ${wanted}.`
      : `${subject} is ${shape.join(" by ")}, but must be ${wanted}. The last changes fastest.`,
  );
}

export function stateOf({ name, states }: NetworkVariable, state: string): number {
  const at = states.indexOf(state);
  if (at >= 0) return at;
  throw new TractaError(
    "unknown-label",
    `The variable ${quote(name)} has no state ${quote(state)}. It has ${quoteList(states)}.`,
  );
}

/** One row of a variable's table. Whether it sums to 1 is checked with the whole network. */
export function readShares(subject: string, variable: NetworkVariable, shares: unknown): number[] {
  const row = variable.states.map(() => 0);
  if (typeof shares === "string") return row.with(stateOf(variable, shares), 1);
  if (!isRecord(shares)) return [...readEntries(subject, [variable], shares)];
  for (const [state, share] of Object.entries(shares)) {
    if (share === undefined) continue;
    if (typeof share !== "number")
      throw invalidData(`${subject} needs a number for ${quote(state)}.`);
    row[stateOf(variable, state)] = share;
  }
  return row;
}

/** Calls `rowOf` for each combination of the parents, the last changing fastest, and joins the rows. */
export function tabulate(
  parents: readonly NetworkVariable[],
  width: number,
  rowOf: (states: Record<string, string>) => ArrayLike<number>,
): Float64Array {
  const entries = cellsIn(parents) * width;
  if (entries > MAX_ENTRIES) throw tooManyEntries(entries);
  const values = new Float64Array(entries);
  const at = parents.map(() => 0);
  for (let start = 0; start < entries; start += width) {
    const named = parents.map(({ name, states }, axis) => [name, states[at[axis]]]);
    values.set(rowOf(Object.fromEntries(named)), start);
    let axis = at.length - 1;
    while (axis >= 0 && ++at[axis] === parents[axis].states.length) at[axis--] = 0;
  }
  return values;
}
