import { createRandom, limitExceeded, type Random, type Task } from "@tracta/core";
import { factorsByVariable } from "../../model/factor.js";
import { expectedCost, MOST_SAVING } from "./cost.js";
import { type Elimination, eliminate, type Heuristic } from "./elimination.js";

/** A step of the search takes about as long as two cells of inference; it gets a fifth of that. */
const CELLS_PER_STEP = 12;
const MOST_STEPS = 1.5e8;
/** No further search brings a dense table of this size within reach. */
const HOPELESS_CELLS = 2 ** 44;

type Scopes = readonly (readonly number[])[];

/** Breadth-first from a far end. It finds the narrow orders of grids, which min-fill misses. */
function sweepRanks(scopes: Scopes, count: number, random: Random): Int32Array {
  const holders = factorsByVariable(
    scopes.map((scope) => ({ scope })),
    count,
  );
  const walk = (start: number): number[] => {
    const reached = new Set([start]);
    for (const variable of reached) {
      for (const holder of holders[variable])
        for (const other of scopes[holder]) reached.add(other);
    }
    return [...reached];
  };
  const ranks = new Int32Array(count);
  let rank = 0;
  for (const start of random.permutation(count)) {
    if (ranks[start] > 0) continue;
    for (const variable of walk(walk(start).at(-1) as number)) ranks[variable] = ++rank;
  }
  return ranks;
}

function heuristic(
  attempt: number,
  scopes: Scopes,
  sizes: readonly number[],
  random: Random,
): Heuristic {
  const ones = sizes.map(() => 1);
  if (attempt === 0) return { weights: ones, score: (_, fill, cells) => fill * 1024 + cells };
  if (attempt === 1) return { weights: sizes, score: (_, fill, cells) => fill * 1024 + cells };
  if (attempt === 2) return { weights: ones, score: (_, fill, cells) => (fill ? cells : 0) };
  if (attempt === 3 || attempt % 32 === 0) {
    const ranks = sweepRanks(scopes, sizes.length, random);
    return { weights: ones, score: (variable, fill) => (fill ? ranks[variable] : 0) };
  }
  const noise = random.uniform();
  const bias = sizes.map(() => 1 + noise * random.uniform());
  const weights = attempt % 2 ? sizes : ones;
  // Fill for each neighbour is a good guide where cliques are large.
  if (attempt % 4 >= 2)
    return { weights, score: (v, fill, cells) => (fill * bias[v]) / (cells + 1) };
  return { weights, score: (variable, fill, cells) => fill * bias[variable] + cells / 1024 };
}

/** The logarithm of any score is below 1,000. */
const inStages = ({ weights, score }: Heuristic, stages: readonly number[]): Heuristic => ({
  weights,
  score: (variable, fill, cells) =>
    1000 * stages[variable] + Math.log1p(Math.max(0, score(variable, fill, cells))),
});

/**
 * The cheapest of several elimination orders. The search counts steps, not time, so it is
 * repeatable, and it goes on only while that is cheap beside the inference it could save.
 *
 * @param options.densities - Of each scope's table, where joins can make use of zeros.
 * @param options.stages - By variable. Those of a lower stage go first, whatever that costs.
 */
export async function findOrder(
  scopes: Scopes,
  sizes: readonly number[],
  variables: readonly number[],
  task: Task,
  { densities, stages }: { densities?: readonly number[]; stages?: readonly number[] } = {},
): Promise<Elimination> {
  const random = createRandom(1);
  const effort = { steps: 0 };
  let best: Elimination = { order: [], neighbours: [], cells: Infinity };
  let least = Infinity;
  for (let attempt = 0, improved = 0; ; attempt++) {
    const free = heuristic(attempt, scopes, sizes, random);
    const rule = stages ? inStages(free, stages) : free;
    const most = densities ? MOST_SAVING * least : least;
    const found = eliminate(scopes, sizes, variables, rule, most, effort);
    const estimates = densities && found.cells < Infinity;
    const cost = estimates ? expectedCost(found, scopes, densities, sizes) : found.cells;
    if (cost < least) [best, least, improved] = [found, cost, attempt];
    // Few variables have few orders worth trying, however large their tables are.
    if (attempt - improved > 32 + variables.length ** 2) break;
    // Stages leave an order little choice, so a short search tells whether there is a good one.
    const allowed = (best.cells > HOPELESS_CELLS ? MOST_STEPS / 8 : MOST_STEPS) / (stages ? 16 : 1);
    const spent = effort.steps * (1 + 1 / (attempt + 1));
    if (spent * CELLS_PER_STEP >= least || (spent > allowed && attempt >= 3)) break;
    task.report("Ordering the variables");
    await task.pause();
  }
  if (best.cells < Infinity) return best;
  throw limitExceeded(
    "Exact inference needs a table of over 1e120 cells. Observe more variables, or ask for an approximate engine.",
  );
}
