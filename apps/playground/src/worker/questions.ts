/** What is asked under a selection. */
import { parseCell } from "@tracta/data";
import type { Table } from "tracta";
import { networkSvg } from "tracta/report";
import { counted } from "../format.js";
import type { CallOptions, Choice, LabelPlot, Plot, Selected } from "../protocol.js";
import { type Condition, conditionsOf, partsOf } from "../selection.js";
import { selectRows, tallyOf } from "./counts.js";
import { downloadOf } from "./downloads.js";
import { firstRows } from "./listings.js";
import { shapeOf } from "./plots.js";
import type { Handler } from "./serve.js";
import { modelFrom, networkFrom, rowsFrom } from "./sources.js";

type Given = Record<string, Condition>;

async function prepare(
  order: Selected,
): Promise<Awaited<ReturnType<typeof modelFrom>> & { given: Given }> {
  const running = await modelFrom(order.model);
  return { ...running, given: Object.fromEntries(conditionsOf(order.selection, running.plots)) };
}

async function selectedRows(
  { model, table: source, selection }: Selected,
  task: CallOptions,
): Promise<{ table: Table; rows: readonly number[] } | undefined> {
  if (!source) return undefined;
  const { table, plots } = await rowsFrom({ model, table: source }, task);
  const rows = selectRows(table, plots, selection);
  return rows && { table, rows };
}

export const ask: Handler<"ask"> = async (order, task) => {
  const { model, plots, given } = await prepare(order);
  const { probability, columns } = await model.distributions({ given });
  const file = await selectedRows(order, task);
  return {
    probability,
    count: file && { selected: file.rows.length, all: file.table.rowCount },
    shapes: plots.map((plot) => ({
      ...shapeOf(plot, columns[plot.name]),
      tally: file && tallyOf(file.table, plot, file.rows),
    })),
  };
};

export const findIntervals: Handler<"findIntervals"> = async (order) => {
  const { model, plots, given } = await prepare(order);
  const answer = await model.distribution(order.column, { given });
  if (answer.kind !== "category") return answer.interval && [answer.interval];
  const { labels } = plots.find(({ name }) => name === order.column) as LabelPlot;
  const { intervals } = answer;
  return intervals && labels.map((label) => intervals[label]);
};

/** The choice that a group's name stands for: a label, a value, or a stretch such as `20..35`. */
function choiceOf(plots: readonly Plot[], by: string, group: string | number): Choice {
  const plot = plots.find(({ name }) => name === by);
  if (!plot) {
    const months = partsOf(plots).find(({ name, title }) => name === by && title === "month");
    return [months?.labels[Number(group) - 1] ?? String(group)];
  }
  if (plot.kind === "category") return [String(group)];
  const read = (cell: string | number): number => parseCell(plot.schema, cell);
  const below = (cell: string): number =>
    read(cell) - (Math.abs(read(cell)) * Number.EPSILON || Number.MIN_VALUE);
  const text = String(group);
  if (text.startsWith("<")) return { atMost: below(text.slice(1)) };
  if (text.startsWith(">=")) return { atLeast: read(text.slice(2)) };
  const [low, high] = text.split("..");
  return high
    ? { atLeast: read(low), atMost: below(high) }
    : { atLeast: read(group), atMost: read(group) };
}

export const group: Handler<"group"> = async (order, task) => {
  const { by, target, label } = order;
  const { model, plots, given } = await prepare(order);
  const plot = plots.find(({ name }) => name === target) as Plot;
  const file = await selectedRows(order, task);
  const options = { given, by, ...task };
  const { groups } = await (label === undefined
    ? model.distribution(target, options)
    : model.query({ [target]: label }, options));
  return groups.map((found) => {
    const choice = choiceOf(plots, by, found.group[by]);
    const rows = file && selectRows(file.table, plots, new Map([[by, choice]]), file.rows);
    return {
      name: Array.isArray(choice) ? choice[0] : String(found.group[by]),
      estimate: "probability" in found ? found.probability : (found.mean as number),
      interval: "interval" in found ? found.interval : undefined,
      support: found.support,
      tally: file && rows && tallyOf(file.table, plot, rows),
    };
  });
};

export const drawNetwork: Handler<"drawNetwork"> = async ({ network, selection }, task) =>
  networkSvg(await networkFrom(network, task), {
    given: Object.fromEntries(selection as ReadonlyMap<string, readonly string[]>),
    ...task,
  });

export const drawRows: Handler<"drawRows"> = async (order, task) => {
  const { model, given } = await prepare(order);
  const { count, seed } = order;
  const summary = `The download holds ${counted(count, "new row")}.`;
  // The other chunks are drawn only for a download.
  for await (const first of model.sampleTables(count, { given, seed, ...task }))
    return { summary, ...firstRows(first), total: count };
  return { summary, header: [], rows: [], total: 0 };
};

export const saveDrawn: Handler<"saveDrawn"> = async (order, task) => {
  const { model, given } = await prepare(order);
  const { count, seed, format } = order;
  return downloadOf(model.sampleTables(count, { given, seed, ...task }), format, task);
};
