/** What a search does for one candidate, here or on a thread. */
import { Kernel } from "../kernels/covariance.js";
import { type Fitted, fitJob, type Job, type Workbench } from "../regression/optimize.js";
import { sparsePosterior } from "../regression/sparse.js";
import { upperBound } from "../regression/upper-bound.js";

export interface Assessment extends Fitted {
  /** Equal to `value` where no upper bound was asked for. */
  readonly upper: number;
}

export interface FitRequest {
  readonly job: Job;
  readonly bounded: boolean;
}

/** An request with all that a thread needs, which knows only the built-in kernels. */
export type ThreadJob = FitRequest &
  Pick<Workbench, "problem" | "priors"> & { readonly backend: string };

export async function assess(bench: Workbench, { job, bounded }: FitRequest): Promise<Assessment> {
  const fitted = await fitJob(bench, job);
  const { dense, problem, library, task } = bench;
  const kernel = new Kernel(fitted.expression, library);
  const sparse =
    bounded && fitted.value > -Infinity && sparsePosterior(dense, problem, kernel, fitted.noise);
  const upper = sparse
    ? (await upperBound(dense, problem, kernel, fitted.noise, sparse, task)).upper
    : fitted.value;
  return {
    ...fitted,
    upper: Number.isFinite(upper) ? Math.max(upper, fitted.value) : fitted.value,
  };
}
