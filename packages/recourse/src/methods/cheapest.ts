/** A beam search for the answer of least cost, which changes one more column at each step. */
import type { Candidate, RecourseProblem } from "./contract.js";
import { moveLeast } from "./least-move.js";
import { bestBy } from "./local-search.js";

const BEAM = 4;
/** How many answers have their numbers taken back before the best is chosen. */
const FINALISTS = 3;
/** A further change may make a row more plausible, so a dearer one goes on if it is within this. */
const HOPE = 2;
const MOST_STEPS = 8;

interface Tried {
  readonly candidate: Candidate;
  /** Its changed columns. */
  readonly kind: string;
  readonly cost: number;
  readonly gap: number;
}

async function tryAll(problem: RecourseProblem, candidates: Candidate[]): Promise<Tried[]> {
  const gaps = await problem.gaps(candidates);
  return candidates.flatMap((candidate, at) => {
    if (gaps[at] === Infinity) return [];
    const kind = problem.changed(candidate).join();
    return { candidate, kind, cost: problem.cost(candidate), gap: gaps[at] };
  });
}

type Choices = RecourseProblem["choices"];

/** Every way to move one column that still stands where it started. */
function extensionsOf(problem: RecourseProblem, from: Candidate, choices: Choices): Candidate[] {
  const { start, maxChanges } = problem;
  const edits: Candidate[] = [];
  for (const [column, values] of choices.entries()) {
    if (!Object.is(from[column], start[column])) continue;
    for (const value of values) {
      const edited = !Object.is(value, start[column]) && problem.edit(from, column, value, true);
      if (edited && problem.changed(edited).length <= maxChanges) edits.push(edited);
    }
  }
  return edits;
}

/** The choices without those that, taken alone, widen the gap and cost more. */
function worthwhile(
  { usualChoices }: RecourseProblem,
  first: Tried,
  edits: readonly Tried[],
): Choices {
  const harmful = usualChoices.map(() => new Set<number>());
  for (const { candidate, gap, cost } of edits) {
    const moved = [...candidate.keys()].filter(
      (at) => !Object.is(candidate[at], first.candidate[at]),
    );
    if (moved.length === 1 && gap > first.gap && cost > first.cost)
      harmful[moved[0]].add(candidate[moved[0]]);
  }
  return usualChoices.map((values, column) =>
    values.filter((value) => !harmful[column].has(value)),
  );
}

/** The lowest of each kind by a measure, the lowest first. */
function bestKinds(all: readonly Tried[], measure: (one: Tried) => number, most: number): Tried[] {
  const kinds = new Map<string, Tried>();
  for (const one of all) {
    const rival = kinds.get(one.kind);
    if (!rival || measure(one) < measure(rival)) kinds.set(one.kind, one);
  }
  return [...kinds.values()].sort((a, b) => measure(a) - measure(b)).slice(0, most);
}

/** About what it takes to close one unit of the gap: the rate of an edit that closes much of it cheaply. */
function priceOfGap(problem: RecourseProblem, first: Tried, edits: readonly Tried[]): number {
  const base = problem.effort(first.candidate);
  const effortOf = ({ candidate }: Tried): number => problem.effort(candidate) - base;
  const gainOf = ({ gap }: Tried): number => first.gap - gap;
  const helpful = edits.filter((edit) => gainOf(edit) > 0 && effortOf(edit) > 0);
  const best = bestBy(helpful, (edit) => gainOf(edit) ** 2 / effortOf(edit));
  return best ? effortOf(best) / gainOf(best) : 1;
}

/** @param known - An answer from elsewhere, which it has to beat. */
export async function searchCheapest(
  problem: RecourseProblem,
  known?: Candidate,
): Promise<Candidate | undefined> {
  const [first] = await tryAll(problem, [problem.start]);
  const answers = await tryAll(problem, known ? [known] : []);
  if (first?.gap === 0) answers.push(first);
  let beam = [problem.start];
  let choices = problem.usualChoices;
  let price = 1;
  const promise = ({ cost, gap }: Tried): number => cost + price * gap;
  for (let step = 0; step < MOST_STEPS && beam.length > 0; step++) {
    const edits = beam.flatMap((from) => extensionsOf(problem, from, choices));
    const tried = await tryAll(problem, edits);
    for (const one of tried) if (one.gap === 0) answers.push(one);
    if (step === 0 && first) {
      price = priceOfGap(problem, first, tried);
      choices = worthwhile(problem, first, tried);
    }
    const bound = HOPE + answers.reduce((least, { cost }) => Math.min(least, cost), Infinity);
    beam = bestKinds(tried, promise, BEAM)
      .filter((one) => promise(one) < bound)
      .map(({ candidate }) => candidate);
  }
  const finalists = [];
  for (const { candidate } of bestKinds(answers, ({ cost }) => cost, FINALISTS))
    finalists.push(await moveLeast(problem, candidate));
  return bestBy(finalists, (candidate) => -problem.cost(candidate));
}
