/** The rules of one fit: checked against the rows as those are read, then handed to the learner. */
import type { Bins, Formula, Ranges, Variable } from "@tracta/circuits";
import { type Task, TractaError } from "@tracta/core";
import type { ColumnSchema, Table } from "@tracta/data";
import { cellsOf } from "../columns/cells.js";
import { conform } from "../columns/encode.js";
import { type LeftOutColumn, unknownColumn } from "../columns/left-out.js";
import type { ModelColumn } from "../columns/model-column.js";
import { type Logic, leavesOf, mapLeaves } from "../conditions/logic.js";
import { readExpression } from "../conditions/relations.js";
import { trySplit } from "../conditions/split.js";
import { Case } from "../encodings/case.js";
import type { Field } from "../encodings/field.js";
import { fromWeights } from "../encodings/ranges.js";
import type { FitOptions } from "../fitting/options.js";
import { chooseColumns } from "../fitting/training-rows.js";
import type { Warn } from "../warnings.js";
import { ModelRules } from "./model-rules.js";
import { readConstraints, readRules } from "./read.js";
import { type Comparison, type KeptRule, within } from "./rule.js";
import { RuleSet, type Test } from "./rule-set.js";
import { cutBins } from "./ruled-scale.js";
import { listRules, Violations } from "./violations.js";
import { resolve } from "./zones.js";

/** Every question sums over the cases of the rules, so more of them belong in the circuit itself. */
const MOST_CASES = 512;

/** Looks at a rule, in each search for a row that keeps them all. */
const CONTRADICTION_BUDGET = 1e6;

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
  for (const { column, sign, values, relation } of rules.flatMap(({ statement }) =>
    leavesOf(statement),
  )) {
    for (const value of sign === "=" && !relation ? values : [])
      named.get(column)?.add(String(value));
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
  #columns: readonly ModelColumn[] = [];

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
    this.#columns = columns;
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

  /** After `screen`: whether they make few enough cases for any learner's circuit to be cut to them. */
  get areFew(): boolean {
    const { zones, logic } = new RuleSet(this.#rules, this.#columns);
    const fields = zones.map(
      ({ count }, index): Field => ({ role: "zone", index, source: index, states: count }),
    );
    const all = logic.map((own) =>
      mapLeaves(own, ({ slot, at }: Test) => ({
        field: slot,
        ranges: fromWeights(zones[slot].verdicts[at]),
      })),
    );
    return trySplit(new Case(fields), { all }, MOST_CASES) !== undefined;
  }

  /** The rules on the model's columns. */
  open(
    columns: readonly ModelColumn[],
    leftOut: readonly LeftOutColumn[],
    inCircuit: boolean,
  ): ModelRules {
    this.#leftOut = leftOut;
    this.#resolve(columns, true);
    return new ModelRules(this.#rules, columns, inCircuit);
  }

  /** @param lenient - Whether a label that its column lacks is kept as it is. */
  #resolve(columns: readonly ModelColumn[], lenient: boolean): KeptRule[] {
    const byName = new Map(columns.map((column) => [column.name, column]));
    function resolveOne(comparison: Comparison, column: ModelColumn): Logic<Comparison> {
      if (comparison.relation) return comparison;
      const { sign, values } = comparison;
      try {
        return resolve(comparison, column);
      } catch (error) {
        const isRelation = values.length === 1 && readExpression(String(values[0]), columns);
        if (isRelation) return { ...comparison, column: column.name, relation: true };
        if (!lenient || column.kind !== "category" || sign !== "=") throw error;
      }
      const labels = values.flatMap((value) => {
        try {
          return (resolve({ ...comparison, values: [value] }, column) as Comparison).values;
        } catch {
          // A later chunk may have the label.
          return String(value);
        }
      });
      return { ...comparison, column: column.name, values: labels };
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

/** For a learner that obeys rules: bins with an edge at each threshold, and the rules on them. */
export function stateForLearner(
  rules: ModelRules,
  variables: readonly Variable[],
): { variables: Variable[]; rules: Formula[] } {
  const cut = variables.map((variable, index): Variable => {
    const starts = rules.scales.get(index)?.starts;
    if (!starts) return variable;
    return { kind: "integer", bins: cutBins((variable as { bins: Bins }).bins, starts) };
  });
  const formulas = rules.onConstants.map((logic) =>
    mapLeaves(
      logic,
      ({ field, ranges }: { field: number; ranges: Ranges }): Formula => ({
        variable: field,
        ranges: ranges.map(({ low, high }) => ({ low, high })),
      }),
    ),
  );
  return { variables: cut, rules: formulas };
}
