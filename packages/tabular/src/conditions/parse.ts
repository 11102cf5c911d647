/** Turns conditions into cases of a model's fields. */
import { quote, TractaError } from "@tracta/core";
import type { Layout } from "../columns/layout.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import type { Case } from "../encodings/case.js";
import { type Expression, fieldsOf } from "../encodings/expression.js";
import { between, fromWeights } from "../encodings/ranges.js";
import { aboutIn, rangesAbout, readAbout } from "./about.js";
import {
  type Alternatives,
  type Clause,
  clausesOf,
  type DatePart,
  isOtherColumn,
  listOf,
  SIGNS,
} from "./conditions.js";
import { DATE_PARTS, partRanges } from "./date-parts.js";
import type { Logic } from "./logic.js";
import { readExpression, relationTest } from "./relations.js";
import { impose, split, type Test } from "./split.js";
import { isInstant, labelWeights, numberRanges, readExtent } from "./values.js";

export interface ParsedConditions {
  /** The columns whose values they speak of. */
  readonly columns: readonly number[];
  /** The flags that they take to be 1, as they speak of those columns' values. */
  readonly filled: readonly number[];
  /** By column, the numbers that were given, before they snapped to the grid. */
  readonly values: ReadonlyMap<number, readonly number[]>;
  /** Whether they have soft evidence, with which a "probability" may pass 1. */
  readonly soft: boolean;
  /** The disjoint parts of some cases, which stay as they are, in which the conditions hold. */
  narrow(cases: readonly Case[]): Case[];
}

/** A column, or a part of one such as `pickup.hour`. A column of that very name wins. */
export function readSubject(
  layout: Layout,
  name: string,
): { column: number; part?: DatePart | "empty" } {
  const [, stem, part] =
    layout.find(name) === undefined ? (/^(.*)\.(\w+)$/s.exec(String(name).trim()) ?? []) : [];
  const column = stem === undefined ? undefined : layout.find(stem);
  if (column === undefined) return { column: layout.indexOf(name) };
  const parts = [
    "empty",
    ...(layout.columns[column].kind === "date" ? Object.keys(DATE_PARTS) : []),
  ];
  if (parts.includes(part)) return { column, part: part as DatePart | "empty" };
  throw new TractaError(
    "unknown-column",
    `Column ${quote(stem)} has no part ${quote(part)}. Its parts are: ${parts.join(", ")}.`,
  );
}

function emptyTest(flag: number, { name, operator, operand }: Clause): Test {
  const text = String(listOf(operand)).trim().toLowerCase();
  const isEmpty = ["yes", "true", "1"].includes(text);
  if (
    (operator !== "is" && operator !== "not") ||
    (!isEmpty && !["no", "false", "0"].includes(text))
  )
    throw new TractaError("invalid-data", `${quote(name)} is either yes or no.`);
  const state = Number(isEmpty !== (operator === "is"));
  return { field: flag, ranges: between(state, state) };
}

/** One clause's test, and the columns whose values it speaks of. */
interface Reading {
  readonly test: Logic<Test>;
  readonly columns: readonly number[];
}

class Parser {
  readonly values = new Map<number, number[]>();
  /** Given values of columns without a grid, which make densities. */
  readonly points = new Map<number, number>();
  soft = false;

  constructor(
    readonly layout: Layout,
    readonly snap: boolean,
  ) {}

  read(clause: Clause | Alternatives, nested: boolean): Reading {
    if ("or" in clause) return this.#alternatives(clause);
    const { layout } = this;
    const { column, part } = readSubject(layout, clause.name);
    if (part && clause.operator === "about")
      throw new TractaError(
        "invalid-option",
        `${quote(clause.name)} takes no rough value. Give limits.`,
      );
    if (part === "empty")
      return { test: emptyTest(layout.graph.flagOf(column), clause), columns: [] };
    if (part) {
      const dates = layout.columns[column] as MeasuredColumn;
      const ranges = partRanges(dates, layout.scales[column] as Scale, part, clause);
      return { test: { field: column, ranges }, columns: [column] };
    }
    const { operator, operand } = clause;
    if (isOtherColumn(operand)) {
      const right = readExpression(operand.column, layout.columns);
      if (!right) layout.indexOf(operand.column);
      return this.#relation(column, clause, right as Expression);
    }
    const own = layout.columns[column];
    const isRough = operator === "about" || (operator === "is" && own.kind !== "category");
    const about = isRough && aboutIn(operand);
    if ((operator === "weights" || about) && nested)
      throw new TractaError(
        "invalid-option",
        'Soft evidence cannot stand among the alternatives of "or". Put it beside them.',
      );
    if (about && own.kind !== "category") {
      const [low, high] = own.bulk ?? own.range ?? [0, 0];
      const ranges = rangesAbout(layout.scales[column] as Scale, readAbout(own, about, high - low));
      return { test: { field: column, ranges }, columns: [column] };
    }
    try {
      return { test: this.#constant(column, clause, nested), columns: [column] };
    } catch (error) {
      const [text, ...more] = listOf(operand);
      const right =
        typeof text === "string" && more.length === 0 && readExpression(text, layout.columns);
      if (!right) throw error;
      return this.#relation(column, clause, right);
    }
  }

  #relation(column: number, { operator }: Clause, right: Expression): Reading {
    const sign = SIGNS[operator as keyof typeof SIGNS] ?? "=";
    return {
      test: relationTest(this.layout, column, sign, right),
      columns: [column, ...fieldsOf(right)],
    };
  }

  #constant(field: number, clause: Clause, nested: boolean): Logic<Test> {
    const column = this.layout.columns[field];
    const { operator, operand } = clause;
    this.soft ||= operator === "weights";
    if (column.kind === "category")
      return { field, ranges: fromWeights(labelWeights(column, operator, operand)) };
    const scale = this.layout.scales[field] as Scale;
    if (operator === "is" && this.snap && !nested) {
      const extents = Array.from(new Set(listOf(operand)), (value) => readExtent(column, value));
      const values = extents.map(({ start }) => start);
      if (column.kind !== "date") this.values.set(field, values);
      const single =
        values.length === 1 && Number.isFinite(values[0]) && isInstant(scale, extents[0]);
      if (single && !scale.discrete && !this.points.has(field)) {
        this.points.set(field, scale.encode(values[0]));
        return { all: [] };
      }
    }
    return { field, ranges: numberRanges(column, scale, clause, this.snap) };
  }

  /** A column counts as filled throughout only if every alternative speaks of its value. */
  #alternatives({ or }: Alternatives): Reading {
    const branches = or.map((clauses) => clauses.map((clause) => this.read(clause, true)));
    const named = branches.map((readings) => new Set(readings.flatMap(({ columns }) => columns)));
    const any = branches.map((readings, at) => {
      const flags = [...named[at]].flatMap((column) => this.layout.tellingFlagOf(column) ?? []);
      const filled = flags.map((field) => ({ field, ranges: between(1, 1) }));
      return { all: [...readings.map(({ test }) => test), ...filled] };
    });
    return {
      test: { any },
      columns: [...named[0]].filter((column) => named.every((own) => own.has(column))),
    };
  }
}

/** @param role - A given value snaps to its column's grid; as an event it must be on it. */
export function parseConditions(
  layout: Layout,
  conditions: unknown,
  role: "event" | "given",
): ParsedConditions {
  const parser = new Parser(layout, role === "given");
  const readings = clausesOf(conditions).map((clause) => parser.read(clause, false));
  const columns = new Set(readings.flatMap((reading) => reading.columns));
  const filled = [...columns].flatMap((column) => layout.tellingFlagOf(column) ?? []);
  const tests = readings.map(({ test }) => test);
  const statement = { all: tests.filter((test) => !("field" in test)) };

  function narrowOne(original: Case): Case[] {
    const known = original.copy();
    const possible =
      [...parser.points].every(([field, point]) => known.fix(field, point)) &&
      filled.every((flag) => known.fix(flag, 1)) &&
      tests.every((test) => !("field" in test) || impose(known, test));
    return possible ? split(known, statement) : [];
  }
  return {
    columns: [...columns],
    filled,
    values: parser.values,
    soft: parser.soft,
    narrow: (cases) => cases.flatMap(narrowOne),
  };
}
