/** Turns the files that an order names into tables, models and networks. */
import { type Network, readNetwork } from "@tracta/graphical-models";
import { load, readTable, type Table, type TabularModel } from "tracta";
import type {
  CallOptions,
  ModelSource,
  Plot,
  Rows,
  Shape,
  Source,
  TableSource,
} from "../protocol.js";
import { Cache } from "./cache.js";
import { plotOf, shapeOf } from "./plots.js";

interface Running {
  readonly model: TabularModel;
  readonly plots: readonly Plot[];
  readonly prior: readonly Shape[];
}

const tables = new Cache<Table>(3);
const networks = new Cache<Network>(1);
const models = new Cache<Running>(3, ({ model }) => void model.dispose());

export const tableFrom = (source: TableSource, task: CallOptions): Promise<Table> =>
  tables.get(source, () => readTable(source.file, { ...source.reading, ...task }));

export const networkFrom = (source: Source, task: CallOptions): Promise<Network> =>
  networks.get(source.id, () => readNetwork(source.file, task));

/** @param ready - The model in the file, if it is at hand. */
export const modelFrom = (source: ModelSource, ready?: TabularModel): Promise<Running> =>
  models.get(source, async () => {
    const model =
      ready ?? (await load(await source.file.arrayBuffer(), { backend: source.backend }));
    const { columns } = await model.distributions();
    const plots = model.columns.map((column) => plotOf(column, columns[column.name]));
    return { model, plots, prior: plots.map((plot) => shapeOf(plot, columns[plot.name])) };
  });

export async function rowsFrom(
  order: Rows,
  task: CallOptions,
): Promise<Running & { table: Table }> {
  const running = await modelFrom(order.model);
  const { file, reading } = order.table;
  const table = await tables.get([order.model.id, order.table], () =>
    readTable(file, { ...reading, types: undefined, schema: running.model.schema, ...task }),
  );
  return { ...running, table };
}
