import { createTask, TractaError } from "@tracta/core";
import { RUN_OPTIONS, type RunOptions } from "../circuit-model.js";
import { warnOnce } from "../warnings.js";
import type { ChunkJudge } from "./check.js";
import type { CheckedData, CheckOptions, CheckResult } from "./result.js";

/**
 * Finds the wrong cells of a table that has no model. Nothing is saved, so every column is judged.
 * The registry must offer a learner; `check` of the package `tracta` brings one that does.
 *
 * @example
 * ```ts
 * const { cells } = await checkTable("customers.csv", { registry, repair: "repaired.csv" });
 * ```
 */
export async function checkTable(
  data: CheckedData,
  options: CheckOptions & RunOptions & { readonly seed?: number } = {},
): Promise<CheckResult> {
  const { chunksOf, readCheckOptions, runGate } = await import("./check.js");
  const { Repeats } = await import("./repeats.js");
  const settings = readCheckOptions(options, RUN_OPTIONS);
  const { OwnModels, sampleTexts } = await import("./own-models.js");
  const task = createTask(options);
  const warn = warnOnce(options.onWarning);
  const sample = await sampleTexts(chunksOf(data, [], options, warn), settings.seed, task);
  if (sample.texts.length === 0)
    throw new TractaError("invalid-data", "There are no rows to check. Give at least one.");
  const { registry, backend, executor, threads } = options;
  const run = { registry, backend, executor, threads };
  const own = await OwnModels.learn(
    sample,
    { ...settings, run, types: options.reading?.types },
    task.part(0, 0.8),
    warn,
  );
  try {
    const repeats = new Repeats();
    const judgeOne: ChunkJudge = async (chunk) => {
      repeats.add(chunk);
      return { findings: await own.judge(chunk) };
    };
    const gate = await runGate(
      chunksOf(data, sample.names, options, warn),
      judgeOne,
      settings,
      options,
      task,
    );
    return gate.close({ columns: new Map(), dependencies: [] }, repeats.count);
  } finally {
    await own.dispose();
  }
}
