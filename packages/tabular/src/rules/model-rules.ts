/** A model's rules, as tests of its fields. The code is loaded on demand. */

import type { Ranges } from "@tracta/circuits";
import { quote, TractaError } from "@tracta/core";
import type { Table } from "@tracta/data";
import type { EncodedRows } from "../columns/cells.js";
import type { ModelColumn } from "../columns/model-column.js";
import { type Logic, leavesOf, mapLeaves } from "../conditions/logic.js";
import { type FieldLayout, relationTest, SIGNS_OF } from "../conditions/relations.js";
import type { Test } from "../conditions/split.js";
import type { Case } from "../encodings/case.js";
import { linearTerm, negate } from "../encodings/expression.js";
import { fromWeights } from "../encodings/ranges.js";
import type { Draft } from "../facts/finder.js";
import type { Warn } from "../warnings.js";
import { areRules, type KeptRule } from "./rule.js";
import { RuleSet, type Test as ZoneTest } from "./rule-set.js";
import { RuledScale } from "./ruled-scale.js";
import { Violations } from "./violations.js";

export class ModelRules {
  readonly set: RuleSet;
  /** By slot, the column, or -1 for a comparison of columns. */
  readonly indexes: readonly number[];
  /** By column, for each number that a rule compares with a constant. */
  readonly scales = new Map<number, RuledScale>();

  /** @param inCircuit - Whether the circuit's own zeros keep the rules that compare no columns. */
  constructor(
    readonly rules: readonly KeptRule[],
    readonly columns: readonly ModelColumn[],
    readonly inCircuit: boolean,
  ) {
    if (!areRules(rules))
      throw new TractaError(
        "invalid-model",
        "The model is not valid: its rules are malformed. Make it again.",
      );
    this.set = new RuleSet(rules, columns);
    this.indexes = this.set.zones.map(({ column }) => columns.indexOf(column));
    for (const [slot, { column, cuts }] of this.set.zones.entries()) {
      if (column.kind !== "category" && this.indexes[slot] >= 0)
        this.scales.set(this.indexes[slot], new RuledScale(column, cuts));
    }
  }

  get comparesColumns(): boolean {
    return this.set.differences.size > 0;
  }

  /** Whether the model is its circuit cut to the rules, and scaled up to sum to 1. */
  get truncates(): boolean {
    return !this.inCircuit || this.comparesColumns;
  }

  /** The comparisons of columns that hold in every row. */
  get relations(): Draft["relations"] {
    const conjuncts = this.set.logic.flatMap((logic) => ("all" in logic ? logic.all : [logic]));
    return conjuncts.flatMap((logic) => {
      const difference = "slot" in logic ? this.set.differences.get(logic.slot) : undefined;
      if (!difference) return [];
      const { left, sign, right } = difference;
      return { difference: [linearTerm(left), ...negate(right)], signs: SIGNS_OF[sign] };
    });
  }

  /** The rules that compare no columns, as ranges of the columns' points. */
  get onConstants(): Logic<{ field: number; ranges: Ranges }>[] {
    const plain = this.set.logic.filter((logic) => !this.#isRelational(logic));
    return plain.map((logic) => mapLeaves(logic, (test: ZoneTest) => this.#constantTest(test)));
  }

  /** What each question must still be cut to. */
  statement(layout: FieldLayout): Logic<Test> | undefined {
    if (!this.truncates) return undefined;
    const { logic, differences } = this.set;
    const tests = new Map<string, Test>();
    const testOf = (test: ZoneTest): Test => {
      const key = `${test.slot} ${test.at}`;
      const difference = differences.get(test.slot);
      const known =
        tests.get(key) ??
        (difference
          ? relationTest(layout, difference.left, difference.sign, difference.right)
          : this.#constantTest(test));
      tests.set(key, known);
      return known;
    };
    const open = logic.filter((own) => !this.inCircuit || this.#isRelational(own));
    return { all: open.map((own) => mapLeaves(own, testOf)) };
  }

  /** The rows of a table, read as the model reads them, that keep the rules. */
  screen(table: Table<unknown>, noun: string, drop: boolean, warn: Warn): Table<unknown> {
    const violations = new Violations(noun);
    const kept = violations.check(this.#setFor(table), table);
    violations.conclude(drop, warn);
    return kept ? table.take(kept) : table;
  }

  /**
   * For a column that has gained labels after its first `known`: for each label, the known ones that
   * no rule tells from it. Undefined if no rule names the column.
   */
  standIns(index: number, known: number): number[][] | undefined {
    const zones = this.set.zones[this.indexes.indexOf(index)];
    if (zones?.column.kind !== "category") return undefined;
    const { name, labels } = zones.column;
    const alike: number[][] = [];
    for (const group of zones.groups()) {
      const old = group.filter((state) => state < known);
      if (old.length === 0) {
        throw new TractaError(
          "unsupported",
          `Column ${quote(name)} cannot take the new label ${quote(labels[group[0]])}, as the rules treat it like none of its others. Fit a new model to all the rows.`,
        );
      }
      for (const state of group) alike[state] = old;
    }
    return alike;
  }

  /**
   * Points show neither unseen labels nor values in a zone between two points of the grid. This gives
   * what rules out each row with either that breaks a rule, and narrows the others' empty cells.
   */
  narrower({ table, unseen }: EncodedRows): ((known: Case, row: number) => void) | undefined {
    const { indexes, scales } = this;
    const gappy = [...scales.values()].some(({ starts }) =>
      starts.some((start, at) => start === starts[at + 1]),
    );
    if (!gappy && !this.comparesColumns && !indexes.some((index) => unseen.has(index)))
      return undefined;
    const set = this.#setFor(table);
    const rowAt = set.reader(table);
    return (known, row) => {
      const zones = rowAt(row);
      const shown = zones.every((zone, slot) => zone < 0 || this.#knows(slot, zone));
      if (shown && !this.comparesColumns) return;
      if (!set.allows(zones)) return void known.weigh(0);
      for (const [slot, index] of indexes.entries()) {
        if (shown || index < 0 || zones[slot] >= 0) continue;
        const open = new Uint8Array(set.zones[slot].count);
        for (const zone of set.openZones(zones, slot)) open[zone] = 1;
        known.restrict(index, scales.get(index)?.rangesOf(open) ?? fromWeights(open));
      }
    };
  }

  #isRelational(logic: Logic<ZoneTest>): boolean {
    return leavesOf(logic).some(({ slot }) => this.set.differences.has(slot));
  }

  #constantTest({ slot, at }: ZoneTest): { field: number; ranges: Ranges } {
    const field = this.indexes[slot];
    const verdict = this.set.zones[slot].verdicts[at];
    return { field, ranges: this.scales.get(field)?.rangesOf(verdict) ?? fromWeights(verdict) };
  }

  /** Whether the model has points for a zone. */
  #knows(slot: number, zone: number): boolean {
    return (
      this.scales.get(this.indexes[slot])?.hasPoints(zone) ?? zone < this.set.zones[slot].count
    );
  }

  /** The rules on a table whose categories list the model's labels, and then any others. */
  #setFor(table: Table<unknown>): RuleSet {
    const columns = this.columns.map((column) => {
      const own = table.has(column.name) && table.column(column.name);
      return own && own.kind === "category"
        ? { name: own.name, kind: own.kind, labels: own.labels }
        : column;
    });
    return new RuleSet(this.rules, columns, (slot, zone) => this.#knows(slot, zone));
  }
}
