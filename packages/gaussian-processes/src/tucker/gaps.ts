import { createRandom, createTask, readOptions } from "@tracta/core";
import type { Rows } from "@tracta/data";
import { toTable } from "@tracta/data";
import { targetOf } from "../columns.js";
import { LEVEL } from "../options.js";
import type { Prediction } from "../predictions.js";
import { searchKernel } from "../search/search.js";
import { fitTucker, TRAINING_OPTIONS, TRAINING_RULES, type TrainingOptions } from "./fit.js";
import type { TuckerModel } from "./model.js";
import { levelsOf, type Mode } from "./modes.js";

export interface GapOptions extends TrainingOptions {
  readonly target: string;
  /** A station's id, or its coordinates. */
  readonly place: readonly string[];
  readonly time: string;
  /** The probability of the intervals. The default is 0.9. */
  readonly level?: number;
}

/** Up to this many times, each gets a feature of its own, so that stations inform each other at every one. */
const MOST_OWN_TIMES = 1e5;
const SEARCH_ROWS = 250;

/**
 * Estimates the empty targets of a table with a row for each station and time. Where every time has
 * readings, a station follows the others at that time. Where some have none, the times are smooth, by a
 * kernel that is searched on their means.
 */
export async function fillGaps(
  data: Rows,
  options: GapOptions,
): Promise<{ model: TuckerModel; gaps: (Prediction & { readonly row: number })[] }> {
  readOptions("fillGaps", options, { ...TRAINING_RULES, level: LEVEL }, [
    ...TRAINING_OPTIONS,
    "target",
    "place",
    "time",
  ]);
  const { place, time, level, ...training } = options;
  const { target, seed, signal, registry, backend } = options;
  const table = toTable(data);
  const values = targetOf(table, target);
  const { distinct, of } = levelsOf(table, [time]);
  const task = createTask(options);
  const rowsWhere = (empty: boolean): number[] =>
    [...values.keys()].filter((row) => Number.isNaN(values[row]) === empty);
  const sums = new Float64Array(distinct.length);
  const counts = new Float64Array(distinct.length);
  for (const row of rowsWhere(false)) {
    sums[of[row]] += values[row];
    counts[of[row]]++;
  }

  let times: Mode = { columns: [time], features: "identity", settings: { constant: 1 } };
  if (counts.includes(0) || distinct.length > MOST_OWN_TIMES) {
    const some = Array.from(createRandom(seed).permutation(distinct.length))
      .filter((at) => counts[at] > 0)
      .slice(0, SEARCH_ROWS);
    const means = some.map((at) => ({ [time]: distinct[at][0], [target]: sums[at] / counts[at] }));
    const { kernel } = await searchKernel(means, {
      target,
      inputs: [time],
      kernels: ["SE", "PER"],
      depth: 3,
      seed,
      registry,
      backend,
      ...task.part(0, 0.2).asOptions(),
    });
    times = { columns: [time], features: "cholesky", kernel };
  }
  const stations: Mode =
    place?.length === 1
      ? { columns: place, features: "identity", settings: { constant: 1 } }
      : { columns: place };
  const model = await fitTucker(table.take(rowsWhere(false)), {
    ...training,
    ...task.part(0.2, 1).asOptions(),
    modes: [stations, times],
  });
  const empty = rowsWhere(true);
  return {
    model,
    gaps: (await model.predict(table.take(empty), { level, signal })).map((prediction, at) => ({
      row: empty[at] + 1,
      ...prediction,
    })),
  };
}
