import { existsSync } from "node:fs";
import { readText } from "@tracta/data";
import {
  type Marginals,
  Network,
  readEvidence,
  readNetwork,
  type StateConditions,
} from "@tracta/graphical-models";
import { range } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";

/** Reads a network of the data folder, packed or not, with its evidence if it has any. */
export async function openNetwork(
  relativePath: string,
): Promise<{ network: Network; given: StateConditions }> {
  const path = dataFile(relativePath);
  const network = await readNetwork(existsSync(path) ? path : `${path}.gz`);
  const given = existsSync(`${path}.evid`) ? await readEvidence(`${path}.evid`, network) : {};
  return { network, given };
}

/** A problem of costs in the WCSP format, in which a cost of 1,000 divides a weight by e. */
export async function openCosts(relativePath: string): Promise<Network> {
  const words = (await readText(dataFile(relativePath), relativePath)).trim().split(/\s+/);
  let at = 1;
  const take = (count: number): number[] => range(count).map(() => Number(words[at++]));
  const [count, , functions] = take(4);
  const sizes = take(count);
  const factors = range(functions).map(() => {
    const scope = take(take(1)[0]);
    const [usual, listed] = take(2);
    const cells = scope.reduce((product, variable) => product * sizes[variable], 1);
    const costs = new Float64Array(cells).fill(usual);
    for (let row = 0; row < listed; row++) {
      const cell = take(scope.length).reduce(
        (sum, state, end) => sum * sizes[scope[end]] + state,
        0,
      );
      [costs[cell]] = take(1);
    }
    return { scope, values: costs.map((cost) => Math.exp(-cost / 1000)) };
  });
  const variables = sizes.map((size, at) => ({ name: `x${at}`, states: range(size).map(String) }));
  return new Network({ type: "markov", variables, factors });
}

/** The largest difference between two sets of marginals of one network, by position. */
export function largestGap(first: readonly number[][], second: readonly number[][]): number {
  return first.reduce(
    (gap, shares, at) =>
      Math.max(gap, ...shares.map((p, state) => Math.abs(p - second[at][state]))),
    0,
  );
}

export const inOrder = ({ variables }: Network, marginals: Marginals): number[][] =>
  variables.map(({ name, states }) => states.map((state) => marginals[name][state]));
