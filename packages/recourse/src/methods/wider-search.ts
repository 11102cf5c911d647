/** For the rows that no single edit of the generator's answer can help. */
import { countCandidates, searchExhaustively } from "./baselines.js";
import type { Candidate, RecourseProblem } from "./contract.js";
import { bestBy, editsOf, type Scored, scoreAll, trim } from "./local-search.js";

const BEAM = 4;
const BORROWED = 200;
const TRIMMED = 8;
const MOST_LISTED = 20_000;

const mostPlausible = (
  problem: RecourseProblem,
  scored: readonly Scored[],
): Candidate | undefined =>
  bestBy(
    scored.filter(({ score }) => score >= problem.needed),
    ({ candidate }) => problem.logLikelihood(candidate),
  )?.candidate;

/** A beam search up the classifier's score, one edit at a time. */
async function climb(
  problem: RecourseProblem,
  starts: readonly Candidate[],
): Promise<Candidate | undefined> {
  let [beam, reached] = [starts, -Infinity];
  for (let step = 0; step < 2 * problem.row.length; step++) {
    const edits = beam.flatMap((from) => editsOf(problem, from, problem.maxChanges, true));
    const scored = await scoreAll(problem, edits);
    const found = mostPlausible(problem, scored);
    scored.sort((a, b) => b.score - a.score);
    if (found || !(scored[0]?.score > reached)) return found;
    reached = scored[0].score;
    // One for each set of changed columns, lest the beam fill with one idea at several values.
    const kinds = new Map<string, Candidate>();
    for (const { candidate } of scored) {
      const kind = problem.changed(candidate).join();
      if (!kinds.has(kind) && kinds.set(kind, candidate).size === BEAM) break;
    }
    beam = [...kinds.values()];
  }
  return undefined;
}

/** Copies what the rules allow from accepted rows. It needs no slope, which a tree or a table lacks. */
async function borrow(problem: RecourseProblem): Promise<Candidate | undefined> {
  const copies = problem.examples
    .slice(0, BORROWED)
    .map((example) =>
      example.reduce<Candidate>(
        (copy, value, column) => problem.edit(copy, column, value, true) ?? copy,
        problem.start,
      ),
    );
  const valid = (await scoreAll(problem, copies))
    .filter(({ score }) => score >= problem.needed)
    .map(({ candidate }) => candidate)
    .sort((a, b) => problem.changed(a).length - problem.changed(b).length);
  const trimmed = [];
  for (const candidate of valid.slice(0, TRIMMED)) trimmed.push(await trim(problem, candidate));
  return mostPlausible(problem, await scoreAll(problem, trimmed));
}

export async function searchWidely(
  problem: RecourseProblem,
  from: Candidate,
): Promise<Candidate | undefined> {
  return (
    (await climb(problem, [from, problem.start])) ??
    (await borrow(problem)) ??
    (await climb({ ...problem, usualChoices: problem.choices }, [from, problem.start])) ??
    (countCandidates(problem) <= MOST_LISTED ? searchExhaustively(problem) : undefined)
  );
}
