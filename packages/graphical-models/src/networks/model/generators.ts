import { createRandom, readSettings } from "@tracta/core";
import { MAX_ENTRIES, MAX_VARIABLES, tooManyEntries } from "./check.js";
import { type Factor, type NetworkVariable, range, stridesOf } from "./factor.js";
import { Network } from "./network.js";

/** Variables and states named "0", "1", .... */
export function numberedVariables(sizes: readonly number[]): NetworkVariable[] {
  return sizes.map((size, index) => ({ name: String(index), states: range(size).map(String) }));
}

const BAND_RULES = {
  variables: { type: "integer", min: 1, max: MAX_VARIABLES, description: "Variables." },
  states: { type: "integer", min: 1, max: 1024, description: "States of each." },
  width: { type: "integer", min: 1, description: "The reach of a constraint." },
  percent: { type: "number", min: 0, max: 100, description: "Pairs that are allowed." },
} as const;

/**
 * A benchmark of wide, sparse constraints: each variable is tied to the next `width`, by a 0/1
 * table that allows equal states and about `percent` of the other pairs. It is always the same.
 */
export function bandNetwork(
  options: { variables?: number; states?: number; width?: number; percent?: number } = {},
): Network {
  const settings = readSettings("bandNetwork", BAND_RULES, options);
  const { variables = 30, states = 44, width = 7, percent = 40 } = settings;
  const entries = variables * Math.min(width, variables) * states ** 2;
  if (entries > MAX_ENTRIES) throw tooManyEntries(entries);
  const factors: Factor[] = [];
  let lehmer = 1;
  for (let first = 0; first < variables; first++) {
    for (let second = first + 1; second <= first + width && second < variables; second++) {
      const values = new Float64Array(states ** 2).map((_, cell) => {
        lehmer = (48271 * lehmer) % (2 ** 31 - 1);
        return Number(cell % (states + 1) === 0 || lehmer % 100 < percent);
      });
      factors.push({ scope: [first, second], values });
    }
  }
  const sizes = range(variables).fill(states);
  return new Network({ type: "markov", variables: numberedVariables(sizes), factors });
}

const SPARSE_RULES = {
  keep: { type: "number", min: 0, max: 1, description: "The share of entries to keep." },
  seed: { type: "integer", description: "Starts the random numbers." },
} as const;

/**
 * A Markov network in which each entry survives with probability `keep` (0.5) and is otherwise 0.
 * Entries whose variables all have the same state number always survive.
 */
export function sparsify<States>(
  { variables, sizes, factors }: Network<States>,
  options: { keep?: number; seed?: number } = {},
): Network<States> {
  const { keep = 0.5, seed } = readSettings("sparsify", SPARSE_RULES, options);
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
