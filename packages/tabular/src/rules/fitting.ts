/** The rules of one fit: checked against the rows as those are read, then handed to the learner. */
import type { Formula, Variable } from "@tracta/circuits";
import { type Task, TractaError } from "@tracta/core";
import type { ColumnSchema, Table } from "@tracta/data";
import { cellsOf, conform } from "../columns/encode.js";
import { Layout, type LeftOutColumn, unknownColumn } from "../columns/layout.js";
import type { ModelColumn } from "../columns/model-column.js";
import type { FitOptions } from "../fitting/options.js";
import { chooseColumns } from "../fitting/training-rows.js";
import type { Warn } from "../warnings.js";
import { ModelRules } from "./model-rules.js";
import { readConstraints, readRules } from "./read.js";
import { type Comparison, type KeptRule, leavesOf, mapLeaves, within } from "./rule.js";
import { RuleSet, type Test } from "./rule-set.js";
import { cutBins } from "./ruled-scale.js";
import { listRules, Violations } from "./violations.js";
import { resolve } from "./zones.js";

/** Looks at a rule, in each search for a row that keeps them all. */
const CONTRADICTION_BUDGET = 1e6;

/** Runs of neighbouring zones in which a verdict holds, as ranges of points. */
function rangesOf(
  verdict: Uint8Array,
  startOf: (zone: number) => number,
): { low: number; high: number }[] {
  const ranges: { low: number; high: number }[] = [];
  for (const [zone, holds] of verdict.entries()) {
    const [low, high] = [startOf(zone), startOf(zone + 1) - 1];
    if (!holds || low > high) continue;
    if (ranges.at(-1)?.high === low - 1) ranges[ranges.length - 1].high = high;
    else ranges.push({ low, high });
  }
  return ranges;
}

/** An empty cell may stand for a label that a rule names, though only a later chunk has it. */
function withNamedLabels(
  columns: readonly ModelColumn[],
  rules: readonly KeptRule[],
): ModelColumn[] {
  const named = new Map(
    columns.map((column) => [
      column.name,
      new Set(column.kind === "category" ? column.labels : []),
    ]),
  );
  for (const { column, sign, values } of rules.flatMap(({ statement }) => leavesOf(statement))) {
    for (const value of sign === "=" ? values : []) named.get(column)?.add(String(value));
  }
  return columns.map((column) =>
    column.kind === "category"
      ? { ...column, labels: [...(named.get(column.name) ?? [])] }
      : column,
  );
}

export class FitRules {
  #rules: readonly KeptRule[];
  #leftOut: readonly LeftOutColumn[] = [];

  constructor(
    readonly options: FitOptions,
    readonly drop: boolean,
  ) {
    this.#rules = readRules(options.rules ?? []);
  }

  /** Passes on the rows that keep the rules. After the last, it reports whatever was wrong. */
  async *screen(
    chunks: AsyncIterable<Table<unknown>>,
    ignore: readonly string[],
    { task, warn }: { task: Task; warn: Warn },
  ): AsyncGenerator<Table<unknown>> {
    const violations = new Violations("Data row");
    const labels = new Map<string, Set<string>>();
    let schema: ColumnSchema[] | undefined;
    for await (const chunk of chunks) {
      if (chunk.rowCount === 0) continue;
      if (!schema) {
        ({ schema, leftOut: this.#leftOut } = chooseColumns(chunk, ignore));
        const { constraints } = this.options;
        if (constraints !== undefined)
          this.#rules = [...this.#rules, ...readConstraints(constraints, chunk.schema)];
      }
      const table = conform(chunk, schema);
      for (const column of table.columns) {
        if (column.kind !== "category") continue;
        const seen = labels.get(column.name) ?? new Set();
        for (const code of new Set(cellsOf(column))) if (code >= 0) seen.add(column.labels[code]);
        labels.set(column.name, seen);
      }
      const columns = table.schema as ModelColumn[];
      const rules = this.#resolve(columns, true);
      const kept = violations.check(new RuleSet(rules, withNamedLabels(columns, rules)), table);
      await task.pause();
      yield kept ? chunk.take(kept) : chunk;
    }
    if (!schema) return;
    const columns = (schema as ModelColumn[]).map((column) => {
      const seen = [...(labels.get(column.name) ?? [])];
      const flag = seen.every((label) => label === "0" || label === "1");
      return column.kind === "category"
        ? { ...column, labels: flag ? ["0", "1"] : seen.sort() }
        : column;
    });
    this.#rules = this.#resolve(columns, false);
    const set = new RuleSet(this.#rules, columns);
    const clashing = set.blame(new Int32Array(set.zones.length).fill(-1), CONTRADICTION_BUDGET);
    if (clashing.length > 0) {
      const problem =
        clashing.length > 1
          ? `The rules ${listRules(clashing)} contradict each other`
          : `The rule ${listRules(clashing)} can never hold`;
      throw new TractaError(
        "invalid-data",
        `${problem}, so no row is possible. Correct or remove ${clashing.length > 1 ? "one" : "it"}.`,
      );
    }
    violations.conclude(this.drop, warn);
  }

  /** Gives the bins an edge at each threshold, and states the rules in the circuit's terms. */
  constrain({ columns, variables, leftOut }: Layout): { layout: Layout; formulas: Formula[] } {
    this.#leftOut = leftOut;
    this.#resolve(columns, true);
    const rules = new ModelRules(this.#rules, columns);
    const cut = variables.map((variable, index): Variable => {
      const starts = rules.scales.get(index)?.starts;
      if (!starts) return variable;
      if (variable.kind === "integer" && variable.bins)
        return { ...variable, bins: cutBins(variable.bins, starts) };
      throw new TractaError(
        "unsupported",
        "A number that a rule names needs histogram leaves. Leave the leaf to the learner.",
      );
    });
    const formulas = rules.set.logic.map((logic) =>
      mapLeaves(logic, ({ slot, at }: Test): Formula => {
        const variable = rules.indexes[slot];
        const starts = rules.scales.get(variable)?.starts;
        return {
          variable,
          ranges: rangesOf(rules.set.zones[slot].verdicts[at], (zone) => starts?.[zone] ?? zone),
        };
      }),
    );
    return { layout: new Layout(columns, cut, leftOut, rules), formulas };
  }

  /** @param lenient - Whether a label that its column lacks is kept as it is. */
  #resolve(columns: readonly ModelColumn[], lenient: boolean): KeptRule[] {
    const byName = new Map(columns.map((column) => [column.name, column]));
    function resolveOne(comparison: Comparison, column: ModelColumn): Comparison {
      if (!lenient || column.kind !== "category" || comparison.sign !== "=")
        return resolve(comparison, column);
      const values = comparison.values.flatMap((value) => {
        try {
          return resolve({ ...comparison, values: [value] }, column).values;
        } catch {
          return String(value);
        }
      });
      return { ...comparison, column: column.name, values };
    }
    return this.#rules.map((rule) => {
      const statement = mapLeaves(rule.statement, (comparison: Comparison) =>
        within(rule, () => {
          const column = byName.get(comparison.column.trim().normalize());
          if (column) return resolveOne(comparison, column);
          throw unknownColumn(comparison.column, [...byName.keys()], this.#leftOut);
        }),
      );
      return { ...rule, statement };
    });
  }
}
