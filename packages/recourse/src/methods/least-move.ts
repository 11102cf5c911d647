/** Takes each changed number back to the nearest round value at which the plan holds. */
import type { Candidate, RecourseProblem } from "./contract.js";

/** A long move is first cut coarsely, and its values get finer as it shrinks. */
const MOST_PASSES = 4;

async function shorten(
  problem: RecourseProblem,
  valid: Candidate,
  column: number,
): Promise<Candidate> {
  const current = valid[column];
  const values = [problem.row[column], ...problem.roundValues(column, current)];
  const edits = values.flatMap((value) => problem.edit(valid, column, value) ?? []);
  const gaps = await problem.gaps(edits);
  // A lone value that passes among others that fail is an accident of the classifier.
  const isPast = (edit: Candidate): boolean =>
    (edit[column] - current) * (current - problem.row[column]) > 0;
  const failing = edits.findLastIndex((edit, at) => gaps[at] > 0 && !isPast(edit));
  const nearest = edits[failing + 1];
  return nearest && gaps[failing + 1] === 0 ? nearest : valid;
}

/** The changed numbers, from the one that buys the least acceptance for its effort. */
async function byWorth(problem: RecourseProblem, valid: Candidate): Promise<number[]> {
  const columns = problem.changed(valid).filter((at) => problem.columns[at].kind !== "category");
  if (columns.length < 2) return columns;
  const without = columns.map((column) => valid.with(column, problem.row[column]));
  const gaps = await problem.gaps(without);
  const effort = problem.effort(valid);
  return columns
    .map((column, at) => ({
      column,
      worth: gaps[at] / (effort - problem.effort(without[at])) || 0,
    }))
    .sort((a, b) => a.worth - b.worth)
    .map(({ column }) => column);
}

export async function moveLeast(problem: RecourseProblem, valid: Candidate): Promise<Candidate> {
  const columns = await byWorth(problem, valid);
  let candidate = valid;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const before = candidate;
    for (const column of columns) {
      if (candidate[column] !== problem.row[column])
        candidate = await shorten(problem, candidate, column);
    }
    if (columns.every((column) => candidate[column] === before[column])) break;
  }
  return candidate;
}
