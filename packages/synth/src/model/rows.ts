/** Draws the parents and the features of one table's rows. */
import type { Random, Task } from "@tracta/core";
import { type Column, codesOrValues, createColumn, Table } from "@tracta/data";
import { range, sumOf } from "@tracta/numerics";
import type { MeasuredColumn, ModelColumn } from "@tracta/tabular";
import { gatherCells, spell } from "../cells.js";
import { contextColumns } from "./features.js";
import type { Learned } from "./learn.js";
import { apportion, calibrate, type Made, repeated, Urn } from "./parents.js";
import { FEATURE, LINK_STATES, type LinkPlan, scaledRows, type TablePlan } from "./plan.js";

export interface Making {
  readonly tables: readonly Learned[];
  readonly made: ReadonlyMap<string, Made>;
  readonly scale: number;
  readonly random: Random;
  readonly task: Task;
}

export interface Drawn {
  /** Each row's place in the whole table. */
  readonly places: Int32Array;
  /** By link, each row's parent. */
  readonly parents: readonly Int32Array[];
  readonly features: Map<string, Column>;
}

/** A row that repeats a key, or precedes its parent, is drawn again so often. */
const MOST_TRIES = 24;
const QUIET = { onWarning(): void {} };

export class RowDrawer {
  readonly count: number;
  /** By row, its owner, or -1. */
  readonly owners: Int32Array;
  readonly #learned: Learned;
  readonly #plan: TablePlan;
  readonly #making: Making;
  readonly #urns: (Urn | undefined)[];
  readonly #taken: Set<string>[];
  /** The features that the model draws. */
  readonly #own: readonly ModelColumn[];

  constructor(index: number, making: Making) {
    const { tables, made, scale, random } = making;
    this.#learned = tables[index];
    this.#plan = this.#learned.plan;
    this.#making = making;
    this.count = scaledRows(this.#plan, scale);
    this.owners = new Int32Array(this.count).fill(-1);
    this.#taken = this.#plan.unique.map(() => new Set());
    this.#own = this.#learned.model?.columns.filter(({ name }) => !name.startsWith("parent")) ?? [];
    this.#urns = this.#plan.links.map((link, at) => {
      const parent = made.get(link.table);
      if (link.way === "ahead" || !parent) return undefined;
      const name = FEATURE.children(index, at);
      const column = parent.features.get(name);
      const drawn = column ? codesOrValues(column) : new Float64Array(parent.rows);
      const linked = sumOf(link.counts.map(([children, parents]) => children * parents));
      const total = Math.round((this.count * linked) / this.#plan.rows) || 0;
      const isCopied = tables.some(({ plan }) => plan.name === link.table && plan.stored);
      const counts = isCopied ? apportion(drawn, total) : calibrate(drawn, link, total, random);
      parent.features.set(name, createColumn({ name, kind: "integer" }, counts));
      if (link.way === "owner") this.owners.set(repeated(counts));
      return new Urn(parent, counts, random);
    });
  }

  /** The rows from `start` up to `end`, without those for which no key is left. */
  async draw(start: number, end: number): Promise<Drawn> {
    const all = Int32Array.from(range(end - start), (at) => start + at);
    const parents = this.#plan.links.map(() => new Int32Array(all.length));
    const cells = this.#own.map(() => new Float64Array(all.length));
    let pending = all;
    for (let tries = 1; tries <= MOST_TRIES && pending.length > 0; tries++) {
      const attempt = await this.#attempt(pending, tries > MOST_TRIES / 2);
      const values = this.#own.map(({ name }) =>
        codesOrValues(attempt.features.get(name) as Column),
      );
      pending = pending.filter((place, row) => {
        if (!this.#admits(attempt, row, tries > MOST_TRIES / 2)) return true;
        for (const [link, own] of parents.entries())
          own[place - start] = attempt.parents[link][row];
        for (const [feature, own] of cells.entries()) own[place - start] = values[feature][row];
        return false;
      });
      await this.#making.task.pause();
    }
    const failed = new Set(pending);
    const places = all.filter((place) => !failed.has(place));
    const kept = places.map((place) => place - start);
    const columns = this.#own.map((schema, feature) =>
      createColumn(schema, gatherCells(cells[feature], kept)),
    );
    return {
      places,
      parents: parents.map((own) => kept.map((row) => own[row])),
      features: new Map(columns.map((column) => [column.name, column])),
    };
  }

  /** @param isLate - Whether these rows have often failed, so that unlikely parents get their turn. */
  async #attempt(places: Int32Array, isLate: boolean): Promise<Drawn> {
    const { links } = this.#plan;
    const owners = places.map((place) => this.owners[place]);
    const parents = links.map(({ way }) =>
      way === "owner" ? owners : new Int32Array(places.length).fill(-1),
    );
    const choose = (link: number, row: number): number =>
      this.#choose(link, parents, row, places[row], isLate);
    for (const [link, { way }] of links.entries())
      if (way === "known") parents[link] = places.map((_, row) => choose(link, row));

    const features = await this.#drawFeatures(parents, places.length);
    for (const [link, { way }] of links.entries()) {
      if (way !== "later" && way !== "ahead") continue;
      const states = features.get(FEATURE.state(link));
      parents[link] = places.map((_, row) => {
        const state = states ? LINK_STATES.indexOf(spell(states, row) ?? "") : 1;
        return state === 1 ? choose(link, row) : state === 2 ? owners[row] : -1;
      });
    }
    return { places, parents, features };
  }

  #choose(
    at: number,
    parents: readonly Int32Array[],
    row: number,
    place: number,
    isLate: boolean,
  ): number {
    const { made, tables, scale, random } = this.#making;
    const { links, name, columns } = this.#plan;
    const link = links[at];
    const urn = this.#urns[at];
    if (!urn && link.table !== name) {
      const { plan } = tables.find((table) => table.plan.name === link.table) as Learned;
      return plan.rows > 0 ? random.integer(scaledRows(plan, scale)) : -1;
    }
    if (!urn) return this.#earlierRow(link, place);

    const shared = link.columns.flatMap((own, part) => {
      const role = columns.find((column) => column.name === own);
      if (role?.role !== "inherited" || role.link === at || parents[role.link][row] < 0) return [];
      const column = made.get(links[role.link].table)?.columns.get(role.column);
      return column
        ? { reference: link.references[part], cell: spell(column, parents[role.link][row]) }
        : [];
    });
    if (shared.length === 0) return isLate ? urn.drawEvenly() : urn.draw();
    return urn.drawWith(
      shared.map(({ reference }) => reference),
      shared.map(({ cell }) => cell),
    );
  }

  /** Within a table a parent comes first, so there is no circle. As few rows are parents as in the real one. */
  #earlierRow({ counts }: LinkPlan, place: number): number {
    const { rows } = this.#plan;
    const childless = counts[0]?.[0] === 0 ? counts[0][1] : 0;
    const linked = sumOf(counts.map(([children, parents]) => children * parents));
    if (place === 0) return linked === rows ? 0 : -1;
    const stride = rows / Math.max(1, rows - childless);
    return Math.floor(stride * this.#making.random.integer(Math.ceil(place / stride)));
  }

  async #drawFeatures(parents: readonly Int32Array[], count: number): Promise<Map<string, Column>> {
    const { model } = this.#learned;
    const { made, random, task } = this.#making;
    if (!model) return new Map();
    const given = this.#plan.links.flatMap((plan, link) => {
      const columns = contextColumns(plan, link, made.get(plan.table)?.features, parents[link]);
      const schema = { name: FEATURE.state(link), kind: "category" as const, labels: LINK_STATES };
      return plan.way === "owner"
        ? [
            ...columns,
            createColumn(
              schema,
              parents[link].map((row) => Number(row >= 0)),
            ),
          ]
        : columns;
    });
    const gaps = new Float64Array(count).fill(NaN);
    const columns = model.columns.map(
      (schema) => given.find(({ name }) => name === schema.name) ?? createColumn(schema, gaps),
    );
    const { signal } = task.asOptions();
    const filled = await model.impute(new Table(columns), {
      ...QUIET,
      method: "sample",
      seed: random,
      signal,
    });

    const features = this.#own.map((schema) => {
      const flags = filled.columns.find(
        ({ name }) => name === schema.name.replace(/^value/, "filled"),
      );
      const isValue = schema.name.startsWith("value");
      const cells = codesOrValues(filled.column(schema.name));
      const shown =
        flags && isValue
          ? cells.map((cell, row) => (spell(flags, row) === "no" ? NaN : cell))
          : cells;
      return createColumn(schema, shown);
    });
    return new Map(features.map((column) => [column.name, column]));
  }

  /** Whether a row may stay. If it may, its keys are taken. */
  #admits({ parents, features }: Drawn, row: number, isLate: boolean): boolean {
    const { links, columns, unique } = this.#plan;
    const timeIn = (column: Column | undefined, at: number): number =>
      column?.kind === "date" ? column.values[at] : NaN;
    for (const [at, { follows, table, way }] of links.entries()) {
      if (way === "known" && parents[at][row] < 0) return false;
      const theirs = this.#making.made.get(table)?.features;
      const isEarly = ([own, other]: readonly string[]): boolean =>
        timeIn(features.get(own), row) < timeIn(theirs?.get(other), parents[at][row]);
      if (!isLate && follows.some(isEarly)) return false;
    }
    // A date that is drawn as a parent's plus a wait may lie past the end of the real ones.
    const isOutside = ({ name, kind, range }: MeasuredColumn): boolean => {
      const column = features.get(name);
      const cell = column?.kind === kind ? column.values[row] : NaN;
      return range !== undefined && (cell < range[0] || cell > range[1]);
    };
    if (!isLate && this.#own.some((column) => column.kind !== "category" && isOutside(column)))
      return false;
    const keys = unique.map((names) => {
      const cells = names.map((name) => {
        const index = columns.findIndex((column) => column.name === name);
        const role = columns[index];
        const column =
          role.role === "inherited"
            ? this.#making.made.get(links[role.link].table)?.columns.get(role.column)
            : features.get(FEATURE.value(index));
        const at = role.role === "inherited" ? parents[role.link][row] : row;
        if (at < 0) return null;
        return column ? spell(column, at) : role.role === "inherited" ? at : null;
      });
      return cells.includes(null) ? undefined : JSON.stringify(cells);
    });
    if (keys.some((key, at) => key !== undefined && this.#taken[at].has(key))) return false;
    for (const [at, key] of keys.entries()) if (key !== undefined) this.#taken[at].add(key);
    return true;
  }
}
