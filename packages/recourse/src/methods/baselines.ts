import { limitExceeded, option } from "@tracta/core";
import type { Candidate, RecourseProblem } from "./contract.js";
import { bestBy, scoreAll } from "./local-search.js";

const MOST_CANDIDATES = 2_000_000;
const BATCH = 2048;

/** The accepted example nearest to the row that the rules let it become. Empty cells stay so. */
export async function findNearest(problem: RecourseProblem): Promise<Candidate | undefined> {
  const stays = problem.follows.map((follows, at) => follows || Number.isNaN(problem.row[at]));
  const feasible = problem.examples
    .map((example) => example.map((cell, at) => (stays[at] ? problem.row[at] : cell)))
    .filter((example) => problem.permits(example));
  const valid = (await scoreAll(problem, feasible)).filter(({ score }) => score >= problem.needed);
  return bestBy(valid, ({ candidate }) => -problem.distance(candidate))?.candidate;
}

/** How many rows the choices make within the cap on changes, causal rules aside. */
export function countCandidates({ choices, row, maxChanges }: RecourseProblem): number {
  let byChanges = [1];
  for (const [at, values] of choices.entries()) {
    const stays = Number(Object.is(values[0], row[at]));
    byChanges = [...byChanges, 0]
      .map(
        (count, changes, before) =>
          count * stays + (before[changes - 1] ?? 0) * (values.length - stays),
      )
      .slice(0, maxChanges + 1);
  }
  return byChanges.reduce((a, b) => a + b);
}

function* listCandidates(
  problem: RecourseProblem,
  cells: Candidate,
  column: number,
  left: number,
): Generator<Candidate> {
  if (column === cells.length) {
    if (problem.permits(cells)) yield cells.slice();
    return;
  }
  for (const value of problem.choices[column]) {
    const cost = Number(!Object.is(value, problem.row[column]));
    if (cost > left) return;
    cells[column] = value;
    yield* listCandidates(problem, cells, column + 1, left - cost);
  }
}

/** The answer of least cost among all that the choices make. */
export async function searchExhaustively(problem: RecourseProblem): Promise<Candidate | undefined> {
  const count = countCandidates(problem);
  if (count > MOST_CANDIDATES) {
    throw limitExceeded(
      `An exhaustive search would try ${count.toPrecision(2)} rows, and takes at most ${MOST_CANDIDATES.toLocaleString("en")}. Lower ${option("maxChanges")}, or use another method.`,
    );
  }
  let best: Candidate | undefined;
  let least: number = Infinity;
  const batch: Candidate[] = [];
  async function judge(): Promise<void> {
    for (const { candidate, score } of await scoreAll(problem, batch.splice(0))) {
      const cost = score >= problem.needed ? problem.cost(candidate) : Infinity;
      if (cost < least) [best, least] = [candidate, cost];
    }
  }
  for (const candidate of listCandidates(problem, problem.row.slice(), 0, problem.maxChanges)) {
    if (batch.push(candidate) === BATCH) await judge();
  }
  await judge();
  return best;
}
