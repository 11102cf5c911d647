/** Finds a table's wrong cells and its drift, chunk by chunk, and decides whether it passes. */
import { checkOptionNames, readSettings, type SettingRule, type Task } from "@tracta/core";
import {
  type ColumnSchema,
  readTableChunks,
  Table,
  type TableOptions,
  toTable,
  writeTable,
} from "@tracta/data";
import type { Context } from "../questions/context.js";
import { rowNumbers } from "../questions/context.js";
import type { Warn } from "../warnings.js";
import { withTexts } from "./cell-texts.js";
import { Judge } from "./cells/judge.js";
import { Drift } from "./drift/drift.js";
import type { Finding } from "./finding.js";
import { Gate, type GateSettings } from "./gate.js";
import { Repeats } from "./repeats.js";
import type { CheckedData, CheckOptions, CheckResult } from "./result.js";
import { judgeChunk } from "./with-model.js";

const share = (
  description: string,
  min: number,
  max: number,
): SettingRule & { type: "number" } => ({ type: "number", min, max, description });
const RULES = {
  threshold: share("The least probability of a listed cell.", 0.01, 0.9999),
  falseAlarmRate: share("The chance that sound rows fail.", 1e-12, 0.5),
  driftTolerance: share("How far a share may move.", 0, 1),
  cellTolerance: share("The share of a column's cells that may be listed.", 0, 1),
  repairThreshold: share("The least probability of a repair.", 0.25, 1),
  allowedErrors: { type: "integer", min: 0, description: "Cells that may be certainly wrong." },
  maxCells: { type: "integer", min: 0, description: "The most cells to list." },
  seed: { type: "integer", description: "Starts the random stream." },
} as const;
const DEFAULTS = {
  threshold: 0.5,
  falseAlarmRate: 0.01,
  driftTolerance: 0.1,
  cellTolerance: 0.02,
  repairThreshold: 0.95,
  allowedErrors: 0,
  maxCells: 100_000,
  seed: 0,
};
const OTHERS = ["repair", "reading", "onProgress", "onWarning", "signal"];
const CHUNK_ROWS = 8192;

export interface Settings extends GateSettings {
  readonly threshold: number;
  readonly driftTolerance: number;
  readonly seed: number;
  readonly spelling: TableOptions;
}

export function readCheckOptions(options: CheckOptions, others: readonly string[]): Settings {
  checkOptionNames("check", options, [...Object.keys(RULES), ...OTHERS, ...others]);
  const own = Object.entries(options).filter(([name]) => Object.hasOwn(RULES, name));
  const { missing, dateOrder, decimal, labelCase } = options.reading ?? {};
  const spelling = { missing, dateOrder, decimal, labelCase };
  return { ...DEFAULTS, ...readSettings("check", RULES, Object.fromEntries(own)), spelling };
}

/** The rows with their cells as text, where they come from a file, so that no cell can stop the reading. */
export async function* chunksOf(
  data: CheckedData,
  names: readonly string[],
  options: CheckOptions,
  warn: Warn,
): AsyncGenerator<Table<unknown>> {
  const schema = names.map((name): ColumnSchema => ({ name, kind: "text" }));
  if (data instanceof Table || Array.isArray(data)) {
    const table =
      data instanceof Table ? data : toTable(data, { schema, missing: options.reading?.missing });
    if (table.rowCount <= CHUNK_ROWS) return yield table;
    const rows = rowNumbers(table.rowCount);
    for (let start = 0; start < rows.length; start += CHUNK_ROWS)
      yield table.take(rows.slice(start, start + CHUNK_ROWS));
    return;
  }
  const source = typeof data === "function" ? data() : (data as string);
  const reading = { ...options.reading, types: undefined, schema, signal: options.signal };
  for await (const chunk of readTableChunks(source, reading)) {
    for (const message of chunk.notices) warn({ code: "reading", message });
    yield chunk;
  }
}

export type ChunkJudge = (
  chunk: Table<unknown>,
) => Promise<{ findings: readonly Finding[]; misfits?: ReadonlyMap<string, number> }>;

export async function runGate(
  chunks: AsyncIterable<Table<unknown>>,
  judge: ChunkJudge,
  settings: GateSettings,
  { repair, reading }: CheckOptions,
  task: Task,
): Promise<Gate> {
  const gate = new Gate(settings);
  async function* repaired(): AsyncGenerator<Table<unknown>> {
    for await (const chunk of chunks) {
      const { findings, misfits } = await judge(chunk);
      const repairs = gate.add(chunk, findings, misfits);
      task.report("Checking", undefined, { rows: gate.rows });
      await task.pause();
      yield repair ? withTexts(chunk, repairs) : chunk;
    }
  }
  const copy = repaired();
  if (typeof repair === "string") await writeTable(copy, repair, { registry: reading?.registry });
  else await repair?.({ [Symbol.asyncIterator]: () => ({ next: () => copy.next() }) });
  // The verdict is on all the rows, however many of them a writer took.
  while (!(await copy.next()).done);
  return gate;
}

export async function checkAgainst(
  context: Context,
  data: CheckedData,
  options: CheckOptions,
): Promise<CheckResult> {
  const { layout, task, warn } = context;
  const settings = readCheckOptions(options, []);
  const judge = await Judge.open(context);
  const drift = new Drift(judge, !Array.isArray(data));
  const repeats = new Repeats();
  const judgeOne: ChunkJudge = async (chunk) => {
    const judged = await judgeChunk(judge, chunk, settings);
    drift.add(judged);
    repeats.add(judged.table);
    return judged;
  };
  const names = [...layout.columns, ...layout.leftOut].map(({ name }) => name);
  const gate = await runGate(
    chunksOf(data, names, options, warn),
    judgeOne,
    settings,
    options,
    task,
  );
  const tolerance = { level: settings.falseAlarmRate, change: settings.driftTolerance };
  const { count } = repeats;
  return gate.close(drift.compare(tolerance, count), count);
}
