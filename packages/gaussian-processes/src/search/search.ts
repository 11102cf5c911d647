/**
 * Greedy searches over kernels by BIC: the exact one of Duvenaud and others ("Structure Discovery in
 * Nonparametric Regression through Compositional Kernel Search", 2013), and Kim and Teh's by intervals.
 */
import { createTask, invalidOption, is, readOptions } from "@tracta/core";
import type { Rows } from "@tracta/data";
import { loadDense } from "@tracta/numerics/dense";
import { startPool } from "#threads";
import { BASE_KERNELS } from "../kernels/base.js";
import { Kernel } from "../kernels/covariance.js";
import { countParameters, type Expression, loadLibrary, shapeOf } from "../kernels/expression.js";
import { printKernel } from "../kernels/syntax.js";
import { registryOf } from "../registry.js";
import type { GaussianProcess, RegressionOptions } from "../regression/api.js";
import {
  MOST_EXACT_BY_DEFAULT,
  peaksFor,
  REGRESSION_OPTIONS,
  REGRESSION_RULES,
  withInducing,
} from "../regression/fit.js";
import { meansAt, Process } from "../regression/model.js";
import {
  climb,
  type Fitted,
  orFiner,
  posteriorOf,
  type Workbench,
} from "../regression/optimize.js";
import { checkExactSize, DEFAULT_MEBIBYTES, singular } from "../regression/problem.js";
import { readProblem } from "../regression/rows.js";
import { type Assessment, assess, type FitRequest } from "./assess.js";
import { baseLeaves, neighbours, seedOf } from "./grammar.js";

export interface SearchOptions extends RegressionOptions {
  /** `auto` is `exact` up to 400 rows, `intervals` up to 10,000, and `lower-bound` beyond. */
  readonly search?: "auto" | "exact" | "intervals" | "lower-bound";
  /** The most steps, and so base kernels. The default is 4. */
  readonly depth?: number;
  /** How many kernels a step of `intervals` may grow. The default is 1. */
  readonly buffer?: number;
  /** Whether a step may also replace a base kernel. By default only in `exact`. */
  readonly swaps?: boolean;
  /** The base kernels. The default is SE, LIN and PER. */
  readonly kernels?: readonly string[];
  /** By default, one for each core. Results do not depend on it. A plugin's kernels run on one. */
  readonly threads?: number;
}

export const SEARCH_RULES = {
  ...REGRESSION_RULES,
  search: is.oneOf(["auto", "exact", "intervals", "lower-bound"]),
  depth: is.whole(1, 10),
  buffer: is.whole(1, 100),
  swaps: is.flag(),
  threads: is.whole(1, 1024),
};
/** Below this many rows, threads take longer to start than the search to run. */
const WORTH_THREADS = 100;
const FINALISTS = 5;

interface Entry extends Assessment {
  readonly depth: number;
  /** The ends of its BIC. */
  readonly low: number;
  readonly high: number;
  grown?: boolean;
}

const penaltyOf = (expression: Expression, { problem }: Workbench): number =>
  (countParameters(expression) * Math.log(problem.targets.length)) / 2;

/** The incumbent has the highest upper end. With it come those whose intervals overlap its own, the highest first. */
function contenders(entries: readonly Entry[]): Entry[] {
  const ranked = entries.toSorted((a, b) => b.high - a.high);
  return ranked.filter(({ high }) => high >= ranked[0].low);
}

function residualsOf(bench: Workbench, parent: Fitted): Float64Array {
  const posterior = posteriorOf(bench, parent);
  const { points, targets } = bench.problem;
  return posterior
    ? meansAt(new Kernel(parent.expression, bench.library), posterior, points).map(
        (mean, at) => targets[at] - mean,
      )
    : targets;
}

async function explore(
  bench: Workbench,
  search: string,
  options: SearchOptions,
  run: (request: FitRequest) => Promise<Assessment>,
  together: boolean,
): Promise<Entry[]> {
  const {
    depth: deepest = 4,
    buffer = 1,
    swaps = search === "exact",
    restarts = 3,
    seed = 0,
    shortestPeriod,
  } = options;
  const { problem, library, task } = bench;
  const bases = baseLeaves(library, problem.points.length);
  const entries: Entry[] = [];
  const seen = new Set<string>();
  for (
    let depth = 1, parents: (Entry | undefined)[] = [undefined];
    depth <= deepest && parents.length > 0;
    depth++
  ) {
    const requests = parents.flatMap((parent): FitRequest[] => {
      const children = (parent ? neighbours(parent.expression, bases, swaps) : bases).filter(
        (child) => !seen.has(shapeOf(child)) && seen.add(shapeOf(child)),
      );
      const peaks = peaksFor(
        children,
        library,
        problem,
        parent ? residualsOf(bench, parent) : problem.targets,
        shortestPeriod,
      );
      return children.map((expression) => ({
        bounded: search === "intervals",
        job: { expression, restarts, peaks, noise: parent?.noise, seed: seedOf(expression, seed) },
      }));
    });
    let done = 0;
    async function attend(request: FitRequest): Promise<Entry> {
      const found = await run(request);
      task.report("Searching kernels", (depth - 1 + ++done / requests.length) / (deepest + 1), {
        depth,
      });
      const penalty = penaltyOf(found.expression, bench);
      return { ...found, depth, low: found.value - penalty, high: found.upper - penalty };
    }
    const running: Promise<Entry>[] = [];
    for (const request of requests)
      running.push(together ? attend(request) : Promise.resolve(await attend(request)));
    entries.push(...(await Promise.all(running)).filter(({ value }) => Number.isFinite(value)));
    if (entries.length === 0) throw singular();
    const buffered = contenders(entries)
      .filter(({ grown }) => !grown)
      .slice(0, buffer);
    for (const entry of buffered) entry.grown = true;
    parents = buffered;
  }
  return entries;
}

/** Where the rows allow it, the exact likelihood settles what the intervals left open, and refines the winner. */
async function settle(bench: Workbench, entries: readonly Entry[]): Promise<Fitted> {
  const scored = contenders(entries)
    .slice(0, FINALISTS)
    .map((entry) => ({
      entry,
      bic: (posteriorOf(bench, entry)?.value ?? -Infinity) - penaltyOf(entry.expression, bench),
    }));
  const { entry } = scored.reduce((best, other) => (other.bic > best.bic ? other : best));
  return orFiner(bench, await climb(bench, entry, 40, 0.01));
}

/** Finds the sum of products of base kernels that explains the rows best, and fits it. */
export async function searchKernel(data: Rows, options: SearchOptions): Promise<GaussianProcess> {
  const {
    search: wanted = "auto",
    inducing = 64,
    memory = DEFAULT_MEBIBYTES,
    threads,
  } = readOptions("searchKernel", options, SEARCH_RULES, [...REGRESSION_OPTIONS, "kernels"]);
  const { kernels = Object.keys(BASE_KERNELS), priors = "weak", mean, signal } = options;
  if (!Array.isArray(kernels) || kernels.length === 0)
    throw invalidOption('Give "kernels" as a list of names, such as ["SE", "PER"].');
  const { problem: whole, ...frame } = readProblem(data, options);
  const rows = whole.targets.length;
  const search =
    wanted !== "auto"
      ? wanted
      : rows <= 250
        ? "exact"
        : rows <= 10_000
          ? "intervals"
          : "lower-bound";
  if (search === "exact") checkExactSize(rows, memory);
  const library = await loadLibrary(kernels, registryOf(options));
  const dense = await loadDense(options.backend);
  const task = createTask(options);
  const bench = {
    dense,
    library,
    priors,
    task,
    problem: search === "exact" ? whole : withInducing(whole, inducing, options),
  };

  await task.pause();
  const builtIn = Object.entries(library).every(
    ([name, kernel]) => (BASE_KERNELS as Workbench["library"])[name] === kernel,
  );
  const pool = builtIn && rows >= WORTH_THREADS ? startPool(threads) : undefined;
  let entries: Entry[];
  try {
    const run = async (request: FitRequest): Promise<Assessment> =>
      (await pool?.run(
        { ...request, priors, problem: bench.problem, backend: dense.backend },
        signal,
      )) ?? assess(bench, request);
    entries = await explore(bench, search, options, run, Boolean(pool));
  } catch (error) {
    // A thread reports a cancellation in its own way.
    await task.pause();
    throw error;
  } finally {
    await pool?.close();
  }

  const exact = search === "exact" || rows <= MOST_EXACT_BY_DEFAULT;
  const { expression, noise } =
    exact && search !== "exact"
      ? await settle({ ...bench, problem: whole }, entries)
      : contenders(entries)[0];
  const candidates = entries.map((entry) => ({
    kernel: printKernel(entry.expression, frame.inputs, library),
    depth: entry.depth,
    lower: entry.low,
    ...(search !== "lower-bound" && { upper: entry.high }),
  }));
  task.report("Searching kernels", 1);
  return Object.assign(
    new Process(
      { ...frame, expression, noise, candidates, hasMean: Boolean(mean) },
      exact ? whole : bench.problem,
      library,
      dense,
    ),
    { mean },
  );
}
