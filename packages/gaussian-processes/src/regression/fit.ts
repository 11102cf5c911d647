import { createRandom, createTask, is, readOptions } from "@tracta/core";
import type { Rows } from "@tracta/data";
import { loadDense } from "@tracta/numerics/dense";
import {
  canonical,
  type Expression,
  freeVariances,
  type Library,
  leavesOf,
  mapLeaves,
} from "../kernels/expression.js";
import { columnToken, parseKernel } from "../kernels/syntax.js";
import { LEARNING_OPTIONS, POSITIVE, warnerOf } from "../options.js";
import { registryOf } from "../registry.js";
import type { GaussianProcess, RegressionOptions } from "./api.js";
import { chooseInducing } from "./inducing.js";
import { MOST_INDUCING, Process } from "./model.js";
import { climb, fitJob } from "./optimize.js";
import { strongestPeriods } from "./periodogram.js";
import { checkExactSize, DEFAULT_MEBIBYTES, type Problem } from "./problem.js";
import { readProblem } from "./rows.js";

export interface ProcessOptions extends RegressionOptions {
  /** Such as `SE(day) + PER(day, period=7)`. Numbers are starts. By default, the product of an SE on each input. */
  readonly kernel?: string;
  /** Where the variance of the noise starts, as a share of the target's. */
  readonly noise?: number;
  /** With `false`, the given numbers stay, and others are 1 on the standardised scale. */
  readonly optimize?: boolean;
  /** `auto` is `exact` up to 2,500 rows. */
  readonly method?: "auto" | "exact" | "sparse";
}

/** The iterations for a fit that was still improving after the usual ones. */
const LONG_CLIMB = 1000;
export const MOST_EXACT_BY_DEFAULT = 2500;

export const REGRESSION_RULES = {
  standardize: is.flag(),
  inducing: is.whole(1, MOST_INDUCING),
  inducingBy: is.oneOf(["subset", "k-means"]),
  restarts: is.whole(1, 1000),
  priors: is.oneOf(["weak", "published", "none"]),
  shortestPeriod: { ...POSITIVE, min: 2 },
  memory: is.whole(1, 1e9),
} as const;
export const REGRESSION_OPTIONS = [...LEARNING_OPTIONS, "target", "inputs", "mean"];
const RULES = {
  ...REGRESSION_RULES,
  noise: POSITIVE,
  optimize: is.flag(),
  method: is.oneOf(["auto", "exact", "sparse"]),
};

export const withInducing = (
  problem: Problem,
  count: number,
  { inducingBy = "subset", seed }: RegressionOptions,
): Problem => ({
  ...problem,
  inducing: chooseInducing(problem.points, count, inducingBy, createRandom(seed)),
});

/** The periodogram's peaks, for the columns on which some kernel lacks its period. */
export function peaksFor(
  expressions: readonly Expression[],
  library: Library,
  { points }: Problem,
  residuals: Float64Array,
  shortest = 3,
): number[][] {
  const open = expressions
    .flatMap(leavesOf)
    .filter(({ name, values }) =>
      values.some(
        (value, at) => Number.isNaN(value) && library[name].parameters[at].role === "period",
      ),
    );
  return points.map((places, at) =>
    open.some(({ column }) => column === at) ? strongestPeriods(places, residuals, shortest) : [],
  );
}

/**
 * Fits a Gaussian process with a given kernel, by its marginal likelihood or a lower bound on that.
 *
 * @example
 * ```ts
 * const model = await fitGaussianProcess(penguins, { target: "body_mass_g" });
 * ```
 */
export async function fitGaussianProcess(
  data: Rows,
  options: ProcessOptions,
): Promise<GaussianProcess> {
  const {
    method = "auto",
    optimize = true,
    restarts = 3,
    inducing = 200,
    memory = DEFAULT_MEBIBYTES,
    noise,
    shortestPeriod,
  } = readOptions("fitGaussianProcess", options, RULES, [...REGRESSION_OPTIONS, "kernel"]);
  const { problem: whole, ...frame } = readProblem(data, options);
  const {
    kernel = frame.inputs.map(({ name }) => `SE(${columnToken(name)})`).join(" * "),
    priors = "weak",
    seed = 0,
    mean,
  } = options;
  const { library, expression: parsed } = await parseKernel(
    kernel,
    frame.inputs,
    registryOf(options),
  );
  const rows = whole.targets.length;
  const exact =
    method === "exact" ||
    (method === "auto" && options.inducing === undefined && rows <= MOST_EXACT_BY_DEFAULT);
  if (exact) checkExactSize(rows, memory, optimize ? 4 : 2);
  const problem = exact ? whole : withInducing(whole, inducing, options);
  const dense = await loadDense(options.backend);
  const task = createTask(options);

  const free = freeVariances(parsed);
  const orOne = (value: number, fill: boolean): number => (fill && Number.isNaN(value) ? 1 : value);
  const expression = mapLeaves(parsed, (leaf, at) => ({
    ...leaf,
    variance: orOne(leaf.variance, !optimize || !free[at]),
    values: leaf.values.map((value) => orOne(value, !optimize)),
  }));
  let fitted = { expression, noise: noise ?? 0.1, converged: true };
  if (optimize) {
    task.report("Fitting");
    const peaks = peaksFor([expression], library, problem, problem.targets, shortestPeriod);
    fitted = await fitJob(
      { dense, problem, library, priors, task },
      { expression, noise, restarts, seed, peaks },
    );
    if (!fitted.converged)
      fitted = await climb({ dense, problem, library, priors, task }, fitted, LONG_CLIMB);
  }
  const model = new Process(
    {
      ...frame,
      expression: canonical(fitted.expression),
      noise: fitted.noise,
      hasMean: Boolean(mean),
    },
    problem,
    library,
    dense,
  );
  if (!fitted.converged)
    warnerOf(options)({
      code: "not-converged",
      message:
        "The kernel's numbers were still improving when the fit ended. Fit again from the model's kernel, or simplify it.",
    });
  task.report("Fitting", 1);
  return Object.assign(model, { mean });
}
