/** The zones of a column are its labels, or the stretches between the rules' thresholds. */
import { quote, TractaError } from "@tracta/core";
import type { ModelColumn } from "../columns/model-column.js";
import { SIGNS } from "../conditions/conditions.js";
import type { Logic } from "../conditions/logic.js";
import { labelWeights, readExtent, readValue } from "../conditions/values.js";
import type { Comparison } from "./rule.js";

/** Values from `bound` on lie above it, or only those past `bound` if it is strict. */
export interface Cut {
  readonly bound: number;
  readonly strict: boolean;
}

/** Values this close, for their size, differ only by the rounding of arithmetic. */
const ROUNDING = 2 ** -50;

const isAbove = (value: number, { bound, strict }: Cut): boolean =>
  Math.abs(value - bound) <= ROUNDING * Math.abs(bound) ? !strict : value > bound;

export function zoneAmong(cuts: readonly Cut[], value: number): number {
  let [low, high] = [0, cuts.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isAbove(value, cuts[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A comparison with dates, of which one that leaves out the finer parts means its whole period. */
function resolveDates({ sign, values }: Comparison, column: ModelColumn): Logic<Comparison> {
  const against = (own: Comparison["sign"], time: number): Comparison => ({
    column: column.name,
    sign: own,
    values: [time],
  });
  const any = values.map((value): Logic<Comparison> => {
    const { start, end } = readExtent(column, value);
    if (end === undefined || sign === ">=" || sign === "<") return against(sign, start);
    if (sign === "=") return { all: [against(">=", start), against("<", end)] };
    return against(sign === ">" ? ">=" : "<", end);
  });
  return any.length > 1 ? { any } : any[0];
}

/** The comparison with the column's own name and labels, and with numbers for numbers and dates. */
export function resolve(comparison: Comparison, column: ModelColumn): Logic<Comparison> {
  if (column.kind === "date") return resolveDates(comparison, column);
  const labelled = column.kind === "category" && comparison.sign === "=";
  if (column.kind === "category" && !labelled) verdictsOnLabels(comparison, column.labels, true);
  const values = comparison.values.map((value) => {
    if (labelled) return column.labels[readValue(column, value)];
    const read = readValue(
      column.kind === "category" ? { name: column.name, kind: "real" } : column,
      value,
    );
    if (Number.isFinite(read)) return read;
    throw new TractaError("invalid-data", `${quote(String(value))} is not a finite number.`);
  });
  return { ...comparison, column: column.name, values };
}

/** @param ordered - Whether to refuse a limit on labels that are not numbers. */
function verdictsOnLabels(
  { column, sign, values }: Comparison,
  labels: readonly string[],
  ordered = false,
): Uint8Array {
  if (sign === "=") {
    const named = new Set(values);
    return Uint8Array.from(labels, (label) => Number(named.has(label)));
  }
  const [operator] = Object.entries(SIGNS).find(([, spelt]) => spelt === sign) as [string, string];
  const numbers = labels.map((label) =>
    ordered || !Number.isNaN(Number(label)) ? label : undefined,
  );
  const schema = {
    name: column,
    kind: "category" as const,
    labels: numbers.map((label) => label ?? "0"),
  };
  return Uint8Array.from(labelWeights(schema, operator, values[0]), (passed, at) =>
    numbers[at] ? passed : 0,
  );
}

export class Zones {
  /** Ascending; none for a category. */
  readonly cuts: readonly Cut[];
  /** For each of the comparisons, whether it holds in each zone. */
  readonly verdicts: readonly Uint8Array[];

  /** @param comparisons - All that the rules make on the column, resolved. */
  constructor(
    readonly column: ModelColumn,
    comparisons: readonly Comparison[],
  ) {
    if (column.kind === "category") {
      this.cuts = [];
      this.verdicts = comparisons.map((comparison) => verdictsOnLabels(comparison, column.labels));
      return;
    }
    const cuts = comparisons
      .flatMap(({ sign, values }) =>
        values.flatMap((value) =>
          (sign === "=" ? [false, true] : [sign === ">" || sign === "<="]).map((strict) => ({
            bound: Number(value),
            strict,
          })),
        ),
      )
      .sort((a, b) => a.bound - b.bound || Number(a.strict) - Number(b.strict));
    this.cuts = cuts.filter(
      ({ bound, strict }, at) => bound !== cuts[at - 1]?.bound || strict !== cuts[at - 1].strict,
    );
    this.verdicts = comparisons.map(({ sign, values }) => {
      const verdict = new Uint8Array(this.cuts.length + 1);
      for (const value of values) {
        const own = zoneAmong(this.cuts, Number(value));
        const from = sign === ">" ? own + 1 : sign[0] === "<" ? 0 : own;
        verdict.fill(1, from, sign === "<" ? own : sign[0] === ">" ? undefined : own + 1);
      }
      return verdict;
    });
  }

  get count(): number {
    return this.verdicts[0].length;
  }

  /** That of a label's code or a value; -1 for an empty cell. */
  zoneOf(cell: number): number {
    if (Number.isNaN(cell)) return -1;
    return this.column.kind === "category" ? cell : zoneAmong(this.cuts, cell);
  }

  /** The zones in groups that no rule tells apart. */
  groups(): number[][] {
    const groups = new Map<string, number[]>();
    for (let zone = 0; zone < this.count; zone++) {
      const key = this.verdicts.map((verdict) => verdict[zone]).join("");
      if (!groups.get(key)?.push(zone)) groups.set(key, [zone]);
    }
    return [...groups.values()];
  }
}
