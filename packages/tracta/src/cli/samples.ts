/** Tables of samples, which may lie in columns and have their labels in another file. */
import { quote } from "@tracta/core";
import { Table, toTable } from "@tracta/data";
import {
  type ClassPrediction,
  loadLinearModel,
  readSamples,
  type SampleOptions,
} from "@tracta/high-dimensional";
import { usageError } from "./flags.js";
import { withResults } from "./other-kinds/columns.js";
import type { Session } from "./session.js";
import { readOptions, standardInput, writeChunks } from "./tables.js";

export async function readSampleTable(
  path: string,
  session: Session,
  options?: SampleOptions,
): Promise<Table> {
  const { flags, taskOptions } = session;
  const samplesAsColumns = flags.has("samples-as-columns");
  if (flags.has("names") && !samplesAsColumns)
    throw usageError("--names goes with --samples-as-columns. Add that, or leave it out.");
  const table = await readSamples(path === "-" ? standardInput(session) : path, {
    ...readOptions(session),
    ...taskOptions,
    samplesAsColumns,
    names: flags.text("names"),
    keepText: false,
    ...options,
  });
  for (const message of table.notices) session.warn({ code: "reading", message });
  return table;
}

/** `predict` for a linear model. Samples that were columns keep only their names. */
export async function predictSamples(path: string, data: string, session: Session): Promise<void> {
  const { flags } = session;
  const model = await loadLinearModel<Partial<ClassPrediction>>(path);
  if (flags.has("level") || (flags.text("target") ?? model.target) !== model.target)
    throw usageError(
      `This model predicts only ${quote(model.target)}, and without an interval. Leave out --target and --level.`,
    );
  const table = await readSampleTable(data, session, { keepText: true });
  const kept = flags.has("samples-as-columns") ? new Table([table.column("sample")]) : table;
  const results = toTable(
    model.predict(table).map(({ predicted, probabilities = {} }) => ({
      predicted,
      ...Object.fromEntries(Object.entries(probabilities).map(([label, p]) => [`p_${label}`, p])),
    })),
    { types: { predicted: model.classes ? "text" : "real" } },
  );
  await writeChunks([withResults(kept, results.columns, session)], session);
}
