/** The Gaussian process that puts a series into words, and the forecasts of a kernel that the user gives. */
import type { Task } from "@tracta/core";
import type { Table } from "@tracta/data";
import { numbersOf } from "../columns.js";
import { scalingOf } from "../predictions.js";
import type { GaussianProcess } from "../regression/api.js";
import { fitGaussianProcess, type ProcessOptions } from "../regression/fit.js";
import { type SearchOptions, searchKernel } from "../search/search.js";
import { type Member, type Path, stretchesOf, type Trial } from "./members.js";

export type DescriptionOptions = SearchOptions & { readonly kernel?: string };

const MOST_EXACT = 250;
const INDUCING = 100;
/** The lengths tried for smooth variation, as parts of the series' span. */
const PARTS = [3, 10, 30];

/** Whether the options ask for a kernel or a search, in place of the quick description. */
export const asksForFit = (options: DescriptionOptions): boolean =>
  (["kernel", "depth", "search", "buffer", "swaps", "kernels", "mean"] as const).some(
    (name) => options[name] !== undefined,
  );

function forOneFit(options: DescriptionOptions): ProcessOptions {
  const { depth, search, buffer, swaps, kernels, threads, ...rest } = options;
  return rest;
}

export function fitDescription(
  readings: Table,
  options: DescriptionOptions,
): Promise<GaussianProcess> {
  const { kernel, ...search } = options;
  return kernel === undefined
    ? searchKernel(readings, search)
    : fitGaussianProcess(readings, forOneFit(options));
}

/**
 * A line, smooth variation and the forecast's own cycles, less what BIC does not support. No numbers are
 * optimised, so it takes a few factorisations.
 *
 * @param periods - In the units of the times, and in days for dates.
 * @param error - The standard deviation of the noise.
 */
export async function quickDescription(
  readings: Table,
  periods: readonly number[],
  error: number,
  options: DescriptionOptions,
): Promise<GaussianProcess> {
  const [times, targets] = readings.columns.map(({ name }) => numbersOf(readings, name).values);
  const { centre } = scalingOf(times);
  const span = times[times.length - 1] - times[0];
  const fit = (summands: readonly string[]): Promise<GaussianProcess> =>
    fitGaussianProcess(readings, {
      ...forOneFit(options),
      inducing: options.inducing ?? (times.length > MOST_EXACT ? INDUCING : undefined),
      kernel: summands.join(" + "),
      noise: Math.min(1, Math.max(1e-4, (error / scalingOf(targets).spread) ** 2)),
      optimize: false,
    });
  const fixed = [
    `LIN(offset=${centre})`,
    ...periods.map((period) => `PER(variance=0.2, period=${period}, length=0.7)`),
  ];
  let best: { summands: readonly string[]; model: GaussianProcess } | undefined;
  async function consider(summands: readonly string[]): Promise<NonNullable<typeof best>> {
    const model = await fit(summands);
    if (!best || model.summary.bic > best.model.summary.bic) best = { summands, model };
    return best;
  }
  const smooth = PARTS.map((parts) => `SE(variance=0.1, length=${span / parts})`);
  let kept = await consider([...fixed, smooth[0]]);
  for (const summand of smooth.slice(1)) kept = await consider([...fixed, summand]);
  for (const summand of kept.summands.toReversed())
    if (kept.summands.length > 1)
      kept = await consider(kept.summands.filter((other) => other !== summand));
  return kept.model;
}

/**
 * The forecasts of one fitted process. For the backtest, its numbers are fitted again to the readings
 * before the first origin.
 *
 * @param steps - A row for each step, past and future, with its time and any value.
 */
export async function processMember(
  trial: Trial,
  model: GaussianProcess,
  steps: Table,
  level: number,
  options: DescriptionOptions,
  task: Task,
): Promise<Member> {
  const { values } = trial;
  const quiet = { ...forOneFit(options), onProgress: undefined, onWarning(): void {} };
  let earlier: GaussianProcess | undefined;
  const paths: Path[] = [];
  for (const [from, count] of stretchesOf(trial)) {
    task.report("Backtesting", paths.length / trial.origins.length);
    const past = values.subarray(0, from);
    const { kernel, noise } = earlier ?? model;
    const varies = scalingOf(past.filter((value) => !Number.isNaN(value))).spread > 0;
    const fitted =
      from < values.length && varies
        ? await fitGaussianProcess(steps.take([...past.keys()]), {
            ...quiet,
            kernel,
            noise,
            optimize: !earlier,
          })
        : model;
    earlier = fitted;
    const ahead = steps.take(Array.from({ length: count }, (_, at) => from + at));
    const rows = await fitted.predict(ahead, { level, signal: options.signal });
    const half = Float64Array.from(rows, ({ low, high }) => (high - low) / 2);
    const predicted = Float64Array.from(rows, (row) => row.predicted);
    paths.push({ predicted, below: half, above: half });
  }
  return { name: model.kernel, prior: 1, paths };
}
