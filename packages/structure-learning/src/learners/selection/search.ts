/** Choosing a family's size and smoothing on validation rows, within a budget of arithmetic. */
import type { Circuit, Effort } from "@tracta/circuits";
import type { Random, Task } from "@tracta/core";
import { type Ensemble, heldOutMixture } from "./ensemble.js";
import { searchAhead } from "./lookahead.js";
import { checkSize, MOST_PARAMETERS, type ScoredMember, type Study, sideBySide } from "./study.js";

/** Circuits of one kind, in any size. */
export interface Family {
  /** What its size and the number of its members are called, as settings. */
  readonly sizeName: string;
  readonly countName: string;
  /** The size that a table of this many rows usually supports. */
  usualSize(rows: number): number;
  parameters(size: number): number;
  /** About how many multiply-adds it takes to train on one row once. */
  rowCost(size: number): number;
  /** An untrained circuit. Members after the first should differ from it in structure. */
  start(
    size: number,
    fold: number,
    member: number,
    random: Random,
    task: Task,
  ): Circuit | Promise<Circuit>;
}

/** What the user has fixed. */
export interface Fixed {
  readonly size?: number;
  readonly count?: number;
  readonly epochs?: number;
  readonly smoothing?: number;
}

interface Candidate {
  readonly size: number;
  readonly smoothing: number;
}

/** In multiply-adds. Counting work and not seconds makes a seed give one model on any machine. */
const BUDGETS: Record<Effort, number> = { quick: 4e10, default: 8e11, best: 4e12 };
/** For further members alone. On a large table the search would leave room for very few. */
const MEMBER_BUDGETS: Record<Effort, number> = { quick: 0, default: 0, best: 8e12 };
/** Updating one parameter on the host takes as long as this many multiply-adds in a kernel. */
const UPDATE_COST = 500;
const MOST_MEMBERS: Record<Effort, number> = { quick: 1, default: 8, best: 32 };
/** Queries slow down with size, so only `best` may make a large model of a narrow table. */
const PARAMETERS_PER_COLUMN: Record<Effort, number> = { quick: 5e3, default: 2e4, best: 3e5 };

const SIZES = [1, 2, 4, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256];
const USUAL_SMOOTHING = 0.4;
/** A larger size must gain this many nats per row and column to be worth its cost. */
const LEAST_GAIN = 1e-4;

const meanScore = (members: readonly ScoredMember[]): number =>
  members.reduce((total, { score }) => total + score, 0) / members.length;

/** The ensemble whose mixtures do best on held-out rows. A later one must gain enough to pay its size. */
async function bestEnsemble(study: Study, ensembles: readonly Ensemble[]): Promise<Ensemble> {
  let best = { ensemble: ensembles[0], merit: -Infinity };
  for (const ensemble of ensembles) {
    let merit = 0;
    for (const fold of study.folds.keys())
      merit += (await study.merit(heldOutMixture(ensemble, fold), fold)) / study.folds.length;
    if (merit > best.merit + LEAST_GAIN * study.variables.length) best = { ensemble, merit };
  }
  return best.ensemble;
}

export async function search(
  study: Study,
  family: Family,
  fixed: Fixed,
  task: Task,
): Promise<Ensemble> {
  const { effort, folds, variables } = study;
  const epochs = fixed.epochs ?? study.epochs;
  const updates = study.rows / (study.batchSize ?? study.rows);
  const runCost = (size: number): number =>
    0.85 *
    epochs *
    (study.rows * family.rowCost(size) + updates * UPDATE_COST * family.parameters(size));
  const mostParameters = Math.min(
    MOST_PARAMETERS / 2,
    study.mostParameters,
    PARAMETERS_PER_COLUMN[effort] * Math.max(16, variables.length),
  );
  const fits = (size: number): boolean => family.parameters(size) <= MOST_PARAMETERS;
  const smaller = SIZES.findLast(
    (size) => family.parameters(size) * (fixed.count ?? 1) <= MOST_PARAMETERS,
  );
  checkSize(
    family.parameters(fixed.size ?? 1) * (fixed.count ?? 1),
    smaller ? `Set ${family.sizeName}=${smaller} or less.` : "Leave out some columns.",
  );
  let budget = BUDGETS[effort];
  let steps = 0;

  /** Each piece of work takes a share of what is left of the progress bar. */
  function nextPart(share: number): Task {
    const from = steps;
    steps += (1 - steps) * share;
    return task.part(from, steps);
  }

  const trainers = (await study.engine.countTrainers?.()) ?? 1;
  async function trainMembers(
    size: number,
    smoothing: number,
    numbers: readonly number[],
    part: Task,
    streams = study.random,
  ): Promise<ScoredMember[]> {
    const jobs = numbers.map((number, at) => {
      const [fold, random] = [number % folds.length, streams.fork()];
      const own = part.part(at / numbers.length, (at + 1) / numbers.length);
      const options = {
        epochs,
        smoothing,
        exact: fixed.epochs !== undefined,
        seed: random.integer(2 ** 31),
      };
      const stage = `Training with ${size} ${family.sizeName}`;
      return async () =>
        study.train(
          await family.start(size, fold, number, random, own.part(0, 0.05)),
          fold,
          { ...options, stage },
          own,
        );
    });
    return sideBySide(
      jobs,
      family.parameters(size) > MOST_PARAMETERS / 8 ? 1 : Math.max(2, trainers),
    );
  }

  const firsts = [...folds.keys()].slice(0, fixed.count);
  const affordable = (size: number, allowance: number): boolean =>
    firsts.length * runCost(size) <= allowance &&
    fits(size) &&
    family.parameters(size) * firsts.length <= mostParameters;
  const usual = family.usualSize(study.rows);
  let size =
    fixed.size ?? SIZES.findLast((other) => other <= usual && affordable(other, 0.3 * budget)) ?? 1;
  if (size === 1 && !fixed.size && usual >= 2 && fits(2)) size = 2;
  let smoothing = fixed.smoothing ?? USUAL_SMOOTHING;
  const alone = fixed.size !== undefined && (fixed.count ?? 1) === 1;
  const first = { size, smoothing };

  /** Grows or shrinks the size for as long as that helps, and then the smoothing. */
  function* candidates(): Generator<Candidate, void, boolean> {
    let best = first;
    let left = BUDGETS[effort] - firsts.length * runCost(best.size);
    function* climb(
      step: () => Partial<Candidate>,
      most: number,
    ): Generator<Candidate, boolean, boolean> {
      for (let taken = 0; taken < most; taken++) {
        const next = { ...best, ...step() };
        if (!next.size || !affordable(next.size, (next.size > best.size ? 0.7 : 0.25) * left))
          return taken > 0;
        left -= firsts.length * runCost(next.size);
        if (!(yield next)) return taken > 0;
        best = next;
      }
      return true;
    }
    yield first;
    if (effort === "quick" || fixed.size !== undefined || !study.canChoose) return;
    const hasGrown = yield* climb(
      () => ({ size: SIZES.find((other) => other >= 1.5 * best.size + 0.1) }),
      4,
    );
    if (!hasGrown && best.size >= usual / 2)
      yield* climb(() => ({ size: SIZES.findLast((other) => other <= best.size / 2) }), 4);
    if (
      fixed.smoothing !== undefined ||
      (yield* climb(() => ({ smoothing: best.smoothing / 6 }), 2))
    )
      return;
    yield* climb(() => ({ smoothing: best.smoothing * 4 }), 2);
  }

  let members: ScoredMember[] = [];
  const origin = study.random.copy();
  await searchAhead(candidates, Math.floor(trainers / firsts.length), {
    nextTask: () => nextPart(members.length > 0 ? 0.15 : alone ? 0.9 : 0.2),
    train(candidate, turn, part) {
      // Each turn has its own streams, whenever it is trained.
      const streams = origin.copy();
      for (let skipped = 0; skipped < turn * firsts.length; skipped++) streams.fork();
      return trainMembers(candidate.size, candidate.smoothing, firsts, part, streams);
    },
    judge(candidate, rivals) {
      budget -= firsts.length * runCost(candidate.size);
      for (const _ of firsts) study.random.fork();
      // A mixture of several members gains more from size than one alone, hence the leniency.
      const margin = LEAST_GAIN * variables.length * Math.sign(candidate.size - size);
      const needed = meanScore(members) + (candidate.size < size ? -3 * margin : margin);
      if (members.length > 0 && !(meanScore(rivals) > needed)) return false;
      members = rivals;
      ({ size, smoothing } = candidate);
      return true;
    },
  });

  const most = Math.min(
    MOST_MEMBERS[effort],
    mostParameters / family.parameters(size),
    members.length + (budget + MEMBER_BUDGETS[effort]) / runCost(size),
  );
  const wanted =
    fixed.count ??
    (fixed.size !== undefined || size === 1 ? 1 : Math.round(most / folds.length) * folds.length);
  const numbers = Array.from(
    { length: Math.max(0, wanted - members.length) },
    (_, at) => members.length + at,
  );
  const isOpen = study.canChoose && fixed.size === undefined && fixed.count === undefined;
  const triesLarger = effort === "best" && isOpen && size > 1;
  const others = await trainMembers(size, smoothing, numbers, nextPart(triesLarger ? 0.4 : 1));
  members = [...members, ...others];

  const ensembleOf = (all: readonly ScoredMember[], sizes: number | string): Ensemble => ({
    members: all,
    choices: {
      [family.sizeName]: sizes,
      [family.countName]: all.length,
      epochs: Math.max(...all.map((member) => member.epochs)),
      smoothing: Number(all[0].smoothing.toPrecision(2)),
    },
  });
  const chosen = ensembleOf(members, size);
  if (!triesLarger) return chosen;

  // Sizes were judged one member at a time, and averaging cancels much of what larger ones overfit.
  const mostLarger = Math.min(
    MOST_MEMBERS[effort],
    mostParameters / family.parameters(2 * size),
    BUDGETS[effort] / runCost(2 * size),
  );
  const length = Math.floor(mostLarger / folds.length) * folds.length;
  if (length === 0) return chosen;
  const larger = await trainMembers(
    2 * size,
    // The prior is for each unit, so this keeps its total weight.
    fixed.smoothing ?? smoothing / 2,
    Array.from({ length }, (_, at) => members.length + at),
    nextPart(1),
  );
  return bestEnsemble(study, [
    chosen,
    ensembleOf(larger, 2 * size),
    ensembleOf([...members, ...larger], `${size} and ${2 * size}`),
  ]);
}
