/** `predict`, `impute` and `sample` for a model of any kind, by the verbs that it lists. */
import {
  createRandom,
  loadModel,
  type Model,
  type ModelDescription,
  quote,
  quoteList,
  type TaskOptions,
  TractaError,
  type Verb,
} from "@tracta/core";
import {
  type AnyRow,
  type CellValue,
  type Column,
  type ColumnSchema,
  createColumn,
  parseCell,
  Table,
} from "@tracta/data";
import { furtherPlugins } from "../../default-registry.js";
import { usageError } from "../flags.js";
import { modelKindOf } from "../model-input.js";
import type { Session } from "../session.js";
import { mapChunks, readChunks, readWhole, writeChunks } from "../tables.js";
import { readCollection } from "./collections.js";
import { drawnColumns, listColumns, predictionColumns, withResults } from "./columns.js";

/** Each method is there only if the description lists it. */
interface Answering extends Model {
  /** With it, rows are read in chunks, and by the kinds and spellings of the fit. */
  readonly schema?: readonly ColumnSchema[];
  readonly labels?: readonly CellValue[];
  predict(rows: unknown, options: TaskOptions & { level?: number }): Promise<unknown[]>;
  encode(rows: unknown, options: TaskOptions): Promise<number[][]>;
  impute(rows: Table, options: TaskOptions): Promise<Table | AnyRow[]>;
  sample(count: number, options: TaskOptions & { seed: number }): Promise<Table | object[]>;
}

const COMMANDS: Partial<Record<Verb, string>> = {
  predict: "tracta predict",
  encode: "tracta predict --embed",
  impute: "tracta impute",
  sample: "tracta sample",
};
const SAMPLED_ROWS = 4096;

/** Such a model is asked about vertices and edges together, so it lists no verb. */
const holdsGraphModel = async (path: string): Promise<boolean> =>
  ["gspn", "graph-predictor"].includes((await modelKindOf(path)) ?? "");

/** @param refused - Flags that only a model of a table takes. */
async function open(
  path: string,
  verb: Verb,
  session: Session,
  refused: readonly string[],
): Promise<[Answering, ModelDescription]> {
  const registry = session.registryWith(...furtherPlugins());
  const model = (await loadModel(path, { ...session.runOptions, registry })) as Answering;
  // A plugin's kind may be older than `describe`.
  const verbs = model.describe?.().verbs ?? [];
  const subject = `${JSON.stringify(path)} holds a model of kind ${quote(model.kind)}`;
  if (!verbs.includes(verb)) {
    const others = verbs.flatMap((each) => COMMANDS[each] ?? []);
    const remedy =
      others.length > 0
        ? `Give it to ${others.join(" or ")}`
        : "See it with tracta info, or open it in a program with load";
    throw new TractaError("invalid-model", `${subject}, which cannot do that. ${remedy}.`);
  }
  const stray = refused.find((flag) => session.flags.has(flag));
  if (stray) throw usageError(`${subject}, which does not take --${stray}. Leave it out.`);
  return [model, model.describe()];
}

async function* rowsFor(
  { schema }: Answering,
  data: string,
  session: Session,
): AsyncGenerator<Table> {
  if (schema) yield* readChunks(data, { schema }, session);
  else yield await readWhole(data, session);
}

export async function predictOtherKind(
  path: string,
  data: string,
  session: Session,
): Promise<void> {
  if (await holdsGraphModel(path))
    return (await import("./graph-answers.js")).predictGraphs(path, data, session);
  const { flags, signal } = session;
  const embeds = flags.has("embed");
  const refused = [
    "explain",
    "samples-as-columns",
    "names",
    ...(embeds ? ["level", "target"] : []),
  ];
  const [model, description] = await open(path, embeds ? "encode" : "predict", session, refused);
  const collection = await readCollection(data, session, description);
  const { target } = description.details;
  if (flags.has("target") && !collection && flags.text("target")?.trim().normalize() !== target)
    throw usageError("This model predicts only the target of its fit. Leave out --target.");
  const level = flags.number("level", { whole: false, min: 0, max: 1 });

  async function answer(table: Table, items: unknown = table): Promise<Table> {
    if (table.rowCount === 0) return table;
    const options = collection ? session.taskOptions : { signal };
    const columns = embeds
      ? listColumns(await model.encode(items, options), "code_")
      : predictionColumns(
          await model.predict(items, { ...options, ...(level !== undefined && { level }) }),
          model.labels,
        );
    return withResults(table, columns, session);
  }
  await writeChunks(
    collection
      ? [await answer(collection.table, collection.items)]
      : mapChunks(rowsFor(model, data, session), answer),
    session,
  );
}

export async function imputeOtherKind(path: string, data: string, session: Session): Promise<void> {
  if (await holdsGraphModel(path))
    return (await import("./graph-answers.js")).imputeGraphs(path, data, session);
  const [model, { columns }] = await open(path, "impute", session, ["method"]);
  async function fill(table: Table): Promise<Table> {
    const absent = columns.filter((name) => !table.has(name));
    if (absent.length > 0)
      throw new TractaError(
        "unknown-column",
        `The data lacks ${quoteList(absent, 6)}. Correct its names, or add what it lacks as empty columns.`,
      );
    if (table.rowCount === 0) return table;
    const answer = await model.impute(table, { signal: session.signal });
    const rows = answer instanceof Table ? answer.toObjects() : answer;
    // Filling the user's own table keeps the text of its other cells.
    return columns.reduce((filled, name) => {
      const column = table.column(name);
      return filled.fill(
        name,
        rows.map((row) => parseCell(column, row[name])),
      );
    }, table);
  }
  await writeChunks(mapChunks(rowsFor(model, data, session), fill), session);
}

function spelt(schema: ColumnSchema, rows: readonly AnyRow[]): Column {
  return createColumn(
    schema,
    rows.map((row) => parseCell(schema, row[schema.name])),
  );
}

export async function sampleOtherKind(
  path: string,
  count: number,
  session: Session,
): Promise<void> {
  const [model] = await open(path, "sample", session, ["given", "empties"]);
  const random = createRandom(session.seed);
  async function* draws(): AsyncGenerator<Table> {
    // With no rows to draw, one still gives the header.
    for (let done = 0; done < Math.max(1, count); done += SAMPLED_ROWS) {
      const size = Math.max(1, Math.min(SAMPLED_ROWS, count - done));
      const seed = done === 0 ? session.seed : random.integer(2 ** 31);
      const rows = await model.sample(size, { seed, signal: session.signal });
      const table =
        rows instanceof Table
          ? rows
          : new Table(
              model.schema?.map((schema) => spelt(schema, rows as AnyRow[])) ?? drawnColumns(rows),
            );
      session.progress.show({ stage: "Drawing", metrics: { rows: done } });
      yield count === 0 ? table.take([]) : table;
    }
  }
  await writeChunks(draws(), session);
}
