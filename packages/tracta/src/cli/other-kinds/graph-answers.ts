/** `predict` and `impute` for the models of graphs. */
import { loadModel, TractaError } from "@tracta/core";
import { createColumn, Table } from "@tracta/data";
import type {
  Attribute,
  GraphPredictor,
  GraphSet,
  Gspn,
  ImputedCell,
} from "@tracta/neural-circuits/gspn";
import { usageError } from "../flags.js";
import type { Session } from "../session.js";
import { writeChunks } from "../tables.js";
import { listColumns, predictionColumns, withResults } from "./columns.js";
import { type Graphs, readGraphs } from "./graph-input.js";

const REFUSED = ["explain", "level", "target", "samples-as-columns", "names", "method"];

async function open(path: string, session: Session): Promise<Gspn | GraphPredictor> {
  const stray = REFUSED.find((flag) => flag in session.flags.known && session.flags.has(flag));
  if (stray) throw usageError(`A model of graphs does not take --${stray}. Leave it out.`);
  return (await loadModel(path, { registry: session.registry })) as Gspn | GraphPredictor;
}

function onlyPredicts(path: string): TractaError {
  return new TractaError(
    "invalid-model",
    `${JSON.stringify(path)} only predicts a graph's label. Fit another with --learner gspn.`,
  );
}

const rowOf = ({ rows }: GraphSet, vertex: number): number => rows?.[vertex] ?? vertex;

/** Vertices are numbered graph by graph, and the user's rows may come in any order. */
function byRow<Value>(graphs: GraphSet, values: ArrayLike<Value>): Value[] {
  const ordered = new Array<Value>(values.length);
  for (let vertex = 0; vertex < values.length; vertex++)
    ordered[rowOf(graphs, vertex)] = values[vertex];
  return ordered;
}

/** A row for each graph, with its name. A graph of the TU format may have no vertex, and so no row. */
function graphTable({ items, table, grouping }: Graphs): Table {
  const firsts = Array.from(items.starts.subarray(0, -1), (first) => rowOf(items, first));
  if (grouping && items.rows) return new Table([table.column(grouping)]).take(firsts);
  const numbers = firsts.map((_, graph) => graph + 1);
  return new Table([createColumn({ name: "graph", kind: "integer" }, numbers)]);
}

export async function predictGraphs(path: string, data: string, session: Session): Promise<void> {
  const model = await open(path, session);
  const embeds = session.flags.has("embed");
  if (embeds && model.kind !== "gspn") throw onlyPredicts(path);
  const graphs = await readGraphs(data, session, model);
  const { items, table } = graphs;
  const options = session.taskOptions;
  if (model.kind === "graph-predictor") {
    const columns = predictionColumns(await model.predict(items, options));
    return writeChunks([withResults(graphTable(graphs), columns, session)], session);
  }
  const columns = embeds
    ? listColumns(
        byRow(items, await model.embed(items, options)).map((code) => Array.from(code)),
        "code_",
      )
    : [
        createColumn(
          { name: "score", kind: "real" },
          byRow(items, await model.score(items, options)),
        ),
      ];
  await writeChunks([withResults(table, columns, session)], session);
}

/** The user's own cells keep their text, unless the model fills in a label that the file lacks. */
function filled(
  table: Table,
  { name }: Attribute,
  values: Map<number, ImputedCell["value"]>,
): Table {
  const column = table.column(name);
  const cells = new Float64Array(table.rowCount).fill(NaN);
  if (column.kind !== "category") {
    for (const [row, value] of values)
      cells[row] = column.kind === "real" ? Number(value) : Math.round(Number(value));
    return table.fill(name, cells);
  }
  const labels = [...new Set([...column.labels, ...Array.from(values.values(), String)])];
  for (const [row, value] of values) cells[row] = labels.indexOf(String(value));
  if (labels.length === column.labels.length) return table.fill(name, cells);
  const widened = createColumn({ name, kind: "category", labels }, column.codes);
  return table.withColumns([widened]).fill(name, cells);
}

export async function imputeGraphs(path: string, data: string, session: Session): Promise<void> {
  const model = await open(path, session);
  if (model.kind !== "gspn") throw onlyPredicts(path);
  const { items, table } = await readGraphs(data, session, model);
  const cells = await model.impute(items, session.taskOptions);
  const whole = model.attributes.reduce((sofar, attribute) => {
    const own = cells.filter((cell) => cell.attribute === attribute.name);
    const values = new Map(own.map(({ vertex, value }) => [rowOf(items, vertex), value]));
    return values.size > 0 ? filled(sofar, attribute, values) : sofar;
  }, table);
  await writeChunks([whole], session);
}
