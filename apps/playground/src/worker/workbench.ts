import { networkFormatOf, networkToModel, readNetwork } from "@tracta/graphical-models";
import {
  type CausalPosterior,
  discover,
  fit,
  load,
  readTable,
  type Table,
  type TabularModel,
  TractaError,
} from "tracta";
import type { CallOptions } from "../client.js";
import type { Answer, Calls, ModelView, Order, Result, Selection } from "../protocol.js";
import { conditionsOf } from "../selection.js";
import { describeTable, listDrawn, listFilled, listOddRows } from "./listings.js";
import { plotOf, shapeOf } from "./plots.js";

type Handlers = {
  [Name in keyof Calls]: (order: Order<Name>, task: CallOptions) => Promise<Result<Name>>;
};

interface NamedTable {
  readonly name: string;
  readonly table: Table;
  readonly encoding?: string;
}

interface Current {
  readonly model: TabularModel;
  readonly view: ModelView;
  readonly rows: NamedTable | undefined;
}

const MODEL_MARK = "TRACTA\n";

const stemOf = (name: string): string => name.replace(/(\.\w+)?(\.gz)?$/, "") || "model";

/** The table and the model. Either is replaced only once its successor is complete. */
export class Workbench implements Handlers {
  #draft: NamedTable | undefined;
  #current: Current | undefined;
  #causes: CausalPosterior | undefined;

  async open(
    { file, reading, backend }: Order<"open">,
    task: CallOptions,
  ): Promise<Result<"open">> {
    if (file.name.endsWith(".tracta") || (await file.slice(1, 8).text()) === MODEL_MARK) {
      const model = await load(await file.arrayBuffer(), { backend });
      return this.#adopt(model, { name: stemOf(file.name), notices: [] }, undefined);
    }
    if (networkFormatOf(file.name)) {
      const compiled = await networkToModel(await readNetwork(file, task), task);
      const model = await load(compiled.toBytes(), { backend }).finally(() => compiled.dispose());
      return this.#adopt(model, { name: stemOf(file.name), notices: [] }, undefined);
    }
    const table = await readTable(file, { ...reading, ...task });
    if (table.rowCount === 0)
      throw new TractaError("invalid-data", "It has no rows. Choose a table with some data.");
    this.#draft = { name: file.name, table, encoding: reading.encoding };
    return describeTable(file.name, table);
  }

  async fit(options: Order<"fit">, task: CallOptions): Promise<ModelView> {
    const draft = this.#draft;
    if (!draft) throw new TractaError("invalid-data", "There is no table. Open one first.");
    const notices: string[] = [];
    const model = await fit(draft.table, {
      ...{ ...options, ...task },
      onWarning: ({ code, message }) => code !== "reading" && notices.push(message),
    });
    return this.#adopt(model, { name: stemOf(draft.name), notices }, draft);
  }

  async useBackend({ backend }: Order<"useBackend">): Promise<ModelView> {
    const { model, view, rows } = this.#held;
    return this.#adopt(await load(model.toBytes(), { backend }), view, rows);
  }

  async useTable({ file, reading }: Order<"useTable">, task: CallOptions): Promise<ModelView> {
    const { model, view } = this.#held;
    const table = await readTable(file, { ...reading, schema: model.schema, ...task });
    // A table that the model cannot score is refused now, while the last one is still here.
    await model.logLikelihood(table.take(table.rowCount > 0 ? [0] : []), { onWarning() {} });
    const { name } = file;
    const { encoding } = reading;
    this.#current = {
      model,
      view: { ...view, table: name, encoding },
      rows: { name, table, encoding },
    };
    return this.#current.view;
  }

  ask({ selection }: Order<"ask">): Promise<Answer> {
    return answer(this.#held.model, this.#held.view.plots, selection);
  }

  fillGaps({ method }: Order<"fillGaps">, task: CallOptions): Promise<Result<"fillGaps">> {
    return listFilled(this.#held.model, this.#table, method, task);
  }

  findOddRows({ count }: Order<"findOddRows">, task: CallOptions): Promise<Result<"findOddRows">> {
    return listOddRows(this.#held.model, this.#table, count, task);
  }

  drawRows(
    { count, seed, selection }: Order<"drawRows">,
    task: CallOptions,
  ): Promise<Result<"drawRows">> {
    const { model, view } = this.#held;
    const given = Object.fromEntries(conditionsOf(selection, view.plots));
    return listDrawn(model.sampleTables(count, { given, seed, ...task }));
  }

  async save(): Promise<Blob> {
    return new Blob([this.#held.model.toBytes() as Uint8Array<ArrayBuffer>]);
  }

  async findCauses(
    { score, columns }: Order<"findCauses">,
    task: CallOptions,
  ): Promise<Result<"findCauses">> {
    const ignored = this.#table.columns
      .map(({ name }) => name)
      .filter((name) => !columns.includes(name));
    const notices: string[] = [];
    this.#causes = await discover(this.#table, {
      ...{ score, ignore: ignored, dropIncomplete: true, ...task },
      onWarning: ({ message }) => notices.push(message.replace(/; the option `maxParents`.*/, ".")),
    });
    const edges = await this.weighEdges({ require: [], forbid: [] }, task);
    return { ignored, notices, edges, columns: this.#causes.columns };
  }

  async weighEdges(
    knowledge: Order<"weighEdges">,
    { signal }: CallOptions,
  ): Promise<Result<"weighEdges">> {
    const [posterior, question] = [this.#posterior, { ...knowledge, signal }];
    const effects = posterior.summary.hasEffects ? await posterior.effects(question) : [];
    return (await posterior.edges(question)).map((edge, at) => ({
      ...edge,
      effect: effects[at]?.effect,
    }));
  }

  async saveCauses(): Promise<Blob> {
    return new Blob([this.#posterior.toBytes() as Uint8Array<ArrayBuffer>]);
  }

  get #posterior(): CausalPosterior {
    if (this.#causes) return this.#causes;
    throw new TractaError("invalid-model", "No causes have been found yet.");
  }

  get #held(): Current {
    if (this.#current) return this.#current;
    throw new TractaError("invalid-model", "There is no model. Fit or open one first.");
  }

  get #table(): Table {
    if (this.#held.rows) return this.#held.rows.table;
    throw new TractaError("invalid-data", "There is no table. Choose one first.");
  }

  async #adopt(
    model: TabularModel,
    { name, notices }: Pick<ModelView, "name" | "notices">,
    rows: NamedTable | undefined,
  ): Promise<ModelView> {
    const { columns } = await model.distributions();
    const plots = model.columns.map((column) => plotOf(column, columns[column.name]));
    const view = {
      ...{ name, notices, plots, table: rows?.name, encoding: rows?.encoding },
      ...{ rows: model.summary.rows, backend: model.backend },
      facts: model.facts.map(({ text }) => text),
      prior: await answer(model, plots, new Map()),
    };
    void this.#current?.model.dispose();
    this.#current = { model, view, rows };
    return view;
  }
}

async function answer(
  model: TabularModel,
  plots: ModelView["plots"],
  selection: Selection,
): Promise<Answer> {
  const given = Object.fromEntries(conditionsOf(selection, plots));
  const { probability, columns } = await model.distributions({ given });
  return { probability, shapes: plots.map((plot) => shapeOf(plot, columns[plot.name])) };
}
