/** The user's rules, checked and turned into limits on each column. */
import {
  checkOptionNames,
  invalidData,
  invalidOption,
  option,
  quote,
  quoteList,
  readSettings,
  TractaError,
} from "@tracta/core";
import { type CellValue, parseCell } from "@tracta/data";
import type { Feature } from "../space/features.js";
import { DAY } from "../space/round-values.js";
import { type Hold, holdOf } from "./personal.js";
import type { Comparison, RecourseRules } from "./rules.js";

export interface ColumnLimits {
  fixed: boolean;
  canRise: boolean;
  canFall: boolean;
  low: number;
  high: number;
  labels?: number[];
  /** Whether it moves only with the columns that it follows from. */
  follows: boolean;
  /** The default is 1. */
  price?: number;
}

export interface Link {
  readonly cause: number;
  readonly effect: number;
  readonly rate?: number;
}

/** `sign * (column - times * other - plus)` may not be above 0. */
export interface Bound {
  readonly column: number;
  readonly other: number;
  readonly times: number;
  readonly plus: number;
  readonly sign: 1 | -1;
}

export interface Limits {
  readonly columns: readonly Readonly<ColumnLimits>[];
  readonly links: readonly Link[];
  readonly bounds: readonly Bound[];
  readonly maxChanges: number;
  /** The columns that are held by default, by name. */
  readonly held: Readonly<Record<string, Hold>>;
}

/** Age, tenure and the like rise only with the years, so other changes come first. */
const PRICE_OF_TIME = 2;

const DIRECTIONS = ["immutable", "increaseOnly", "decreaseOnly"] as const;
const SPOKEN = {
  immutable: "immutable",
  increaseOnly: "increase-only",
  decreaseOnly: "decrease-only",
};
const NUMBERS = {
  maxChanges: { type: "integer", min: 0, description: "The most changes." },
  rate: { type: "number", min: 0, description: "The cause's rise for each unit of the effect's." },
  cost: { type: "number", min: 0, max: 1e6, description: "The price of a change." },
  times: { type: "number", description: "The other column's factor." },
  plus: { type: "number", description: "What is added to it." },
} as const;

const contradiction = (message: string): TractaError =>
  invalidData(`The rules contradict each other: ${message}`);

function listOf<Item>(value: readonly Item[] | undefined, name: string): readonly Item[] {
  if (value === undefined || Array.isArray(value)) return value ?? [];
  throw invalidOption(`The rule ${quote(name)} must be a list.`);
}

export function indexOfColumn(names: readonly string[], name: string): number {
  const at = names.indexOf(String(name).trim().normalize());
  if (at >= 0) return at;
  throw new TractaError(
    "unknown-column",
    `There is no column ${quote(String(name))} that advice can be about. There are ${quoteList(names)}.`,
  );
}

/** A bound, moved inwards to the next value that the column can hold. */
function readBound({ schema }: Feature, bound: CellValue | undefined, side: 1 | -1): number {
  if (bound === undefined || bound === null || bound === -side * Infinity) return -side * Infinity;
  const value = parseCell(schema, bound);
  if (!Number.isFinite(value) || (schema.kind === "category" && value < 0))
    throw invalidOption(`${quote(String(bound))} is no bound for ${quote(schema.name)}.`);
  const decimals =
    schema.kind === "integer" ? 0 : schema.kind === "real" ? schema.format?.decimals : undefined;
  if (decimals === undefined || Number(value.toFixed(decimals)) === value) return value + 0;
  return (side * Math.ceil(side * value * 10 ** decimals)) / 10 ** decimals + 0;
}

class LimitReader {
  readonly columns: ColumnLimits[];
  readonly links: Link[] = [];
  readonly bounds: Bound[] = [];
  maxChanges = Infinity;
  readonly #names: string[];
  readonly #freed = new Set<number>();

  constructor(
    readonly features: readonly Feature[],
    readonly leftOut: readonly string[],
  ) {
    this.#names = features.map(({ schema }) => schema.name);
    this.columns = features.map(() => ({
      fixed: false,
      canRise: true,
      canFall: true,
      low: -Infinity,
      high: Infinity,
      follows: false,
    }));
  }

  add(rules: RecourseRules): void {
    checkOptionNames("the rules", rules, [
      ...DIRECTIONS,
      "changeable",
      "ranges",
      "labels",
      "comparisons",
      "causes",
      "costs",
      "maxChanges",
    ]);
    this.#addDirections(rules);
    for (const name of listOf(rules.changeable, "changeable")) {
      const at = indexOfColumn(this.#names, name);
      if (this.columns[at].fixed)
        throw contradiction(`${quote(name)} is both immutable and changeable. Keep one of them.`);
      this.#freed.add(at);
    }
    for (const [name, range = {}] of Object.entries(rules.ranges ?? {})) {
      checkOptionNames(`the range of ${quote(name)}`, range, ["atLeast", "atMost"]);
      const at = this.#ordered(name, "have a range");
      const column = this.columns[at];
      column.low = Math.max(column.low, readBound(this.features[at], range.atLeast, 1));
      column.high = Math.min(column.high, readBound(this.features[at], range.atMost, -1));
    }
    for (const [name, labels] of Object.entries(rules.labels ?? {})) {
      const at = indexOfColumn(this.#names, name);
      const { schema } = this.features[at];
      const column = this.columns[at];
      if (schema.kind !== "category")
        throw invalidOption(`Column ${quote(name)} has no labels. Give it a range instead.`);
      const codes = labels && listOf(labels, "labels").map((label) => parseCell(schema, label));
      if (codes)
        column.labels = codes.filter(
          (code) => code >= 0 && (column.labels?.includes(code) ?? true),
        );
    }
    for (const link of listOf(rules.causes, "causes")) {
      checkOptionNames("a causal rule", link, ["cause", "effect", "rate"]);
      const [cause, effect] = [link.cause, link.effect].map((name) => this.#ordered(name, "rise"));
      if (cause === effect)
        throw invalidOption(`Column ${quote(link.cause)} cannot be its own cause.`);
      const { rate } = readSettings("a causal rule", NUMBERS, { rate: link.rate });
      if (rate !== undefined) for (const name of [link.cause, link.effect]) this.#measured(name);
      this.links.push({ cause, effect, rate });
    }
    for (const comparison of listOf(rules.comparisons, "comparisons")) this.#compare(comparison);
    for (const [name, given] of Object.entries(rules.costs ?? {})) {
      const column = this.columns[indexOfColumn(this.#names, name)];
      const { cost } = readSettings(`the cost of ${quote(name)}`, NUMBERS, { cost: given });
      column.price = cost ?? column.price;
    }
    const { maxChanges = Infinity } = readSettings("the rules", NUMBERS, {
      maxChanges: rules.maxChanges,
    });
    this.maxChanges = Math.min(this.maxChanges, maxChanges);

    for (const [at, { low, high, labels }] of this.columns.entries()) {
      if (low <= high && (labels?.some((code) => code >= low && code <= high) ?? true)) continue;
      throw contradiction(
        `they permit no value of ${quote(this.#names[at])}. Widen its range or its labels.`,
      );
    }
  }

  /** Call it after the last rules, any of which may free a column. */
  holdPersonalColumns(): Record<string, Hold> {
    const held = this.features.flatMap((feature, at): [string, Hold][] => {
      const hold = this.#freed.has(at) ? undefined : holdOf(feature);
      if (!hold) return [];
      const column = this.columns[at];
      column.canFall = false;
      column.canRise &&= hold === "increase-only";
      column.fixed = !column.canRise;
      column.price ??= PRICE_OF_TIME;
      return [[this.#names[at], column.fixed ? "immutable" : hold]];
    });
    return Object.fromEntries(held);
  }

  /** Call it after the last rules too. */
  holdDerivedColumns(derived: readonly number[]): void {
    for (const at of derived) if (at >= 0) this.columns[at].follows = !this.#freed.has(at);
  }

  #compare(comparison: Comparison): void {
    checkOptionNames("a comparison", comparison, ["column", "atMost", "atLeast", "times", "plus"]);
    const { column: name, atMost, atLeast, ...numbers } = comparison;
    const otherName = atMost ?? atLeast;
    if (otherName === undefined || (atMost !== undefined && atLeast !== undefined))
      throw invalidOption(`The comparison of ${quote(name)} needs one of "atMost" and "atLeast".`);
    const [column, other] = [name, otherName].map((own) => this.#measured(own));
    const [isDate, isOtherDate] = [column, other].map(
      (at) => this.features[at].schema.kind === "date",
    );
    if (column === other || isDate !== isOtherDate)
      throw invalidOption(
        `Column ${quote(name)} cannot be compared with ${quote(otherName)}. Name two numbers, or two dates.`,
      );
    const { times = 1, plus = 0 } = readSettings("a comparison", NUMBERS, numbers);
    const sign = atMost === undefined ? -1 : 1;
    this.bounds.push({ column, other, times, sign, plus: isDate ? plus * DAY : plus });
  }

  #measured(name: string): number {
    const at = indexOfColumn(this.#names, name);
    if (this.features[at].bins) return at;
    throw invalidData(
      `Column ${quote(name)} holds labels, and a comparison or a rate takes numbers or dates.`,
    );
  }

  #addDirections(rules: RecourseRules): void {
    const given = new Map<number, string>();
    for (const direction of DIRECTIONS) {
      const spoken = SPOKEN[direction];
      for (const name of listOf(rules[direction], direction)) {
        // A column that the model leaves out never changes.
        if (direction === "immutable" && this.leftOut.includes(name)) continue;
        const at =
          direction === "immutable"
            ? indexOfColumn(this.#names, name)
            : this.#ordered(name, `be ${spoken}`);
        if ((given.get(at) ?? spoken) !== spoken)
          throw contradiction(
            `${quote(name)} is both ${given.get(at)} and ${spoken}. Keep one of them.`,
          );
        given.set(at, spoken);
        const column = this.columns[at];
        column.canRise &&= direction === "increaseOnly";
        column.canFall &&= direction === "decreaseOnly";
        column.fixed = !column.canRise && !column.canFall;
      }
    }
  }

  #ordered(name: string, deed: string): number {
    const at = indexOfColumn(this.#names, name);
    if (this.features[at].ordered) return at;
    throw invalidData(
      `Column ${quote(name)} cannot ${deed}, as its labels have no order. List them from the lowest up in ${option("order")} when training.`,
    );
  }
}

/**
 * @param sets - They all hold, so a later one can only narrow an earlier one, lift a default or set a price.
 * @param derived - The columns that a formula gives.
 */
export function readLimits(
  features: readonly Feature[],
  sets: readonly RecourseRules[],
  leftOut: readonly string[] = [],
  derived: readonly number[] = [],
): Limits {
  const reader = new LimitReader(features, leftOut);
  for (const rules of sets) reader.add(rules);
  const held = reader.holdPersonalColumns();
  reader.holdDerivedColumns(derived);
  const { columns, links, bounds, maxChanges } = reader;
  return { columns, links, bounds, maxChanges, held };
}
