import { createRandom } from "@tracta/core";
import type { Network } from "@tracta/graphical-models";

type Parts = Pick<Network, "variables" | "factors">;

/**
 * A Markov network in which each entry survives with probability `keep`, and is otherwise 0. Entries
 * whose variables all have the same state number stay above 0, so that some assignment is possible.
 */
export function sparsify({ variables, factors }: Parts, keep: number): Parts & { type: "markov" } {
  const random = createRandom(0);
  const thinned = factors.map(({ scope, values }) => {
    const sizes = Array.from(scope, (variable) => variables[variable].states.length);
    const step = sizes.reduce((cell, size) => cell * size + 1, 0) || 1;
    const shared = Math.min(...sizes);
    const thin = (value: number, cell: number): number => {
      if (cell % step === 0 && cell / step < shared) return value || 1;
      return random.uniform() < keep ? value : 0;
    };
    return { scope, values: values.map(thin) };
  });
  return { type: "markov", variables, factors: thinned };
}
