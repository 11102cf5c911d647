/** Single questions, with as much sampling as a small error takes. */
import { logSumExp } from "@tracta/numerics";
import type { Answer, Question } from "../inference/solver.js";
import type { Context } from "./context.js";

/** Independent runs, whose spread tells the error. */
const RUNS = 8;
const PARTICLES = [48, 256, 1024];
/** Sampling goes on until a probability's error, or a mean's in deviations, is below this. */
const WANTED_ERROR = 0.004;

export const logMean = (runs: readonly Answer[]): number =>
  logSumExp(Float64Array.from(runs, (run) => run.logProbability)) - Math.log(runs.length);

/** Each run's probability over their mean. */
export function weightsOf(runs: readonly Answer[]): number[] {
  const mean = logMean(runs);
  return runs.map(({ logProbability }) => Math.exp(logProbability - mean) || 0);
}

/** The standard error of a mean, from how far each run falls from it. */
export const standardError = (gaps: readonly number[]): number =>
  Math.sqrt(gaps.reduce((total, gap) => total + gap * gap, 0) / (gaps.length * (gaps.length - 1)));

/**
 * @param errorOf - The error of what the user asked for, on the scale of a probability.
 * @returns For each question its runs: one if all are exact, and otherwise several.
 */
export async function estimate(
  { solver, task, groupError = 0 }: Context,
  questions: readonly Question[],
  errorOf: (runs: readonly Answer[][]) => number,
): Promise<Answer[][]> {
  let runs: Answer[][] = [];
  for (const particles of PARTICLES) {
    const first = await solver.solve(questions, { particles, detail: "fine" }, task);
    if (!first.some(({ sampled }) => sampled)) return first.map((answer) => [answer]);
    const repeats = questions.flatMap((question, at) =>
      first[at].sampled
        ? Array.from({ length: RUNS - 1 }, (_, run) => ({ ...question, seed: run + 1 }))
        : [],
    );
    const more = await solver.solve(repeats, { particles }, task);
    runs = first.map((answer) =>
      answer.sampled ? [answer, ...more.splice(0, RUNS - 1)] : new Array<Answer>(RUNS).fill(answer),
    );
    const possible = runs.every((own) =>
      own.some(({ logProbability }) => logProbability > -Infinity),
    );
    if (possible && errorOf(runs) <= Math.max(WANTED_ERROR, groupError / 2)) break;
  }
  return runs;
}
