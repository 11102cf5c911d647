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
import type { AnyRow } from "@tracta/data";
import { type CellValue, parseCell } from "@tracta/data";
import type { Feature } from "../space/features.js";
import { type Hold, holdOf } from "./personal.js";

/** What an answer may change. No answer breaks any of them. */
export interface RecourseRules<Row = AnyRow> {
  /** Frees columns that are held by default: sex, race, birth and the like never change, and age only rises. */
  readonly changeable?: readonly (keyof Row & string)[];
  readonly immutable?: readonly (keyof Row & string)[];
  /** For numbers, dates and ordered categories. */
  readonly increaseOnly?: readonly (keyof Row & string)[];
  readonly decreaseOnly?: readonly (keyof Row & string)[];
  /** Where a cell must end up, even if it starts elsewhere. Both ends are included. */
  readonly ranges?: {
    readonly [Name in keyof Row]?: { readonly atLeast?: CellValue; readonly atMost?: CellValue };
  };
  /** The labels that a category may end up with. */
  readonly labels?: { readonly [Name in keyof Row]?: readonly CellValue[] };
  /** The effect may rise only if the cause rises too. */
  readonly causes?: readonly {
    readonly cause: keyof Row & string;
    readonly effect: keyof Row & string;
  }[];
  readonly maxChanges?: number;
}

export interface ColumnLimits {
  fixed: boolean;
  canRise: boolean;
  canFall: boolean;
  low: number;
  high: number;
  labels?: number[];
}

export interface Link {
  readonly cause: number;
  readonly effect: number;
}

export interface Limits {
  readonly columns: readonly Readonly<ColumnLimits>[];
  readonly links: readonly Link[];
  readonly maxChanges: number;
  /** The columns that are held by default, by name. */
  readonly held: Readonly<Record<string, Hold>>;
}

const DIRECTIONS = ["immutable", "increaseOnly", "decreaseOnly"] as const;
const SPOKEN = {
  immutable: "immutable",
  increaseOnly: "increase-only",
  decreaseOnly: "decrease-only",
};
const CAP = { maxChanges: { type: "integer", min: 0, description: "The most changes." } } as const;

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
    }));
  }

  add(rules: RecourseRules): void {
    checkOptionNames("the rules", rules, [
      ...DIRECTIONS,
      "changeable",
      "ranges",
      "labels",
      "causes",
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
      checkOptionNames("a causal rule", link, ["cause", "effect"]);
      const [cause, effect] = [link.cause, link.effect].map((name) => this.#ordered(name, "rise"));
      if (cause === effect)
        throw invalidOption(`Column ${quote(link.cause)} cannot be its own cause.`);
      this.links.push({ cause, effect });
    }
    const { maxChanges = Infinity } = readSettings("the rules", CAP, {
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
      return [[this.#names[at], column.fixed ? "immutable" : hold]];
    });
    return Object.fromEntries(held);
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

/** @param sets - They all hold, so a later one can only narrow an earlier one, or lift a default. */
export function readLimits(
  features: readonly Feature[],
  sets: readonly RecourseRules[],
  leftOut: readonly string[] = [],
): Limits {
  const reader = new LimitReader(features, leftOut);
  for (const rules of sets) reader.add(rules);
  const held = reader.holdPersonalColumns();
  const { columns, links, maxChanges } = reader;
  return { columns, links, maxChanges, held };
}
