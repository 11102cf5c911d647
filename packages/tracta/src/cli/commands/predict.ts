import { TractaError } from "@tracta/core";
import { type ColumnSchema, conformTable, Table } from "@tracta/data";
import type { Command } from "../command.js";
import { rewritableTable } from "../files/in-place.js";
import { usageError } from "../flags.js";
import { modelKindOf } from "../model-input.js";
import { openIfOfTable } from "../table-models.js";
import {
  mapChunks,
  READER_FLAGS,
  readChunks,
  TURNING_FLAGS,
  WRITER_FLAGS,
  writeChunks,
} from "../tables.js";

/** Each label of the target adds a column, so with many a chunk has few rows. */
const CHUNK_PROBABILITIES = 2 ** 18;

/** JSON tells numbers from text, so the target's cells get their column's type where they all have it. */
function withOwnType(table: Table, [schema]: readonly ColumnSchema[]): Table {
  if (!schema || !table.has(schema.name)) return table;
  try {
    return table.withColumns(
      conformTable(new Table([table.column(schema.name)]), [schema]).columns,
    );
  } catch (error) {
    if (error instanceof TractaError) return table;
    throw error;
  }
}

export default {
  operands: ["MODEL", "DATA"],
  flags: {
    target: { value: "COLUMN", help: "the column to predict (default: the target of the fit)" },
    level: { value: "P", help: "the probability of a number's interval (default 0.9)" },
    explain: { help: "add the cells that moved each prediction most, and by how much" },
    embed: { help: "add each row's code, from an autoencoder or a flow graph" },
    ...WRITER_FLAGS,
    ...TURNING_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta predict penguins.tracta new.csv --target species",
    "tracta predict codes.tracta photos --embed",
  ],
  rewrites: ([, data], flags) => rewritableTable(data, flags),
  async run([path, data], session) {
    const { flags, signal } = session;
    const level = flags.number("level", { whole: false, min: 0, max: 1 });
    const model = await openIfOfTable(path, session);
    if (!model && (flags.has("embed") || (await modelKindOf(path)) !== "linear-model"))
      return (await import("../other-kinds/answers.js")).predictOtherKind(path, data, session);
    if (flags.has("embed"))
      throw usageError("This model gives rows no codes. Fit one with --learner autoencoder.");
    if (!model && flags.has("explain"))
      throw usageError("Only a model from fit explains its predictions. Leave out --explain.");
    if (!model) return (await import("../samples.js")).predictSamples(path, data, session);
    if (Object.keys(TURNING_FLAGS).some((name) => flags.has(name)))
      throw usageError("Only a linear model takes samples as columns. Give a row for each.");
    const target = flags.text("target")?.trim().normalize() ?? model.summary.target;
    if (target === undefined) throw usageError("Name the column to predict with --target.");
    // The target's own cells only pass through, whatever they hold.
    const schema = model.schema.map((column) =>
      column.name === target ? { name: target, kind: "text" as const } : column,
    );
    const known = model.columns.find(({ name }) => name === target);
    const labels = known?.kind === "category" ? known.labels.length : 0;
    const chunkRows = labels > 64 ? Math.ceil(CHUNK_PROBABILITIES / labels) : undefined;
    const chunks = readChunks(data, model, session, { schema, chunkRows });
    const asJson =
      flags.has("json") || /jsonl?(\.gz)?$/i.test(flags.text("format") ?? session.output ?? "");
    const predict = async (chunk: Table): Promise<Table> => {
      const predicted = await model.predict(chunk, target, {
        level,
        explain: flags.has("explain"),
        signal,
      });
      return asJson
        ? withOwnType(
            predicted,
            model.schema.filter(({ name }) => name === target),
          )
        : predicted;
    };
    await writeChunks(mapChunks(chunks, predict), session);
  },
} satisfies Command;
