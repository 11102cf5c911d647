import { Table } from "@tracta/data";
import {
  fitGaussianGraph,
  type GaussianGraph,
  type IsingModel,
  learnIsing,
  selectNeighbours,
} from "@tracta/graphical-models/markov";
import {
  type DependencyGraph,
  dependencyGraphOf,
  describeGraph,
  GRAPH_METHODS,
  strongestRows,
} from "../../wording/dependency-graphs.js";
import { count } from "../../wording/text.js";
import type { Command } from "../command.js";
import { usageError } from "../flags.js";
import { readSampleTable } from "../samples.js";
import type { Session } from "../session.js";
import { READER_FLAGS, TURNING_FLAGS, writeTableFile } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

type Method = DependencyGraph["method"];

interface GraphFinding extends DependencyGraph {
  readonly model: GaussianGraph | IsingModel;
}

/** The flags that only some methods take. */
const TAKEN_BY: Readonly<Record<string, readonly Method[]>> = {
  folds: ["graphical-lasso"],
  "penalize-diagonal": ["graphical-lasso"],
  "no-standardize": ["graphical-lasso", "neighbours"],
};

/** An Ising model suits a table that has columns of two values, and none with more. */
function methodFor(table: Table, ignore: readonly string[]): Method {
  const ignored = new Set(ignore.map((name) => table.column(name)));
  let binary = 0;
  for (const column of table.columns) {
    if (ignored.has(column) || column.kind === "text") continue;
    const values = new Set<string | number>(
      column.kind === "category" ? column.labels : column.values,
    );
    const distinct = [...values].filter((value) => !Number.isNaN(value));
    if (distinct.length === 2) binary++;
    else if (distinct.length > 2) return "graphical-lasso";
  }
  return binary > 1 ? "ising" : "graphical-lasso";
}

/** The numeric columns beyond the `count` of largest variance. */
function quietColumns(table: Table, ignore: readonly string[], count: number): string[] {
  const ignored = new Set(ignore.map((name) => table.column(name)));
  const spreads = table.columns.flatMap((column) => {
    if (ignored.has(column) || column.kind === "text" || column.kind === "date") return [];
    const cells =
      column.kind === "category"
        ? Float64Array.from(column.codes, (code) => Number(column.labels[code]))
        : column.values;
    const values = cells.filter((value) => !Number.isNaN(value));
    if (values.length === 0) return [];
    const mean = values.reduce((sum, value) => sum + value) / values.length;
    const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
    return [{ name: column.name, variance: squares / values.length }];
  });
  return spreads
    .sort((a, b) => b.variance - a.variance)
    .slice(count)
    .map(({ name }) => name);
}

async function learn(path: string, session: Session): Promise<GraphFinding> {
  const { flags, seed, taskOptions } = session;
  const named = flags.choice("method", ["auto", ...(Object.keys(GRAPH_METHODS) as Method[])]);
  const rule = (["bic", "cross-validation"] as const).find(
    (name) => name === flags.text("penalty"),
  );
  const penalty = rule ? undefined : flags.number("penalty", { whole: false, min: 0 });
  const folds = flags.number("folds", { min: 2 });
  const keep = flags.number("keep", { min: 2 });
  if (folds && rule !== "cross-validation")
    throw usageError("--folds goes with --penalty cross-validation. Add that, or leave it out.");

  const table = await readSampleTable(path, session);
  // The reader has told of the columns of text.
  const texts = table.columns.filter(({ kind }) => kind === "text").map(({ name }) => name);
  const unwanted = [...flags.all("ignore"), ...texts];
  const ignore = keep ? [...unwanted, ...quietColumns(table, unwanted, keep)] : unwanted;
  const method = named === undefined || named === "auto" ? methodFor(table, ignore) : named;
  const idle = Object.keys(TAKEN_BY).find(
    (name) => flags.has(name) && !TAKEN_BY[name].includes(method),
  );
  if (idle || (rule && method !== "graphical-lasso"))
    throw usageError(
      `The method ${method} takes no --${idle ?? `penalty ${rule}`}. Leave it out, or give --method graphical-lasso.`,
    );
  const common = { ...taskOptions, seed, ignore, onWarning: session.warn.bind(session) };

  if (method === "ising") {
    const model = await learnIsing(table, { ...common, penalty });
    return { model, ...dependencyGraphOf(model) };
  }
  const options = { ...common, standardize: !flags.has("no-standardize") };
  const model = await fitGaussianGraph(
    table,
    method === "neighbours"
      ? { ...options, edges: await selectNeighbours(table, { ...options, penalty }) }
      : {
          ...options,
          folds,
          penalty: rule ?? penalty,
          penalizeDiagonal: flags.has("penalize-diagonal"),
        },
  );
  const found = dependencyGraphOf(model);
  return {
    model,
    ...found,
    method,
    penalty: method === "neighbours" ? penalty : found.penalty,
    chosenBy: found.scores && (rule ?? "bic"),
  };
}

export default {
  operands: ["DATA"],
  flags: {
    method: {
      value: "NAME",
      help: "graphical-lasso, neighbours or ising (default: ising if all columns are binary)",
    },
    penalty: { value: "X", help: "a number, bic (default) or cross-validation" },
    folds: { value: "N", help: "for cross-validation (default 5)" },
    "no-standardize": { help: "apply the penalty to columns in their own units" },
    "penalize-diagonal": { help: "shrink the diagonal too, as R's glasso does" },
    ignore: { value: "COLUMN", repeated: true, help: "leave a column out" },
    keep: { value: "N", help: "use only the N numeric columns of largest variance" },
    top: { value: "N", help: "how many edges to list (default 30)" },
    html: { value: "FILE", writes: "result", help: "write a page that draws the graph" },
    table: {
      value: "FILE",
      writes: "result",
      help: "write all edges as a table, in the format of the extension",
    },
    save: { value: "FILE", writes: "model", help: "save the model" },
    ...TURNING_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta graph cells.csv --html cells.html",
    "tracta graph genes.csv --samples-as-columns --keep 200 --penalty 0.7 --table edges.csv",
  ],
  async run([path], session) {
    const { flags } = session;
    const [page, written, saved] = ["html", "table", "save"].map((name) => flags.text(name));
    const top = flags.number("top", { min: 1 }) ?? 30;
    const { model, ...found } = await learn(path, session);
    const { edges } = found;
    if (saved) await session.files.save(saved, model);
    if (written) {
      const table = new Table([
        { name: "from", kind: "text", cells: edges.map(({ from }) => from) },
        { name: "to", kind: "text", cells: edges.map(({ to }) => to) },
        { name: "weight", kind: "real", values: Float64Array.from(edges, ({ weight }) => weight) },
      ]);
      await writeTableFile(table, written, session);
    }
    if (page) {
      const { renderGraph } = await import("../../report/graph-page.js");
      await session.files.write(page, renderGraph(titleOf(path), found));
    }
    await session.answer(found, () => [
      ...describeGraph(found),
      ...(edges.length > 0 ? ["", ...tabulate(strongestRows(found, top), [2])] : []),
      ...(edges.length > top ? [`... and ${count(edges.length - top, "weaker edge")}.`] : []),
    ]);
  },
} satisfies Command;
