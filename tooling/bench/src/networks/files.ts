import { existsSync } from "node:fs";
import {
  type Marginals,
  type Network,
  readEvidence,
  readNetwork,
  type StateConditions,
} from "@tracta/graphical-models";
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
