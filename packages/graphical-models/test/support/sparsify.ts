import { createRandom } from "@tracta/core";
import { Network } from "../../src/index.js";
import { stridesOf } from "../../src/networks/model/factor.js";

/**
 * A Markov network in which each entry survives with probability `keep` (0.5) and is otherwise 0.
 * Entries whose variables all have the same state number always survive.
 */
export function sparsify<States>(
  { variables, sizes, factors }: Network<States>,
  options: { keep?: number; seed?: number } = {},
): Network<States> {
  const { keep = 0.5, seed } = options;
  const random = createRandom(seed);
  const thinned = factors.map(({ scope, values }) => {
    const step = stridesOf(scope, sizes).reduce((sum, stride) => sum + stride, 0) || 1;
    const shared = Math.min(...scope.map((variable) => sizes[variable]));
    const survives = (cell: number): boolean =>
      random.uniform() < keep || (cell % step === 0 && cell / step < shared);
    return { scope, values: values.map((value, cell) => (survives(cell) ? value : 0)) };
  });
  return new Network({ type: "markov", variables, factors: thinned });
}
