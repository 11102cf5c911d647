/** The user's own tasks: a table with a grouping column, or a list of arrays. */

import { invalidData, invalidOption, is, quote, quoteList } from "@tracta/core";
import type { CellValue } from "@tracta/data";
import { sizeOf } from "@tracta/numerics";
import { cellsOf, Layout, type LayoutSpec, type Rows } from "../data/layout.js";
import { fitLabels, fitLayout } from "../data/scaling.js";
import {
  type ArraySource,
  columnOf,
  type Data,
  type Source,
  sourceOf,
  upTo,
} from "../data/source.js";
import { medianOf, pick } from "../data/tensors.js";
import { holdOut } from "../models/fitting.js";
import { drawDistinct, type Points, splitPoints, type TaskSource } from "./episodes.js";

/** Inputs with their outputs, as arrays or tensors. Classes are a list of labels. */
export interface Pairs {
  readonly x: Data;
  readonly y: Data | ArrayLike<CellValue>;
}

/** Some points of one task: rows that hold the target columns too, or pairs. */
export type Examples = Data | Pairs;
export type Tasks = TaskSource | Data | readonly Pairs[];

export interface GroupingOptions {
  /** For a table: the column that says which task a row belongs to. */
  readonly group?: string;
  /** For a table: what to predict. All other columns are inputs. */
  readonly target?: string | readonly string[];
  /** By default labels and two-valued columns are classes. */
  readonly task?: "classification" | "regression";
  /** The share of tasks that is held out to pick the weights. The default is 0.15, if there are 10 tasks or more. */
  readonly validation?: number;
}

export const GROUPING_RULES = {
  task: is.oneOf(["classification", "regression"]),
  validation: is.real(0, 0.5),
};

export interface FormatSpec {
  readonly inputs: LayoutSpec;
  readonly outputs: LayoutSpec;
  readonly group?: string;
}

const isSource = (tasks: Tasks): tasks is TaskSource =>
  typeof (tasks as TaskSource)?.episode === "function";

/** Empty inputs become 0, which is the mean. */
export const filled = (rows: Rows, indices: ArrayLike<number>): Float32Array =>
  rows.take(indices).map((value) => value || 0);
const complete = (rows: Rows): Int32Array =>
  upTo(rows.count).filter((row) => !rows.take([row]).some(Number.isNaN));

/** Rows of one task each. */
interface Grouped {
  readonly x: Source;
  readonly y: Source;
  readonly names: readonly string[];
  readonly taskOf: (row: number) => number;
}

async function groupTable(data: Data, group: string): Promise<Grouped> {
  const source = await sourceOf(data);
  if (!("given" in source))
    throw invalidData(
      "Arrays have no column to group by. Give a list of { x, y }, one for each task.",
    );
  const cell = cellsOf(source, group);
  const places = new Map<string, number>();
  const tasks = upTo(source.count).map((row) => {
    const value = cell(row) ?? "";
    const name = value instanceof Date ? value.toISOString() : String(value);
    if (name !== "" && !places.has(name)) places.set(name, places.size);
    return places.get(name) ?? -1;
  });
  return { x: source, y: source, names: [...places.keys()], taskOf: (row) => tasks[row] };
}

async function groupList(tasks: Tasks, classes: boolean): Promise<Grouped> {
  const list = tasks as readonly Pairs[];
  if (
    !Array.isArray(list) ||
    list.length === 0 ||
    !list.every((each) => typeof each?.x === "object" && typeof each.y === "object")
  )
    throw invalidOption(
      'Give a table with the options "group" and "target", a list of { x, y } with one for each task, or a task source.',
    );
  async function rowsOf(data: Data): Promise<number[][]> {
    const source = (await sourceOf(data)) as ArraySource;
    if ("given" in source)
      throw invalidData(
        'The "x" and "y" of a task must be arrays or tensors. For named columns, give one table with a "group".',
      );
    return Array.from({ length: source.count }, (_, row) => {
      const { values, start } = source.row(row);
      return Array.from({ length: sizeOf(source.shape) }, (_, at) => values[start + at]);
    });
  }
  const xs = await Promise.all(list.map(({ x }) => rowsOf(x)));
  const ys: unknown[][] = await Promise.all(
    list.map(({ y }) => (classes ? Array.from(y as ArrayLike<CellValue>) : rowsOf(y as Data))),
  );
  const odd = xs.findIndex((x, at) => x.length !== ys[at].length);
  if (odd >= 0)
    throw invalidData(
      `Task ${odd + 1} has ${xs[odd].length} inputs and ${ys[odd].length} outputs. Give one of each for a point.`,
    );
  const owners = xs.flatMap((x, at) => x.map(() => at));
  return {
    x: await sourceOf(xs.flat()),
    y: classes
      ? columnOf("y", ys.flat() as CellValue[], owners.length)
      : await sourceOf(ys.flat() as number[][]),
    names: xs.map((_, at) => String(at + 1)),
    taskOf: (row) => owners[row],
  };
}

export class TaskFormat {
  readonly x: Layout;
  readonly y: Layout;

  constructor(readonly spec: FormatSpec) {
    this.x = new Layout(spec.inputs);
    this.y = new Layout(spec.outputs);
  }

  get inputs(): number {
    return this.x.width;
  }

  get outputs(): number {
    return this.y.width;
  }

  get classes(): boolean {
    return this.y.numbers === 0;
  }

  /** Scaled. A point without its output is left out. */
  async points(examples: Examples): Promise<Points> {
    const pairs = examples as Pairs;
    const named = pairs?.x === undefined || pairs.y === undefined;
    const source = await sourceOf(named ? (examples as Data) : pairs.x);
    if (named && source.count > 0 && !this.spec.inputs.columns)
      throw invalidData("The model was fitted to arrays. Give the examples as { x, y }.");
    const name = this.spec.outputs.columns?.[0].name;
    const outputs = named
      ? source
      : name
        ? columnOf(name, pairs.y as CellValue[], source.count)
        : await sourceOf(pairs.y as Data);
    if (outputs.count !== source.count)
      throw invalidData(
        `The examples have ${source.count} inputs and ${outputs.count} outputs. Give one of each for a point.`,
      );
    const y = this.y.read(outputs);
    const known = complete(y);
    return { x: filled(this.x.read(source), known), y: y.take(known) };
  }

  /** The rows of each task that has at least two. */
  split(
    { x, y, names, taskOf }: Grouped,
    notices: string[],
  ): { source(tasks: Int32Array): TaskSource; sizes: number[] } {
    const inputs = this.x.read(x);
    const outputs = this.y.read(y);
    const all = names.map((): number[] => []);
    const usable = complete(outputs).filter((row) => taskOf(row) >= 0);
    for (const row of usable) all[taskOf(row)].push(row);
    if (usable.length < inputs.count)
      notices.push(
        `${inputs.count - usable.length} rows without a task or a target were left out.`,
      );
    if (usable.some((row) => inputs.take([row]).some(Number.isNaN)))
      notices.push("Empty inputs count as the column's mean, or as no label.");
    const small = names.filter((_, at) => all[at].length < 2);
    if (small.length > 0)
      notices.push(`Tasks with fewer than 2 rows were left out: ${quoteList(small)}.`);
    const members = all.filter((rows) => rows.length >= 2);
    if (members.length === 0)
      throw invalidData(
        "No task has 2 rows, one to learn from and one to predict. Group by a column whose values repeat.",
      );
    const { inputs: inputWidth, outputs: outputWidth, classes } = this;
    const widths = { inputs: inputWidth, outputs: outputWidth, classes };
    return {
      sizes: members.map((rows) => rows.length),
      source: (tasks) => ({
        ...widths,
        episode(random, { support, query }) {
          const rows = members[tasks[random.integer(tasks.length)]];
          const shown = Math.min(support, rows.length - Math.min(1, query));
          const chosen = pick(rows, drawDistinct(rows.length, shown + query, random));
          return splitPoints(filled(inputs, chosen), outputs.take(chosen), shown, widths);
        },
      }),
    };
  }

  /** For tasks that are given after the fit. */
  async source(tasks: Tasks): Promise<TaskSource> {
    const { group } = this.spec;
    if (isSource(tasks)) {
      const scaled = [this.spec.inputs, this.spec.outputs].some(
        ({ centres, scales }) => centres.some(Boolean) || scales.some((scale) => scale !== 1),
      );
      if (!scaled && tasks.inputs === this.inputs && tasks.outputs === this.outputs) return tasks;
      throw invalidData(
        "These tasks are not of the kind that the model was fitted to. Give them in the same form and widths.",
      );
    }
    const { source, sizes } = this.split(
      await (group === undefined
        ? groupList(tasks, this.classes)
        : groupTable(tasks as Data, group)),
      [],
    );
    return source(upTo(sizes.length));
  }
}

export interface FittedTasks {
  readonly format: TaskFormat;
  readonly source: TaskSource;
  /** Of the user's own tasks: those held out, and the median number of rows. */
  readonly held?: TaskSource;
  readonly rows?: number;
}

function formatOfSource({ inputs, outputs, classes }: TaskSource): TaskFormat {
  if (![inputs, outputs].every((width) => Number.isInteger(width) && width > 0 && width <= 2 ** 17))
    throw invalidOption(
      'A task source needs "inputs" and "outputs": how many numbers each has in a point.',
    );
  const labels = Array.from({ length: outputs }, (_, at) => String(at));
  const asClasses: LayoutSpec = {
    columns: [{ name: "y", kind: "category", labels, valueType: "number" }],
    support: "real",
    centres: [],
    scales: [],
  };
  return new TaskFormat({
    inputs: Layout.plain(inputs).spec,
    outputs: classes ? asClasses : Layout.plain(outputs).spec,
  });
}

export async function fitTasks(
  tasks: Tasks,
  options: GroupingOptions & { seed?: number },
  notices: string[],
): Promise<FittedTasks> {
  const { group, target, task, validation, seed } = options;
  if (isSource(tasks)) {
    const stray = Object.entries({ group, target, task, validation }).find(
      ([, value]) => value !== undefined,
    );
    if (stray) throw invalidOption(`A task source takes no ${quote(stray[0])}. Leave it out.`);
    return { format: formatOfSource(tasks), source: tasks };
  }
  const targets = [target ?? []].flat();
  if ((group === undefined) !== (targets.length === 0))
    throw invalidOption('A table needs both "group" and "target". Name those columns.');
  const labelled =
    typeof ((tasks as readonly Pairs[])[0]?.y as ArrayLike<CellValue> | undefined)?.[0] ===
    "string";
  const grouped = await (group === undefined
    ? groupList(tasks, task ? task === "classification" : labelled)
    : groupTable(tasks as Data, group));
  const single = "given" in grouped.y && targets.length <= 1;
  const outputs = single
    ? fitLabels(
        "target",
        targets[0] ?? "y",
        grouped.y,
        group === undefined || task === "classification" ? "category" : task && "real",
      ).layout
    : fitLayout(grouped.y, { only: group === undefined ? undefined : targets, notices });
  if (!single && outputs.categories.length > 0)
    throw invalidData(
      "Several targets must all hold numbers. Predict classes one column at a time.",
    );
  const inputs = fitLayout(grouped.x, {
    without: group === undefined ? [] : [group, ...targets],
    notices,
  });
  const format = new TaskFormat({ inputs: inputs.spec, outputs: outputs.spec, group });
  const { source, sizes } = format.split(grouped, notices);
  if (sizes.length < 2)
    throw invalidData(
      "Only one task has 2 rows or more. Give several, or fit a model to this one alone.",
    );
  const { kept, held } = holdOut(sizes.length, validation ?? (sizes.length < 10 ? 0 : 0.15), seed);
  return {
    format,
    source: source(kept),
    held: held.length > 0 ? source(held) : undefined,
    rows: Math.floor(medianOf(sizes)),
  };
}
