/** The mutual information of one variable with every other, from one pass for each of its states. */
import type { EngineQuery, Likelihoods, Solver } from "./engine.js";

export const isObserved = (likelihoods: Likelihoods, variable: number): boolean =>
  likelihoods.get(variable)?.filter((weight) => weight > 0).length === 1;

function entropyOf(shares: Float64Array): number {
  return shares.reduce((sum, share) => (share > 0 ? sum - share * Math.log(share) : sum), 0);
}

/** @param shares - The target's posterior. */
export async function informationAbout(
  solver: Solver,
  query: EngineQuery,
  target: number,
  shares: Float64Array,
): Promise<number[]> {
  const mixed: Float64Array[] = [];
  const entropiesLeft: number[] = [];
  for (const [state, share] of shares.entries()) {
    if (!(share > 0)) continue;
    const observed = shares.map((_, at) => Number(at === state));
    const likelihoods = new Map(query.likelihoods).set(target, observed);
    const task = query.task.part(state / shares.length, (state + 1) / shares.length);
    const { marginals } = await solver.marginals({ ...query, likelihoods, task }, false);
    for (const [variable, marginal] of marginals.entries()) {
      mixed[variable] = marginal.map((own, at) => share * own + (mixed[variable]?.[at] ?? 0));
      entropiesLeft[variable] = (entropiesLeft[variable] ?? 0) + share * entropyOf(marginal);
    }
  }
  return mixed.map((marginal, variable) => entropyOf(marginal) - entropiesLeft[variable]);
}
