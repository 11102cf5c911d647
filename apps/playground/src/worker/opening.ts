/** Opens files, and fits tables. */
import { decodeModelFile, isModelFile } from "@tracta/core";
import { networkFormatOf, networkToModel } from "@tracta/graphical-models";
import { type Fact, fit as fitTable, load, type TabularModel, TractaError } from "tracta";
import {
  type CallOptions,
  type FactView,
  type ModelView,
  newId,
  type Opened,
  type Recipe,
  type Source,
} from "../protocol.js";
import { Cache } from "./cache.js";
import { describeTable } from "./listings.js";
import { refuseOtherSorts } from "./not-a-table.js";
import type { Handler } from "./serve.js";
import { modelFrom, networkFrom, rowsFrom, tableFrom } from "./sources.js";

/** What a fit finds when no fact is switched off. Their numbers are those that `withoutFacts` takes. */
const allFacts = new Cache<readonly Fact[]>(8);

const stemOf = (name: string): string => name.replace(/(\.\w+)?(\.gz)?$/, "") || "model";

/** A sentence may quote figures that change from fit to fit. */
const viewOfFact = ({ kind, columns, text }: Fact): FactView => ({
  key: JSON.stringify([kind, columns, text.replace(/[\d.,]+/g, "")]),
  text,
});

async function viewOf(model: TabularModel, from: File, backend: string): Promise<ModelView> {
  const name = stemOf(from.name);
  const file = new File([model.toBytes() as Uint8Array<ArrayBuffer>], `${name}.tracta`);
  const source = { id: newId(), file, backend };
  const { plots, prior } = await modelFrom(source, model);
  const facts = model.facts.map(viewOfFact);
  return {
    source,
    name,
    plots,
    prior,
    facts,
    rows: model.summary.rows,
    backend: model.backend,
    notices: [],
  };
}

async function openSaved({ id, file }: Source, backend: string): Promise<Opened> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const { kind } = decodeModelFile(bytes);
  if (kind === "tabular")
    return { model: await viewOf(await load(bytes, { backend }), file, backend) };
  if (kind === "causal") return { posterior: { id, file } };
  throw new TractaError(
    "invalid-model",
    `This is a model of the kind "${kind}". The page opens models of tables and posteriors over causes, so use the command line for this one.`,
  );
}

async function openNetwork(network: Source, backend: string, task: CallOptions): Promise<Opened> {
  const compiled = await networkToModel(await networkFrom(network, task), task);
  const model = await load(compiled.toBytes(), { backend }).finally(() => compiled.dispose());
  return { model: { ...(await viewOf(model, network.file, backend)), network } };
}

export const open: Handler<"open"> = async ({ source, backend }, task) => {
  const { file } = source;
  if (
    file.name.endsWith(".tracta") ||
    isModelFile(new Uint8Array(await file.slice(0, 16).arrayBuffer()))
  )
    return openSaved(source, backend);
  if (networkFormatOf(file.name)) return openNetwork(source, backend, task);
  const draft = await describe({ table: source }, task).catch(async (error) => {
    if (error.code !== "unsupported") await refuseOtherSorts(file);
    throw error;
  });
  const isWordy = draft.columns.some(({ name }) => name.split(" ").length > 3);
  if (draft.columns.every(({ kind }) => kind === "text" || (isWordy && kind === "category")))
    await refuseOtherSorts(file);
  return { draft };
};

export const describe: Handler<"describe"> = async ({ table }, task) =>
  describeTable(await tableFrom(table, task));

/** Gives the facts of a quick fit, by way of the learner that takes no time. */
export const findFacts: Handler<"findFacts"> = async ({ table, ignore }, task) => {
  const facts = await allFacts.get([table, ignore, "quick"], async () => {
    const options = { ignore, learner: "independent", effort: "quick", onWarning() {} } as const;
    const model = await fitTable(await tableFrom(table, task), { ...options, ...task });
    await model.dispose();
    return model.facts;
  });
  return facts.map(viewOfFact);
};

function numbersOff({ withoutFacts }: Recipe, facts: readonly Fact[]): number[] {
  const keys = new Set(withoutFacts.map(({ key }) => key));
  return facts.filter((fact) => keys.has(viewOfFact(fact).key)).map(({ number }) => number);
}

export const fit: Handler<"fit"> = async (order, task) => {
  const { recipe, backend } = order;
  const { table, ignore, effort } = recipe;
  const withoutFacts = numbersOff(recipe, allFacts.find([table, ignore, effort]) ?? []);
  const notices: string[] = [];
  const model = await fitTable(await tableFrom(table, task), {
    ignore,
    effort,
    backend,
    withoutFacts,
    ...task,
    onWarning: ({ code, message }) => code !== "reading" && notices.push(message),
  });
  if (withoutFacts.length === 0) {
    allFacts.keep([table, ignore, effort], model.facts);
    // A longer fit finds more facts, so only now are the numbers known of those to leave out.
    if (numbersOff(recipe, model.facts).length > 0) {
      await model.dispose();
      return fit(order, task);
    }
  }
  return { ...(await viewOf(model, table.file, backend)), notices, recipe };
};

export const start: Handler<"start"> = async ({ model }) => (await modelFrom(model)).model.backend;

export const match: Handler<"match"> = async (order, task) => {
  const { model, table } = await rowsFrom(order, task);
  await model.logLikelihood(table.take(table.rowCount > 0 ? [0] : []), { onWarning() {} });
};
