/** What a model needs of its rules beyond the zeros in its circuit. It is loaded on demand. */
import type { Cell, Evidence } from "@tracta/circuits";
import { quote, TractaError } from "@tracta/core";
import type { Table } from "@tracta/data";
import { type Cells, type EncodedRows, isEmpty } from "../columns/encode.js";
import type { ModelColumn } from "../columns/model-column.js";
import type { Warn } from "../warnings.js";
import { areRules, type KeptRule } from "./rule.js";
import { RuleSet } from "./rule-set.js";
import { RuledScale } from "./ruled-scale.js";
import { Violations } from "./violations.js";

const IMPOSSIBLE: Cell = { ranges: [] };

export class ModelRules {
  readonly set: RuleSet;
  /** By slot, the variable. */
  readonly indexes: readonly number[];
  /** By variable, for each number that a rule names. */
  readonly scales = new Map<number, RuledScale>();

  constructor(
    readonly rules: readonly KeptRule[],
    readonly columns: readonly ModelColumn[],
  ) {
    if (!areRules(rules))
      throw new TractaError(
        "invalid-model",
        "The model is not valid: its rules are malformed. Make it again.",
      );
    this.set = new RuleSet(rules, columns);
    this.indexes = this.set.zones.map(({ column }) => columns.indexOf(column));
    for (const [slot, { column, cuts }] of this.set.zones.entries()) {
      if (column.kind !== "category")
        this.scales.set(this.indexes[slot], new RuledScale(column, cuts));
    }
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
   * The circuit knows neither unseen labels nor values in a zone between two points of the grid.
   * This rules out each row with either that breaks a rule, and narrows the others' empty cells.
   *
   * @param evidence - The encoded rows, or those of them at `rows` with some cells filled in.
   */
  narrow(evidence: Evidence, { table, unseen }: EncodedRows, rows?: Int32Array): Evidence {
    const { indexes, scales } = this;
    const gappy = [...scales.values()].some(({ starts }) =>
      starts.some((start, at) => start === starts[at + 1]),
    );
    if (!gappy && !indexes.some((index) => unseen.has(index))) return evidence;
    const set = this.#setFor(table);
    const rowAt = set.reader(table);
    const columns = [...evidence.columns];
    const cellAt = (slot: number, at: number): number | null => {
      const cells = evidence.columns[indexes[slot]] as Cells | undefined;
      return cells && !isEmpty(cells, at) ? cells[at] : null;
    };
    const write = (slot: number, at: number, cell: Cell): void => {
      const index = indexes[slot];
      if (!Array.isArray(columns[index]))
        columns[index] = Array.from({ length: evidence.rows }, (_, row) => cellAt(slot, row));
      (columns[index] as Cell[])[at] = cell;
    };
    for (let at = 0; at < evidence.rows; at++) {
      const zones = rowAt(rows?.[at] ?? at);
      if (zones.every((zone, slot) => zone < 0 || this.#knows(slot, zone))) continue;
      for (const [slot, index] of indexes.entries()) {
        const point = zones[slot] < 0 ? cellAt(slot, at) : null;
        if (point !== null)
          zones[slot] = set.zones[slot].zoneOf(scales.get(index)?.decode(point) ?? point);
      }
      if (!set.allows(zones)) {
        write(0, at, IMPOSSIBLE);
        continue;
      }
      for (const [slot, index] of indexes.entries()) {
        if (zones[slot] >= 0) continue;
        const startOf = (zone: number): number => scales.get(index)?.starts[zone] ?? zone;
        const ranges = set
          .openZones(zones, slot)
          .map((zone) => ({ low: startOf(zone), high: startOf(zone + 1) - 1 }));
        write(slot, at, { ranges });
      }
    }
    return { rows: evidence.rows, columns };
  }

  /** Whether the circuit has states or points for a zone. */
  #knows(slot: number, zone: number): boolean {
    return (
      this.scales.get(this.indexes[slot])?.hasPoints(zone) ?? zone < this.set.zones[slot].count
    );
  }

  /** The rules on a table whose categories list the model's labels, and then any others. */
  #setFor(table: Table<unknown>): RuleSet {
    const columns = this.set.zones.map(({ column }) => {
      const own = table.has(column.name) && table.column(column.name);
      return own && own.kind === "category"
        ? { name: own.name, kind: own.kind, labels: own.labels }
        : column;
    });
    return new RuleSet(this.rules, columns, (slot, zone) => this.#knows(slot, zone));
  }
}
