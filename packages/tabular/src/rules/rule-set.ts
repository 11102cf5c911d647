import type { Table } from "@tracta/data";
import { cellsOf } from "../columns/cells.js";
import { unknownColumn } from "../columns/left-out.js";
import type { ModelColumn } from "../columns/model-column.js";
import { type Logic, mapLeaves } from "../conditions/logic.js";
import { Difference } from "./difference.js";
import { type Comparison, type KeptRule, within } from "./rule.js";
import { Zones } from "./zones.js";

/** A comparison, as its verdict in each zone of one of the ruled columns. */
export interface Test {
  readonly slot: number;
  readonly at: number;
}

const [FALSE, OPEN, TRUE] = [0, 1, 2];

/** A search for a completion gives up, and assumes one, after this many looks at a rule. */
const ROW_BUDGET = 20_000;

/** Resolved rules on given columns. A row is a zone for each ruled column, or -1 if it is empty. */
export class RuleSet {
  /** The columns that the rules name. A column's place here is its slot. */
  readonly zones: readonly Zones[];
  readonly logic: readonly Logic<Test>[];
  /** By slot, the groups of zones that an empty cell may stand for. */
  readonly choices: readonly (readonly number[])[][];
  /** By slot, for one that compares columns and so is no column itself. */
  readonly differences = new Map<number, Difference>();
  #budget = 0;
  /** Set by `#judge`: how many tests it met on empty cells, and the slot of one. */
  #unknowns = 0;
  #unknown = -1;

  /** @param possible - Whether an empty cell may stand for a zone. */
  constructor(
    readonly rules: readonly KeptRule[],
    columns: readonly ModelColumn[],
    possible: (slot: number, zone: number) => boolean = () => true,
  ) {
    const byName = new Map(columns.map((column) => [column.name, column]));
    const slots = new Map<
      string,
      { slot: number; known: Map<string, number>; list: Comparison[] }
    >();
    this.logic = rules.map((rule) =>
      mapLeaves(rule.statement, (written: Comparison): Test => {
        const difference = written.relation
          ? within(rule, () => new Difference(written, columns))
          : undefined;
        if (difference) byName.set(difference.column.name, difference.column);
        const comparison = difference
          ? { column: difference.column.name, sign: written.sign, values: [0] }
          : written;
        const { column, sign, values } = comparison;
        if (!byName.has(column)) {
          within(rule, () => {
            throw unknownColumn(column, [...byName.keys()]);
          });
        }
        const entry = slots.get(column) ?? {
          slot: slots.size,
          known: new Map<string, number>(),
          list: [],
        };
        slots.set(column, entry);
        if (difference) this.differences.set(entry.slot, difference);
        const key = sign + JSON.stringify(values);
        if (!entry.known.has(key)) entry.known.set(key, entry.list.push(comparison) - 1);
        return { slot: entry.slot, at: entry.known.get(key) as number };
      }),
    );
    this.zones = Array.from(
      slots,
      ([name, { list }]) => new Zones(byName.get(name) as ModelColumn, list),
    );
    this.choices = this.zones.map((zones, slot) =>
      zones
        .groups()
        .map((group) => group.filter((zone) => possible(slot, zone)))
        .filter(({ length }) => length > 0),
    );
  }

  /** Gives a table's rows, each in the same array. An absent column is empty. */
  reader(table: Table<unknown>): (row: number) => Int32Array {
    const cells = this.zones.map(
      ({ column: { name } }, slot) =>
        this.differences.get(slot)?.cellsOf(table) ??
        (table.has(name) ? cellsOf(table.column(name)) : undefined),
    );
    const zones = new Int32Array(cells.length);
    return (row) => {
      for (let slot = 0; slot < zones.length; slot++)
        zones[slot] = this.zones[slot].zoneOf(cells[slot]?.[row] ?? NaN);
      return zones;
    };
  }

  /** Whether the row's empty cells can be filled so that it keeps the rules. */
  allows(row: Int32Array, budget = ROW_BUDGET, logic = this.logic): boolean {
    this.#budget = budget + logic.length;
    return this.#solve(row, logic);
  }

  /** Rules that together leave the row no completion, none of them needless; none if it has one. */
  blame(row: Int32Array, budget = ROW_BUDGET): KeptRule[] {
    const { logic, rules } = this;
    if (this.allows(row, budget)) return [];
    const broken = logic.findIndex((own) => this.#judge(own, row) === FALSE);
    if (broken >= 0) return [rules[broken]];
    // The shortest run of rules that fails ends with one that is needed.
    const needed: number[] = [];
    const fails = (count: number): boolean =>
      !this.allows(row, budget, [...needed.map((at) => logic[at]), ...logic.slice(0, count)]);
    for (let high = logic.length; high > 0 && !fails(0); needed.unshift(--high)) {
      for (let low = 0; high - low > 1; ) {
        const middle = (low + high) >>> 1;
        if (fails(middle)) high = middle;
        else low = middle;
      }
    }
    return needed.map((at) => rules[at]);
  }

  /** The zones that one empty cell of a row can take. */
  openZones(row: Int32Array, slot: number): number[] {
    const open = this.choices[slot].filter(([zone]) => {
      row[slot] = zone;
      return this.allows(row);
    });
    row[slot] = -1;
    return open.flat();
  }

  #judge(logic: Logic<Test>, row: Int32Array): number {
    if ("slot" in logic) {
      const { slot, at } = logic;
      if (row[slot] >= 0) return TRUE * this.zones[slot].verdicts[at][row[slot]];
      this.#unknowns++;
      this.#unknown = slot;
      return OPEN;
    }
    if ("not" in logic) return TRUE - this.#judge(logic.not, row);
    const [parts, decisive] = "all" in logic ? [logic.all, FALSE] : [logic.any, TRUE];
    const [unknowns, unknown] = [this.#unknowns, this.#unknown];
    let verdict = TRUE - decisive;
    for (const part of parts) {
      const own = this.#judge(part, row);
      if (own === OPEN) verdict = OPEN;
      if (own !== decisive) continue;
      [this.#unknowns, this.#unknown] = [unknowns, unknown];
      return decisive;
    }
    return verdict;
  }

  /** Tries the zones of a cell of the open rule that is nearest to being settled. */
  #solve(row: Int32Array, logic: readonly Logic<Test>[]): boolean {
    const open: Logic<Test>[] = [];
    let [fewest, slot] = [Infinity, -1];
    for (const own of logic) {
      this.#unknowns = 0;
      const verdict = this.#judge(own, row);
      if (verdict === FALSE) return false;
      if (verdict === TRUE) continue;
      open.push(own);
      if (this.#unknowns < fewest) [fewest, slot] = [this.#unknowns, this.#unknown];
    }
    this.#budget -= logic.length;
    if (open.length === 0 || this.#budget < 0) return true;
    const solved = this.choices[slot].some(([zone]) => {
      row[slot] = zone;
      return this.#solve(row, open);
    });
    row[slot] = -1;
    return solved;
  }
}
