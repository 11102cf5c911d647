/** Hill climbing over single edges, which walks on past a peak and restarts near the best one. */

import type { Random, Task } from "@tracta/core";
import { range } from "@tracta/numerics";
import type { Parents } from "../model/graph.js";
import { type Constraints, Dag } from "./dag.js";
import type { FamilyScores } from "./scores.js";

export interface TabuSettings {
  /** For how many moves a pair of variables is left alone, and the walk goes on without gain. */
  readonly tabu: number;
  readonly restarts: number;
  readonly random: Random;
}

interface Move {
  readonly from: number;
  readonly to: number;
  readonly reverses: boolean;
}

/** Equivalent graphs score alike up to rounding. */
const LEAST_GAIN = 1e-6;

class Search {
  readonly dag: Dag;
  readonly #toggles: Float64Array[] = [];

  constructor(
    start: Parents,
    readonly scores: FamilyScores,
    readonly rules: Constraints,
  ) {
    this.dag = new Dag(start);
  }

  async scoreAll(task: Task): Promise<this> {
    for (const child of this.dag.parents.keys()) {
      this.#rescore(child);
      await task.pause();
    }
    return this;
  }

  get score(): number {
    return this.#toggles.reduce((sum, scores, child) => sum + scores[child], 0);
  }

  apply({ from, to, reverses }: Move): void {
    this.dag.toggle(from, to);
    this.#rescore(to);
    if (reverses) this.apply({ from: to, to: from, reverses: false });
  }

  isLegal({ from, to, reverses }: Move): boolean {
    const { dag } = this;
    if (!dag.has(from, to)) return !dag.reaches(to, from);
    if (this.rules.required[to].includes(from)) return false;
    return !reverses || (this.#toggles[from][to] > -Infinity && dag.canReverse(from, to));
  }

  bestMove(admits: (move: Move, gain: number) => boolean): Move | undefined {
    const toggles = this.#toggles;
    let best: Move | undefined;
    let bestGain = -Infinity;
    const consider = (move: Move, gain: number): void => {
      if (admits(move, gain) && this.isLegal(move)) [best, bestGain] = [move, gain + LEAST_GAIN];
    };
    for (let to = 0; to < toggles.length; to++) {
      const scores = toggles[to];
      for (let from = 0; from < scores.length; from++) {
        const gain = scores[from] - scores[to];
        if (gain > bestGain && from !== to) consider({ from, to, reverses: false }, gain);
      }
      for (const from of this.dag.parents[to]) {
        const gain = scores[from] - scores[to] + toggles[from][to] - toggles[from][from];
        if (gain > bestGain) consider({ from, to, reverses: true }, gain);
      }
    }
    return best;
  }

  #rescore(child: number): void {
    const parents = this.dag.parents[child];
    const mayAdd = (parent: number): boolean =>
      parents.length < this.rules.maxParents && !this.rules.isForbidden(parent, child);
    this.#toggles[child] = this.scores.toggles(child, parents, mayAdd);
  }
}

/** Turns all edges at one variable to point the same way, which single moves seldom manage. */
function shake(search: Search, centre: number, random: Random): Move[] {
  const { parents } = search.dag;
  const inwards = random.integer(2) === 0 || parents[centre].length === 0;
  const edges = inwards
    ? range(parents.length).flatMap((to) => (search.dag.has(centre, to) ? [[centre, to]] : []))
    : parents[centre].map((from) => [from, centre]);
  return edges.flatMap(([from, to]) => {
    const move = [true, false]
      .map((reverses) => ({ from, to, reverses }))
      .find((move) => search.isLegal(move));
    if (move) search.apply(move);
    return move ?? [];
  });
}

export async function tabuSearch(
  start: Parents,
  scores: FamilyScores,
  rules: Constraints,
  { tabu, restarts, random }: TabuSettings,
  task: Task,
): Promise<Parents> {
  const count = start.length;
  const pairOf = ({ from, to }: Move): number => Math.min(from, to) * count + Math.max(from, to);
  const centres = random.permutation(count);
  let best = { parents: start, score: -Infinity };
  for (let round = 0; round <= restarts; round++) {
    const search = await new Search(best.parents, scores, rules).scoreAll(task);
    const shaken = round > 0 ? shake(search, centres[round % count], random) : [];
    const touched = new Map(shaken.map((move) => [pairOf(move), 0]));
    let peak = { parents: [...search.dag.parents], score: search.score };
    for (let step = 1, idle = 0; idle <= tabu; step++) {
      const shortfall = peak.score - search.score;
      const move = search.bestMove((move, gain) => {
        const age = step - (touched.get(pairOf(move)) ?? -Infinity);
        // A tabu move is allowed if it reaches a new peak, unless it merely undoes the shake.
        return age > tabu || (age < step && gain > shortfall + LEAST_GAIN);
      });
      if (!move) break;
      search.apply(move);
      touched.set(pairOf(move), step);
      const { score } = search;
      idle = score > peak.score + LEAST_GAIN ? 0 : idle + 1;
      if (idle === 0) peak = { parents: [...search.dag.parents], score };
      task.report("Searching graphs", round / (restarts + 1));
      await task.pause();
    }
    // An equal score moves on too, as an equivalent graph has other neighbours.
    if (peak.score > best.score - LEAST_GAIN / 2) best = peak;
  }
  return best.parents;
}
