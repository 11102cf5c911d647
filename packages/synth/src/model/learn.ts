/** From the tables to their plans and models. */
import { quote, type Registry, type Task, unsupported } from "@tracta/core";
import { type Column, codesOrValues, createColumn, Table } from "@tracta/data";
import { parentsFirst } from "@tracta/data/related";
import { type FitOptions, fitTable, type TabularModel } from "@tracta/tabular";
import { schemaOf, tally } from "../cells.js";
import type { Source, Sources } from "../schema/source.js";
import { contextColumns, filledCount, isSkewed } from "./features.js";
import { type ColumnPlan, FEATURE, LINK_STATES, type LinkPlan, type TablePlan } from "./plan.js";
import { type Choices, decide, type Tie } from "./roles.js";

export interface Learning extends Pick<Choices, "leastRows" | "isPublic"> {
  readonly references: ReadonlySet<string>;
  readonly fit: Pick<FitOptions, "effort" | "seed" | "threads" | "backend"> & {
    readonly registry: Registry;
  };
  readonly task: Task;
  wishFor(source: Source, name: string): ReturnType<Choices["wishFor"]>;
}

export interface Learned {
  readonly plan: TablePlan;
  readonly model?: TabularModel;
  /** By column, the real values that no new one may equal. They are not saved. */
  readonly real?: ReadonlyMap<string, ReadonlySet<string>>;
}

/** How many of a parent's features a child is drawn given, and the most labels of one. */
const MOST_CONTEXT = { owner: 12, known: 5 };
const MOST_CONTEXT_LABELS = 120;
const MOST_FITTED_ROWS = 60_000;
/** A date follows a parent's if it does so in this share of the rows. */
const LEAST_FOLLOWING = 0.97;

type Features = Map<string, Column>;

/** The owner is the drawn parent that most rows have and that has most rows itself, but by preference part of the key. */
function tiesOf(source: Source, order: readonly Source[], { references }: Learning): Tie[] {
  const { links, key } = source.definition;
  const ties = links.map((link) => {
    const parent = order.find(({ name }) => name === link.table) as Source;
    const rows = source.parentRows(link, parent);
    const isBehind = order.indexOf(parent) < order.indexOf(source);
    const filled = rows.filter((row) => row >= 0).length / rows.length;
    const isKey = link.columns.every((name) => key.includes(name));
    const claim =
      isBehind && !references.has(parent.name) && filled > 0.5
        ? filled ** 4 * parent.rows * (isKey ? 1e9 : 1)
        : 0;
    return { parent, rows, isBehind, claim };
  });
  const owner = ties.toSorted((a, b) => b.claim - a.claim).find(({ claim }) => claim > 0);
  return ties.map((tie) => ({ ...tie, isOwner: tie === owner }));
}

function childCounts({ parent, rows }: Tie): Float64Array {
  const counts = new Float64Array(parent.rows);
  for (const row of rows) if (row >= 0) counts[row]++;
  return counts;
}

function stateColumn(tie: Tie, link: number, owner: Tie | undefined): Column[] {
  const mayBeSame = owner !== tie && owner?.parent === tie.parent;
  const states = tie.rows.map((row, at) =>
    row < 0 ? 0 : mayBeSame && row === owner.rows[at] ? 2 : 1,
  );
  const schema = { name: FEATURE.state(link), kind: "category" as const, labels: LINK_STATES };
  return states.every((state) => state === 1) ? [] : [createColumn(schema, states)];
}

function contextOf(
  features: Features,
  count: string,
  way: LinkPlan["way"],
  isCopied: boolean,
): string[] {
  if (way !== "owner" && way !== "known") return [];
  const isUsable = (column: Column): boolean =>
    /^(value|children|row)/.test(column.name) &&
    !(isCopied && column.name.startsWith("children")) &&
    (column.kind !== "category" || column.labels.length <= MOST_CONTEXT_LABELS) &&
    new Set(codesOrValues(column)).size > 1;
  const rankOf = ({ name, kind }: Column): number =>
    name === count || name === FEATURE.row
      ? 0
      : kind === "date"
        ? 1
        : name.startsWith("value")
          ? 2
          : 3;
  // A copied row's own label says all that its other labels do.
  const hasRow = features.has(FEATURE.row) && isUsable(features.get(FEATURE.row) as Column);
  return [...features.values()]
    .filter(
      (column) =>
        isUsable(column) && !(hasRow && column.kind === "category" && column.name !== FEATURE.row),
    )
    .sort((a, b) => rankOf(a) - rankOf(b))
    .slice(0, MOST_CONTEXT[way])
    .map(({ name }) => name);
}

/** Finds the dates that follow a parent's, and empties their few exceptions, so that the model finds the order too. */
function orderDates(
  own: Features,
  context: readonly Column[],
  names: readonly string[],
): LinkPlan["follows"] {
  return [...own.values()].flatMap(({ name }) =>
    context.flatMap((theirs, at) => {
      const column = own.get(name) as Column;
      if (column.kind !== "date" || theirs.kind !== "date" || !name.startsWith("value")) return [];
      const known = column.values.filter(
        (time, row) => !Number.isNaN(time + theirs.values[row]),
      ).length;
      const early = column.values.filter((time, row) => time < theirs.values[row]).length;
      if (known === 0 || early > (1 - LEAST_FOLLOWING) * known) return [];
      own.set(name, {
        ...column,
        values: column.values.map((time, row) => (time < theirs.values[row] ? NaN : time)),
      });
      return [[name, names[at]] as const];
    }),
  );
}

function uniqueSets({ definition }: Source, columns: readonly ColumnPlan[]): TablePlan["unique"] {
  const isFresh = (name: string): boolean =>
    columns.some(
      (column) =>
        column.name === name &&
        (column.role === "counter" ||
          column.role === "position" ||
          (column.role === "replaced" && column.recipe.isUnique)),
    );
  return [definition.key, ...definition.unique].filter(
    (names) => names.length > 0 && !names.some(isFresh),
  );
}

async function fitFeatures(
  columns: readonly Column[],
  learning: Learning,
  task: Task,
): Promise<TabularModel> {
  const types = Object.fromEntries(columns.map(({ name, kind }) => [name, kind]));
  const options = {
    ...learning.fit,
    ...task.asOptions(),
    types,
    sampleRows: MOST_FITTED_ROWS,
    onWarning(): void {},
  };
  return fitTable(new Table(columns), options);
}

/** @returns The tables, each after its parents. */
export async function learnTables(sources: Sources, learning: Learning): Promise<Learned[]> {
  const definitions = Array.from(sources.values(), ({ definition }) => definition);
  const order = parentsFirst(definitions).map(({ name }) => sources.get(name) as Source);
  const allTies = order.map((source) =>
    learning.references.has(source.name) ? [] : tiesOf(source, order, learning),
  );
  const allFeatures = new Map<Source, Features>();
  const total = order.reduce((rows, source) => rows + source.rows + 1, 0);
  const learned: Learned[] = [];
  let done = 0;

  for (const [index, source] of order.entries()) {
    const ties = allTies[index];
    const isCopied = learning.references.has(source.name);
    const choices = {
      ...learning,
      ties,
      isCopied,
      wishFor: (name: string) => learning.wishFor(source, name),
    };
    const decided = source.names.map((_, column) => decide(source, column, choices));
    const columns = decided.map(({ role }, column) => ({ ...role, name: source.names[column] }));
    const owner = ties.find(({ isOwner }) => isOwner);
    const counted = allTies.flatMap((theirs, table) =>
      theirs.flatMap((tie, link) =>
        tie.parent === source && tie.isBehind
          ? createColumn({ name: FEATURE.children(table, link), kind: "integer" }, childCounts(tie))
          : [],
      ),
    );
    const rowNumbers = Array.from({ length: isCopied ? source.rows : 0 }, (_, row) => row);
    const own = [
      ...decided.flatMap(({ features }) => features),
      ...counted,
      ...ties.flatMap((tie, link) => stateColumn(tie, link, owner)),
      ...(isCopied
        ? [
            createColumn(
              { name: FEATURE.row, kind: "category", labels: rowNumbers.map((row) => `r${row}`) },
              rowNumbers,
            ),
          ]
        : []),
    ];
    const features: Features = new Map(own.map((column) => [column.name, column]));
    allFeatures.set(source, features);

    const given: Column[] = [];
    const links = ties.map((tie, link): LinkPlan => {
      const definition = source.definition.links[link];
      const way = !tie.isBehind
        ? "ahead"
        : tie.isOwner
          ? "owner"
          : features.has(FEATURE.state(link))
            ? "later"
            : "known";
      if (
        way === "ahead" &&
        definition.columns.length > 1 &&
        definition.columns.every((name) => source.isRequired(name))
      )
        throw unsupported(
          `The table ${quote(source.name)} is in a circle of required links over several columns. Copy its tables, or leave the link out.`,
        );
      const theirs = allFeatures.get(tie.parent) ?? new Map();
      const context = contextOf(
        theirs,
        FEATURE.children(index, link),
        way,
        learning.references.has(tie.parent.name),
      );
      const isCopy = learning.references.has(tie.parent.name);
      const coarse = context.filter((name) => !isCopy && isSkewed(theirs.get(name) as Column));
      const gathered = contextColumns({ context, coarse }, link, theirs, tie.rows);
      given.push(...gathered);
      const counts = [...tally(childCounts(tie))].sort((a, b) => a[0] - b[0]);
      return {
        ...definition,
        way,
        context,
        coarse,
        counts,
        follows: orderDates(features, gathered, context),
      };
    });

    const drawn = [...features.values()].filter((column) => filledCount(column) > 0);
    const part = learning.task.part(done / total, (done + source.rows + 1) / total);
    done += source.rows + 1;
    const model =
      isCopied || drawn.length === 0
        ? undefined
        : await fitFeatures([...given, ...drawn], learning, part);
    const stored = own.map((column) => ({
      schema: schemaOf(column),
      cells: isCopied
        ? Array.from(codesOrValues(column), (cell) => (Number.isNaN(cell) ? null : cell))
        : [],
    }));
    const { dialect } = source.table;
    const plan = {
      name: source.name,
      rows: source.rows,
      isHidden: source.isHidden,
      columns,
      links,
      unique: isCopied ? [] : uniqueSets(source, columns),
      ...(isCopied && { stored }),
      ...(dialect && { dialect: { ...dialect, titles: undefined } }),
    };
    const real = new Map(
      decided.flatMap(({ real: values }, column) =>
        values ? [[source.names[column], values] as const] : [],
      ),
    );
    learned.push({ plan, model, real });
  }
  return learned;
}
