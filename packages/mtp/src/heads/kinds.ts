import { defineExtensionPoint, type ExtensionPoint } from "@tracta/core";

/**
 * The shape of a circuit over a window. Each array is a hidden variable, whose state depends on
 * that of the array around it. Each number is a position, whose token depends on the state of the
 * array that holds it. Read from the left, the positions must be 0, 1, 2 and so on.
 */
export type LatentTree = readonly (number | LatentTree)[];

/** A family of draft circuits. Inference, training and saving all follow from its tree. */
export interface HeadKind {
  /** The states of each hidden variable, if the kind leaves the user no choice. */
  readonly rank?: number;
  tree(positions: number): LatentTree;
}

export const HeadKind: ExtensionPoint<HeadKind> = defineExtensionPoint("head-kind");

const flat = (positions: number): LatentTree => Array.from({ length: positions }, (_, at) => at);

const chain = (first: number, end: number): LatentTree =>
  first + 1 < end ? [first, chain(first + 1, end)] : [first];

function halves(first: number, end: number): number | LatentTree {
  const middle = first + Math.floor((end - first) / 2);
  return middle === first ? first : [halves(first, middle), halves(middle, end)];
}

export const HEAD_KINDS: Readonly<Record<string, HeadKind>> = {
  ff: { rank: 1, tree: flat },
  cp: { tree: flat },
  hmm: { tree: (positions) => chain(0, positions) },
  btree: { tree: (positions) => (positions === 1 ? [0] : (halves(0, positions) as LatentTree)) },
};
