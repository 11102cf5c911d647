/** Conditions in the user's own names, labels and units, and the evidence that they stand for. */
import type { Cell, Ranges } from "@tracta/circuits";
import { checkOptionNames, quote, quoteList, TractaError } from "@tracta/core";
import { parseCell } from "@tracta/data";
import type { Layout } from "../columns/layout.js";
import type { LabelledColumn, ModelColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";

/** Limits on a value. All that are given must hold. */
export interface Bounds<Value> {
  readonly atLeast?: Value;
  readonly above?: Value;
  readonly atMost?: Value;
  readonly below?: Value;
  readonly not?: Value | readonly Value[];
}

/** Soft evidence: how likely what was observed is under each label. Labels left out get 0. */
export interface Weights {
  readonly weights: Readonly<Record<string, number>>;
}

/** What is said of one column: its value, one of several, limits, or soft evidence. */
export type Condition<Value> = Value | readonly Value[] | Bounds<Value> | Weights;

type Spelt<Value> = Value extends Date ? Date | string : Value;

/** Conditions by column, all of which hold. `null` and `undefined` say nothing. */
export type ConditionsByColumn<Row> = {
  readonly [Name in keyof Row]?: Condition<Spelt<NonNullable<Row[Name]>>> | null;
};

/** Conditions by column, or a list of such that all hold. */
export type Conditions<Row> = ConditionsByColumn<Row> | readonly ConditionsByColumn<Row>[];

export interface ParsedConditions {
  /** By variable. */
  readonly cells: Readonly<Record<number, Cell>>;
  readonly ranges: ReadonlyMap<number, Ranges>;
  /** By variable, the values that were given for a number, before they snapped to the grid. */
  readonly values: ReadonlyMap<number, readonly number[]>;
}

export const SIGNS = { atLeast: ">=", above: ">", atMost: "<=", below: "<", not: "!=" } as const;
const OPERATORS = [...Object.keys(SIGNS), "weights"];

const between = (low: number, high: number): Ranges => [{ low, high, weight: 1 }];
export const listOf = (value: unknown): readonly unknown[] =>
  Array.isArray(value) ? value : [value];
const isOperators = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

export function intersect(first: Ranges, second: Ranges): Ranges {
  return first.flatMap((a) =>
    second.flatMap((b) => {
      const [low, high] = [Math.max(a.low, b.low), Math.min(a.high, b.high)];
      return low <= high ? [{ low, high, weight: a.weight * b.weight }] : [];
    }),
  );
}

/** A label's state, a value or a time. */
export function readValue(column: ModelColumn, value: unknown): number {
  if (column.kind !== "category" && (value === Infinity || value === -Infinity)) return value;
  const read = parseCell(column, value);
  if (column.kind === "category" ? read >= 0 : !Number.isNaN(read)) return read;
  const known = column.kind === "category" ? `one of ${quoteList(column.labels)}` : "a value";
  throw new TractaError(
    column.kind === "category" ? "unknown-label" : "invalid-data",
    `${quote(String(value))} stands for an empty cell in column ${quote(column.name)}. Give ${known}, or leave the condition out.`,
  );
}

export function labelWeights(column: LabelledColumn, operator: string, operand: unknown): number[] {
  const { name, labels } = column;
  if (operator === "is" || operator === "not") {
    const states = new Set(listOf(operand).map((label) => readValue(column, label)));
    return labels.map((_, state) => Number(states.has(state) === (operator === "is")));
  }
  if (operator === "weights") {
    const entries = isOperators(operand) ? Object.entries(operand) : [];
    if (entries.length === 0 || !entries.every(([, w]) => Number.isFinite(w) && Number(w) >= 0)) {
      throw new TractaError(
        "invalid-option",
        `The weights for column ${quote(name)} must give labels finite numbers of at least 0.`,
      );
    }
    const weights = labels.map(() => 0);
    for (const [label, weight] of entries) weights[readValue(column, label)] = Number(weight);
    return weights;
  }
  if (labels.some((label) => Number.isNaN(Number(label)))) {
    throw new TractaError(
      "invalid-data",
      `Column ${quote(name)} is a category, whose labels have no order. Name some of ${quoteList(labels)}.`,
    );
  }
  const bound = readValue({ name, kind: "real" }, operand);
  const side = operator === "atLeast" || operator === "above" ? 1 : -1;
  return labels.map((label) =>
    Number(
      Number(label) === bound ? operator.startsWith("at") : (Number(label) - bound) * side > 0,
    ),
  );
}

function numberRanges(
  column: ModelColumn,
  scale: Scale,
  [operator, operand]: [string, unknown],
  snap: boolean,
): Ranges {
  if (operator === "weights") {
    throw new TractaError(
      "invalid-option",
      `Column ${quote(column.name)} is not a category, so it takes no weights. Give a value or limits.`,
    );
  }
  if (operator !== "is" && operator !== "not") {
    const bound = readValue(column, operand);
    return operator === "atLeast" || operator === "above"
      ? between(scale.from(bound, operator === "above"), Infinity)
      : between(-Infinity, scale.to(bound, operator === "below"));
  }
  const values = [...new Set(listOf(operand).map((value) => readValue(column, value)))]
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  if (operator === "not") {
    const lows = [-Infinity, ...values.map((value) => scale.from(value, true))];
    const highs = [...values.map((value) => scale.to(value, true)), Infinity];
    return lows.flatMap((low, at) => between(low, highs[at]));
  }
  return values.flatMap((value) => {
    const point = scale.encode(value);
    if (snap && (scale.discrete || values.length === 1)) return between(point, point);
    const recorded = snap ? scale.decode(point) : value;
    const [low, high] = [scale.from(recorded), scale.to(recorded)];
    return scale.discrete || low < high ? between(low, high) : [];
  });
}

export function* clauses(
  conditions: unknown,
): Generator<[name: string, clause: [string, unknown]]> {
  for (const part of listOf(conditions)) {
    if (!isOperators(part)) {
      throw new TractaError(
        "invalid-option",
        'Conditions are an object by column, such as { sex: "female", age: { atLeast: 40 } }.',
      );
    }
    for (const [name, condition] of Object.entries(part)) {
      if (condition === null || condition === undefined) continue;
      if (!isOperators(condition)) {
        yield [name, ["is", condition]];
        continue;
      }
      checkOptionNames(`the condition on ${quote(name)}`, condition, OPERATORS);
      for (const clause of Object.entries(condition)) {
        if (clause[1] !== undefined) yield [name, clause];
      }
    }
  }
}

/** @param role - A given value snaps to its column's grid; as an event it must be on it. */
export function parseConditions(
  layout: Layout,
  conditions: unknown,
  role: "event" | "given",
): ParsedConditions {
  const ranges = new Map<number, Ranges>();
  const values = new Map<number, number[]>();
  const weights = new Map<number, number[]>();
  for (const [name, clause] of clauses(conditions)) {
    const index = layout.indexOf(name);
    const [column, scale] = [layout.columns[index], layout.scales[index] as Scale];
    if (column.kind === "category") {
      const earlier = weights.get(index);
      const own = labelWeights(column, ...clause);
      weights.set(index, earlier?.map((weight, state) => weight * own[state]) ?? own);
      continue;
    }
    const own = numberRanges(column, scale, clause, role === "given");
    ranges.set(index, intersect(ranges.get(index) ?? between(-Infinity, Infinity), own));
    if (clause[0] === "is") {
      const read = listOf(clause[1]).map((value) => readValue(column, value));
      values.set(index, read);
    }
  }
  for (const [index, byState] of weights) {
    const possible = byState.flatMap((weight, low) =>
      weight > 0 ? { low, high: low, weight } : [],
    );
    ranges.set(index, possible);
  }

  const cells: Record<number, Cell> = {};
  for (const [index, list] of ranges) {
    const [{ low = NaN, high = NaN, weight = 1 } = {}] = list;
    const pointed = role === "given" || layout.scales[index]?.discrete !== false;
    const isPoint = list.length === 1 && low === high && weight === 1 && Number.isFinite(low);
    cells[index] = isPoint && pointed ? low : { ranges: list };
  }
  return { cells, ranges, values };
}

/** Runs a question under conditions, and names them if they turn out to be impossible. */
export async function under<Answer>(given: unknown, ask: () => Promise<Answer>): Promise<Answer> {
  try {
    return await ask();
  } catch (cause) {
    if (!(cause instanceof TractaError) || cause.code !== "impossible-evidence") throw cause;
    const spell = (value: unknown): string =>
      value instanceof Date ? value.toISOString() : String(value);
    const parts = Array.from(clauses(given), ([name, [operator, operand]]) =>
      operator === "weights"
        ? `weights on ${name}`
        : name + (SIGNS[operator as "not"] ?? "=") + listOf(operand).map(spell).join("|"),
    );
    throw new TractaError(
      "impossible-evidence",
      `What is given has probability zero: ${quoteList(parts, 10)}. Loosen or drop a condition.`,
      { cause },
    );
  }
}
