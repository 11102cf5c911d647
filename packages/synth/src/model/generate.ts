/** Makes the tables one after another, a chunk at a time. Only what a child needs of its parents is kept. */
import type { Random, Task } from "@tracta/core";
import { type Column, createColumn, Table } from "@tracta/data";
import type { NamedRows } from "@tracta/data/related";
import { range } from "@tracta/numerics";
import { briefCell, concatenate, gather, spell, textColumn } from "../cells.js";
import { Maker, type Persona } from "../values/maker.js";
import type { Learned } from "./learn.js";
import type { Made } from "./parents.js";
import { type ColumnPlan, FEATURE, scaledRows, type TablePlan } from "./plan.js";
import { type Drawn, type Making, RowDrawer } from "./rows.js";

const CHUNK_ROWS = 8192;

const placesUpTo = (count: number): Int32Array => Int32Array.from(range(count));

function storedRows({ stored = [], rows }: TablePlan): Drawn {
  const columns = stored.map(({ schema, cells }) =>
    createColumn(
      schema,
      cells.map((cell) => cell ?? NaN),
    ),
  );
  return {
    places: placesUpTo(rows),
    parents: [],
    features: new Map(columns.map((column) => [column.name, column])),
  };
}

class Generation implements Making {
  readonly made = new Map<string, Made>();
  readonly #maker: Maker;
  /** By table and column, the keys that were made early for links that point ahead. */
  readonly #reserved = new Map<string, Column>();
  readonly #makers = new Map<ColumnPlan, (persona: Persona) => string | null>();

  constructor(
    readonly tables: readonly Learned[],
    readonly scale: number,
    readonly random: Random,
    readonly task: Task,
  ) {
    this.#maker = new Maker(random.fork());
    for (const { table, references, way } of tables.flatMap(({ plan }) => plan.links)) {
      const learned = tables.find(({ plan }) => plan.name === table) as Learned;
      for (const column of way === "ahead" ? learned.plan.columns : []) {
        const key = JSON.stringify([table, column.name]);
        if (!references.includes(column.name) || this.#reserved.has(key)) continue;
        if (column.role !== "counter" && column.role !== "replaced") continue;
        const places = placesUpTo(scaledRows(learned.plan, scale));
        this.#reserved.set(
          key,
          this.#fresh(
            learned,
            column,
            places,
            Array.from(places, () => ({})),
          ),
        );
      }
    }
  }

  async *run(): AsyncGenerator<NamedRows> {
    const total = this.tables.reduce((rows, { plan }) => rows + scaledRows(plan, this.scale), 0);
    let done = 0;
    for (const [index, learned] of this.tables.entries()) {
      const { plan } = learned;
      const needed = this.#neededOf(plan.name);
      const kept: Pick<Made, "columns" | "features">[] = [];
      const drawer = plan.stored ? undefined : new RowDrawer(index, this);
      let rows = 0;
      for (let start = 0; start === 0 || start < (drawer?.count ?? 0); start += CHUNK_ROWS) {
        const drawn = drawer
          ? await drawer.draw(start, Math.min(drawer.count, start + CHUNK_ROWS))
          : storedRows(plan);
        const columns = this.#columnsOf(learned, drawn, drawer?.owners);
        const rowCount = drawn.places.length;
        rows += rowCount;
        const own = columns.filter(({ name }) => needed?.has(name));
        if (needed)
          kept.push({
            columns: new Map(own.map((column) => [column.name, column])),
            features: drawn.features,
          });
        if (!plan.isHidden)
          yield { name: plan.name, rows: new Table(columns, { rowCount, dialect: plan.dialect }) };
        this.task.report(`Drawing ${plan.name}`, (done + rows) / total, { rows: done + rows });
      }
      done += rows;
      const whole = (part: "columns" | "features"): Map<string, Column> =>
        new Map(
          Array.from(kept[0]?.[part].keys() ?? [], (name) => [
            name,
            concatenate(kept.map((own) => own[part].get(name) as Column)),
          ]),
        );
      this.made.set(plan.name, { rows, columns: whole("columns"), features: whole("features") });
    }
  }

  /** The columns that a table's children take from it, if it has any children. */
  #neededOf(table: string): Set<string> | undefined {
    const plans = this.tables.map(({ plan }) => plan);
    const links = plans
      .flatMap((plan) => plan.links)
      .filter((link) => link.table === table && link.way !== "ahead");
    const inherited = plans.flatMap((plan) =>
      plan.columns.flatMap((column) =>
        column.role === "inherited" && plan.links[column.link].table === table ? column.column : [],
      ),
    );
    return links.length > 0
      ? new Set([...inherited, ...links.flatMap(({ references }) => references)])
      : undefined;
  }

  #fresh(
    { real }: Learned,
    column: ColumnPlan,
    places: Int32Array,
    personas: readonly (Persona | undefined)[],
  ): Column {
    const { name } = column;
    if (column.role === "counter")
      return createColumn(
        { name, kind: "integer" },
        Float64Array.from(places, (place) => column.start + place),
      );
    if (column.role !== "replaced")
      return textColumn(
        name,
        Array.from(places, () => null),
      );
    const make =
      this.#makers.get(column) ?? this.#maker.valuesFor(name, column.recipe, real?.get(name));
    this.#makers.set(column, make);
    return textColumn(
      name,
      personas.map((persona) => (persona ? make(persona) : null)),
    );
  }

  #columnsOf(
    learned: Learned,
    { places, parents, features }: Drawn,
    owners?: Int32Array,
  ): Column[] {
    const { columns, links, name: table } = learned.plan;
    const personas = Array.from(
      places,
      (_, row): Persona => ({
        cellIn: (other) =>
          briefCell(
            features.get(FEATURE.value(columns.findIndex(({ name }) => name === other))),
            row,
          ),
      }),
    );
    const rows = placesUpTo(places.length);
    const empty = (name: string): Column =>
      textColumn(
        name,
        personas.map(() => null),
      );

    return columns.map((column, index) => {
      const { name } = column;
      const reserved = this.#reserved.get(JSON.stringify([table, name]));
      if (reserved) return gather(reserved, places, name);
      if (column.role === "stored")
        return { ...textColumn(name, column.cells), valueType: column.valueType };
      if (column.role === "position") {
        const positions = Float64Array.from(
          places,
          (place) => column.start + positionOf(owners as Int32Array, place),
        );
        return createColumn({ name, kind: "integer" }, positions);
      }
      if (column.role === "modelled") {
        const feature = features.get(FEATURE.value(index));
        return feature ? gather(feature, rows, name) : empty(name);
      }
      if (column.role === "inherited") {
        const link = links[column.link];
        const source =
          link.way === "ahead"
            ? this.#reserved.get(JSON.stringify([link.table, column.column]))
            : this.made.get(link.table)?.columns.get(column.column);
        return source ? gather(source, parents[column.link], name) : empty(name);
      }
      const flags = features.get(FEATURE.filled(index));
      const wanted = personas.map((persona, row) =>
        flags && spell(flags, row) === "no" ? undefined : persona,
      );
      return this.#fresh(learned, column, places, wanted);
    });
  }
}

/** How many rows before this one have its owner. An owner's rows stand together. */
function positionOf(owners: Int32Array, place: number): number {
  let low = 0;
  for (let high = place; low < high; ) {
    const middle = (low + high) >> 1;
    if (owners[middle] === owners[place]) high = middle;
    else low = middle + 1;
  }
  return place - low;
}

export const generate = (
  tables: readonly Learned[],
  scale: number,
  random: Random,
  task: Task,
): AsyncGenerator<NamedRows> => new Generation(tables, scale, random, task).run();
