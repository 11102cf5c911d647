/** Tasks whose inputs give away which task they are, so that a learner can ignore its examples. */
import { is, readOptions } from "@tracta/core";
import type { Points, TaskSource } from "../tasks/episodes.js";

const CODES = 20;

/**
 * y = A sin(u) plus noise, where the input is u and a one-hot code of A. The first `amplitudes` of 20
 * even steps from 0.1 to 4 are used. Those `heldOut` have any amplitude and an unrelated code, with
 * queries up to `reach` (5) from 0.
 */
export function sinusoidTasks(
  options: { readonly amplitudes?: number; readonly reach?: number } = {},
): TaskSource & { readonly heldOut: TaskSource } {
  const { amplitudes = CODES, reach = 5 } = readOptions("sinusoidTasks", options, {
    amplitudes: is.whole(2, CODES),
    reach: is.real(0),
  });
  const source = (fresh: boolean): TaskSource => ({
    inputs: 1 + CODES,
    outputs: 1,
    episode(random, { support, query }) {
      const code = random.integer(amplitudes);
      const amplitude = 0.1 + 3.9 * (fresh ? random.uniform() : code / (CODES - 1));
      function points(count: number, limit: number): Points {
        const x = new Float32Array(count * (1 + CODES));
        const y = new Float32Array(count).map((_, at) => {
          const u = limit * (2 * random.uniform() - 1);
          x[at * (1 + CODES)] = u;
          x[at * (1 + CODES) + 1 + code] = 1;
          return amplitude * Math.sin(u) + 0.1 * random.normal();
        });
        return { x, y };
      }
      return { support: points(support, 5), query: points(query, fresh ? reach : 5) };
    },
  });
  return { ...source(false), heldOut: source(true) };
}
