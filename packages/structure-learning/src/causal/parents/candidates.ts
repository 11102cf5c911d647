/** From a score to each variable's table of parent sets. */

import type { Task } from "@tracta/core";
import { range } from "@tracta/numerics";
import type { FamilyScores } from "../contracts.js";
import { binomial, bitCount, membersOf } from "./masks.js";
import { ParentSets } from "./parent-sets.js";

export const MOST_CANDIDATES = 16;
/** The nanoseconds that scoring may take, by the score's own estimate. */
const BUDGET = 1e10;

/** By variable, the parents that it must have and those that it must not. */
export type ParentRules = readonly { required: readonly number[]; forbidden: readonly number[] }[];

export interface Limits {
  readonly candidates: number;
  readonly maxParents: number;
}

export function scoreSubsets(
  scores: FamilyScores,
  child: number,
  fixed: readonly number[],
  free: readonly number[],
  most: number,
): Float64Array {
  if (scores.subsets) return scores.subsets(child, fixed, free, most);
  return new Float64Array(2 ** free.length).map((_, mask) =>
    fixed.length + bitCount(mask) > most
      ? -Infinity
      : scores.logLikelihood(child, [...fixed, ...membersOf(mask, free)]),
  );
}

/** The most parents for which a costly score still fits the budget, and at least 2. */
export function affordableParents(
  { cost = 0 }: FamilyScores,
  size: number,
  candidates: number,
): number {
  if (cost <= 100) return candidates;
  let sets = 1;
  for (let parents = 1; parents <= candidates; parents++) {
    sets += binomial(candidates, parents);
    if (candidates < size - 1)
      sets += (size - candidates / 2) * binomial(candidates - 1, parents - 1);
    if (parents > 2 && size * sets * cost > BUDGET) return parents - 1;
  }
  return candidates;
}

/** Scores times the fair prior, which gives each number of parents the same weight. */
function withPrior(scores: Float64Array, fixed: number, size: number): Float64Array {
  const logWays = Float64Array.from(range(size), (parents) =>
    Math.log(binomial(size - 1, parents)),
  );
  const counts = new Uint8Array(scores.length);
  for (let mask = 0; mask < scores.length; mask++) {
    counts[mask] = counts[mask >> 1] + (mask & 1);
    scores[mask] -= logWays[fixed + counts[mask]];
  }
  return scores;
}

/** Adds, one at a time, the variable that is in the best parent set with those chosen before. */
async function chooseCandidates(
  scores: FamilyScores,
  child: number,
  rules: ParentRules,
  { candidates, maxParents }: Limits,
  task: Task,
): Promise<number[]> {
  const { required, forbidden } = rules[child];
  const barred = new Set([child, ...required, ...forbidden]);
  const others = range(rules.length).filter((other) => !barred.has(other));
  if (required.length + others.length <= candidates) return [...required, ...others];
  const chosen: number[] = [];
  const merits = others.map(() => -Infinity);
  while (required.length + chosen.length < candidates) {
    // Only the sets with the newest candidate have not been seen.
    const known = [...required, ...chosen.slice(-1)];
    const free = chosen.slice(0, -1);
    let best = 0;
    for (const [at, other] of others.entries()) {
      const sets = scoreSubsets(scores, child, [...known, other], free, maxParents);
      withPrior(sets, known.length + 1, rules.length);
      for (let mask = 0; mask < sets.length; mask++) merits[at] = Math.max(merits[at], sets[mask]);
      if (merits[at] > merits[best]) best = at;
      await task.pause();
    }
    chosen.push(...others.splice(best, 1));
    merits.splice(best, 1);
  }
  return [...required, ...chosen];
}

export async function scoreParents(
  scores: FamilyScores,
  rules: ParentRules,
  limits: Limits,
  task: Task,
): Promise<ParentSets[]> {
  const families: ParentSets[] = [];
  for (const [child, { required }] of rules.entries()) {
    task.report("Scoring parent sets", child / rules.length);
    const candidates = await chooseCandidates(scores, child, rules, limits, task);
    const table = scoreSubsets(scores, child, [], candidates, limits.maxParents);
    const all = new ParentSets(candidates, withPrior(table, 0, rules.length));
    families.push(all.restrict(2 ** required.length - 1, 0));
    await task.pause();
  }
  return families;
}
