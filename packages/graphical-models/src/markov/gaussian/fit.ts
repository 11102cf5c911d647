import {
  invalidData,
  invalidOption,
  is,
  quote,
  startWork,
  TractaError,
  type Work,
  type WorkOptions,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { varies } from "@tracta/data";
import { meanOf } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { finderOf, type Graph, type Pair } from "../../graphs/graph.js";
import { graphOver, takeRows } from "../columns.js";
import { type Fit, Fitter, type Penalties } from "./fitter.js";
import type { Stopping, Tools } from "./graphical-lasso.js";
import { groupCells, groupPenalty, withoutFaintGroupEdges } from "./groups.js";
import { GaussianGraph, type PenaltyScore } from "./model.js";
import { complete } from "./normal.js";
import {
  type Covariance,
  readSample,
  type Sample,
  type SampleOptions,
  sampleOfCells,
} from "./sample.js";

export interface GaussianPathOptions extends WorkOptions, SampleOptions {
  /** The penalties of the path. By default 20, from where the graph is empty down to a hundredth of that. */
  readonly path?: readonly number[];
  /** Pairs with a penalty of their own: 0 leaves an edge unshrunk, and Infinity forbids it. */
  readonly edgePenalties?: readonly (readonly [string, string, number])[];
  /** The default is false, as in scikit-learn. R's glasso has true. */
  readonly penalizeDiagonal?: boolean;
  /** Of the change in a sweep, and of the duality gap for each column. The default is 1e-4. */
  readonly tolerance?: number;
  /** The most sweeps. The default is 200. */
  readonly iterations?: number;
  /** Whether to solve unconnected parts apart, which changes only the time. The default is true. */
  readonly screening?: boolean;
}

export interface GaussianGraphOptions extends GaussianPathOptions {
  /** A number, or how to choose one from the path. The default is `bic`. */
  readonly penalty?: number | "bic" | "cross-validation";
  /** For cross-validation. The default is 5. */
  readonly folds?: number;
  /** A known graph, under which to maximise the likelihood without a penalty. */
  readonly edges?: Graph | readonly Pair[];
}

const PATH_OPTIONS = ["ignore", "path", "edgePenalties"];
const PATH_RULES = {
  standardize: is.flag(),
  penalizeDiagonal: is.flag(),
  tolerance: is.real(0),
  iterations: is.whole(1),
  screening: is.flag(),
};
const STEPS = 20;
/** A choice ends after this many penalties in a row that do worse. The dense end of a path is its slowest. */
const PATIENCE = 3;
/** The first edges of a wide table are shrunk too far to pay, so BIC may rise for long before it falls. */
const PATIENCE_WHILE_EMPTY = 7;

/** Whether the score rises ever faster, as it does on noise. */
function onlyWorsens(scores: readonly PenaltyScore[]): boolean {
  const rises = scores.slice(1).map(({ score }, at) => score - scores[at].score);
  return rises.every((rise, at) => at === 0 || rise >= rises[at - 1]);
}

const isPenalty = (value: unknown): value is number =>
  typeof value === "number" && value >= 0 && value < Infinity;

function penaltiesOf(
  names: readonly string[],
  { edges, edgePenalties = [], penalizeDiagonal = false }: GaussianGraphOptions,
): Penalties {
  const find = finderOf(names, "column");
  const fixed = new Map<number, number>();
  if (
    !Array.isArray(edgePenalties) ||
    !edgePenalties.every(
      (entry) => typeof entry?.[2] === "number" && entry[2] >= 0 && entry[0] !== entry[1],
    )
  )
    throw invalidOption(
      '"edgePenalties" takes entries such as ["a", "b", 0.1], with two different columns and a number of at least 0.',
    );
  const free = edges ? graphOver(names, edges).edges() : [];
  for (const [from, to, penalty = 0] of [...free, ...edgePenalties] as [
    string,
    string,
    number?,
  ][]) {
    fixed
      .set(find(from) * names.length + find(to), penalty)
      .set(find(to) * names.length + find(from), penalty);
  }
  return { fixed, closed: edges !== undefined, diagonal: penalizeDiagonal };
}

interface Job extends Work, Tools {
  readonly fitter: Fitter;
  readonly path: readonly number[];
  /** How many edges the labels bring, at any penalty. */
  readonly givenEdges: number;
  fitterOf(sample: Sample): Fitter;
  prune(fit: Fit, all: boolean): Promise<Fit> | Fit;
}

async function prepare(
  call: Work,
  data: Rows | Covariance,
  options: GaussianGraphOptions,
): Promise<Job> {
  const { tolerance = 1e-4, iterations = 200, screening = true, path } = options;
  if (path !== undefined && !(Array.isArray(path) && path.length > 0 && path.every(isPenalty)))
    throw invalidOption('"path" takes a list of penalties, each at least 0.');
  const dense = await loadDense();
  const sample = readSample(data, options, true, dense, call.warn);
  const stopping: Stopping = { tolerance, iterations, screening };
  const given = penaltiesOf(sample.names, options);
  const cells = groupCells(sample, given);
  const fixed = new Map(given.fixed);
  for (const cell of cells) fixed.set(cell, groupPenalty(sample.rows));
  const penalties = { ...given, fixed };
  const fitterOf = (own: Sample): Fitter => new Fitter(own, penalties, stopping);
  const fitter = fitterOf(sample);
  const tools = { dense, task: call.task };
  const groupsAlone =
    cells.size > 0
      ? await new Fitter(sample, { ...penalties, closed: true }, stopping).fit(0, tools)
      : undefined;
  const largest = fitter.largestPenalty(groupsAlone?.covariance);
  return {
    ...call,
    dense,
    fitter,
    fitterOf,
    givenEdges: groupsAlone?.edges ?? 0,
    prune: (fit, all) => withoutFaintGroupEdges(fit, cells, all, fitter, stopping, tools),
    path:
      path?.toSorted((a, b) => b - a) ??
      Array.from({ length: STEPS }, (_, step) => largest * 0.01 ** (step / (STEPS - 1))),
  };
}

async function modelOf(
  { fitter: { sample }, dense, warn, prune }: Job,
  unpruned: Fit,
  scores?: readonly PenaltyScore[],
): Promise<GaussianGraph> {
  const fit = await prune(unpruned, scores !== undefined);
  const { penalty, objective, gap, logLikelihood, iterations, converged, rounds } = fit;
  if (!converged)
    warn(
      "not-converged",
      `The fit at penalty ${Number(penalty.toPrecision(3))} did not converge, though its matrix is positive definite. Raise the penalty, or allow more iterations.`,
    );
  return new GaussianGraph(
    sample.names,
    fit.mean,
    fit.precision,
    {
      rows: sample.rows,
      penalty,
      objective,
      logLikelihood,
      iterations,
      converged,
      ...(gap < Infinity && { dualityGap: gap }),
      ...(rounds.length > 0 && { rounds }),
      ...(scores && { scores }),
    },
    dense,
    sample.codings,
  );
}

/** Scores a penalty by minus the mean log-likelihood of held-out rows. */
function validator(
  job: Job,
  { folds = 5, standardize = true }: GaussianGraphOptions,
): (penalty: number, tools: Tools) => Promise<Pick<PenaltyScore, "score" | "standardError">> {
  const { cells } = job.fitter.sample;
  if (!cells)
    throw invalidOption(
      'Cross-validation needs rows, not their covariance. Give a number or "bic" as the penalty.',
    );
  if (cells.rows < folds)
    throw invalidData(
      `${cells.rows} rows are too few for ${folds} folds. Use fewer folds, or "bic".`,
    );
  const order = [...job.random.permutation(cells.rows)];
  const parts = Array.from({ length: folds }, (_, fold) => {
    const [held, rest] = [true, false].map((wanted) =>
      takeRows(
        cells,
        order.filter((_, at) => (at % folds === fold) === wanted),
      ),
    );
    const flat = rest.names.find((_, at) => !varies(rest.columns[at]));
    if (flat !== undefined)
      throw invalidData(
        `Column ${quote(flat)} varies in too few rows for cross-validation. Ignore it, or use "bic".`,
      );
    return { held, fitter: job.fitterOf(sampleOfCells(rest, standardize, job.dense)) };
  });
  return async (penalty, tools) => {
    const losses = new Float64Array(folds);
    for (const [fold, { held, fitter }] of parts.entries())
      losses[fold] = -meanOf(
        (await complete(held, await fitter.fit(penalty, tools), tools)).logLikelihoods,
      );
    const score = meanOf(losses);
    return {
      score,
      standardError: Math.sqrt(meanOf(losses.map((loss) => (loss - score) ** 2)) / (folds - 1)),
    };
  };
}

/**
 * The graphical lasso, or with `edges` the maximum likelihood under a known graph. Empty cells are filled by EM.
 *
 * @example
 * ```ts
 * const edges = (await fitGaussianGraph(table)).edges();
 * ```
 */
export async function fitGaussianGraph(
  data: Rows | Covariance,
  options: GaussianGraphOptions = {},
): Promise<GaussianGraph> {
  const call = startWork("fitGaussianGraph", options, { ...PATH_RULES, folds: is.whole(2) }, [
    ...PATH_OPTIONS,
    "penalty",
    "edges",
  ]);
  const { penalty = options.edges ? 0 : "bic" } = options;
  if (!isPenalty(penalty) && penalty !== "bic" && penalty !== "cross-validation")
    throw invalidOption(
      `The penalty must be a number of at least 0, "bic" or "cross-validation", not ${quote(String(penalty))}.`,
    );
  if (options.edges && penalty !== 0)
    throw invalidOption(
      'Known "edges" take no common penalty. Leave it out, or use "edgePenalties".',
    );
  if (options.path && isPenalty(penalty))
    throw invalidOption(
      '"path" lists penalties to choose from. Leave it out, or choose by "bic" or "cross-validation".',
    );
  const job = await prepare(call, data, options);
  if (isPenalty(penalty)) return modelOf(job, await job.fitter.fit(penalty, job));

  const { rows } = job.fitter.sample;
  const validate = penalty === "cross-validation" ? validator(job, options) : undefined;
  if (rows === 0)
    throw invalidOption(
      'BIC needs the number of "rows" beside the covariance. Give it, or a number as the penalty.',
    );
  const scores: PenaltyScore[] = [];
  let best: { fit: Fit; score: number; step: number } | undefined;
  for (const [step, candidate] of job.path.entries()) {
    job.task.report("Choosing the penalty", step / job.path.length, { penalty: candidate });
    try {
      const fit = await job.fitter.fit(candidate, job);
      const scored = (await validate?.(candidate, job)) ?? {
        score: Math.log(rows) * fit.edges - 2 * rows * fit.logLikelihood,
      };
      scores.push({ penalty: candidate, edges: fit.edges, ...scored });
      if (!best || scored.score < best.score) best = { fit, score: scored.score, step };
    } catch (error) {
      if (!best || !(error instanceof TractaError && error.code === "not-converged")) throw error;
      job.warn(
        "not-converged",
        `The path ends before the penalty ${candidate.toPrecision(3)}, where the fit did not converge.`,
      );
      break;
    }
    const hopeful = best.fit.edges <= job.givenEdges && !onlyWorsens(scores);
    if (step - best.step >= (hopeful ? PATIENCE_WHILE_EMPTY : PATIENCE)) break;
  }
  job.task.report("Choosing the penalty", 1);
  return modelOf(job, (best as { fit: Fit }).fit, scores);
}

/** The graphical lasso at each penalty, from the largest down, each started from the one before. An edge may leave again. */
export async function* gaussianGraphPath(
  data: Rows | Covariance,
  options: GaussianPathOptions = {},
): AsyncGenerator<GaussianGraph, void> {
  const job = await prepare(
    startWork("gaussianGraphPath", options, PATH_RULES, PATH_OPTIONS),
    data,
    options,
  );
  for (const [step, penalty] of job.path.entries()) {
    const model = await modelOf(job, await job.fitter.fit(penalty, job));
    job.task.report("Following the path", (step + 1) / job.path.length, { penalty });
    yield model;
  }
}
