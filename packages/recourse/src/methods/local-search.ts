/** Mends the generator's answer, and takes back the changes that it can do without. */
import type { Candidate, RecourseProblem } from "./contract.js";

export interface Scored {
  readonly candidate: Candidate;
  readonly score: number;
}

export async function scoreAll(
  problem: RecourseProblem,
  candidates: readonly Candidate[],
): Promise<Scored[]> {
  const scores = await problem.score(candidates);
  return candidates.map((candidate, at) => ({ candidate, score: scores[at] }));
}

/** The first of those with the greatest measure. */
export function bestBy<Item>(
  items: readonly Item[],
  measure: (item: Item) => number,
): Item | undefined {
  let [best, peak]: [Item | undefined, number] = [undefined, -Infinity];
  for (const item of items) {
    const value = measure(item);
    if (best === undefined || value > peak) [best, peak] = [item, value];
  }
  return best;
}

/** Every edit of one column that stays within a budget of changes. */
export function editsOf(
  problem: RecourseProblem,
  from: Candidate,
  budget: number,
  raiseCauses = false,
): Candidate[] {
  const edits: Candidate[] = [];
  for (const [column, values] of problem.usualChoices.entries()) {
    for (const value of values) {
      const edited =
        !Object.is(value, from[column]) && problem.edit(from, column, value, raiseCauses);
      if (edited && problem.changed(edited).length <= budget) edits.push(edited);
    }
  }
  return edits;
}

/** The candidate with each of its changes taken back, the smallest first. */
function reversionsOf(problem: RecourseProblem, from: Candidate): Candidate[] {
  return problem
    .changed(from)
    .flatMap((column) => problem.edit(from, column, problem.row[column]) ?? [])
    .map((candidate) => ({ candidate, left: problem.distance(candidate) }))
    .sort((a, b) => b.left - a.left)
    .map(({ candidate }) => candidate);
}

/** Brings a candidate within the cap on changes, dropping those that the classifier misses least. */
export async function trim(problem: RecourseProblem, from: Candidate): Promise<Candidate> {
  let candidate = from;
  while (problem.changed(candidate).length > problem.maxChanges) {
    const best = bestBy(
      await scoreAll(problem, reversionsOf(problem, candidate)),
      ({ score }) => score,
    );
    candidate = best?.candidate ?? problem.start;
  }
  return candidate;
}

/** Takes changes back for as long as the answer holds and each costs at most `slack`. */
export async function sparsify(problem: RecourseProblem, valid: Candidate): Promise<Candidate> {
  for (let candidate = valid; ; ) {
    const least = problem.logLikelihood(candidate) - problem.slack;
    const plausible = reversionsOf(problem, candidate).filter(
      (next) => problem.logLikelihood(next) >= least,
    );
    const next = (await scoreAll(problem, plausible)).find(({ score }) => score >= problem.needed);
    if (!next) return candidate;
    candidate = next.candidate;
  }
}

/** One edit that gets a rejected candidate accepted without adding to its changes. */
async function repair(problem: RecourseProblem, from: Candidate): Promise<Candidate | undefined> {
  const count = (candidate: Candidate): number => problem.changed(candidate).length;
  const valid = (await scoreAll(problem, editsOf(problem, from, count(from)))).filter(
    ({ score }) => score >= problem.needed,
  );
  return valid.sort(
    (a, b) =>
      b.score - a.score ||
      count(a.candidate) - count(b.candidate) ||
      problem.logLikelihood(b.candidate) - problem.logLikelihood(a.candidate),
  )[0]?.candidate;
}

/** Never ends with more changes than it starts with, which must keep every rule. */
export async function searchLocally(
  problem: RecourseProblem,
  from: Candidate,
): Promise<Candidate | undefined> {
  const [{ score }] = await scoreAll(problem, [from]);
  const valid = score >= problem.needed ? from : await repair(problem, from);
  return valid && sparsify(problem, valid);
}
