import { is, readSettings } from "@tracta/core";
import { range } from "@tracta/numerics";
import { MAX_ENTRIES, MAX_VARIABLES, tooManyEntries } from "./check.js";
import type { Factor, NetworkVariable } from "./factor.js";
import { Network } from "./network.js";

/** Variables and states named "0", "1", .... */
export function numberedVariables(sizes: readonly number[]): NetworkVariable[] {
  return sizes.map((size, index) => ({ name: String(index), states: range(size).map(String) }));
}

const BAND_RULES = {
  variables: is.whole(1, MAX_VARIABLES, "Variables."),
  states: is.whole(1, 1024, "States of each."),
  width: { type: "integer", min: 1, description: "The reach of a constraint." },
  percent: is.real(0, 100, "Pairs that are allowed."),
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
