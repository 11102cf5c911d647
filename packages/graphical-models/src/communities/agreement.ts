import { invalidData } from "@tracta/core";
import { selfInformation } from "./beliefs.js";

export interface Agreement {
  /** The mutual information of the likeliest labels, over the mean of the two entropies: 1 if they agree. */
  readonly nmi: number;
  /** The expected number of misplaced nodes under the best relabelling. With two communities, the L1 error. */
  readonly error: number;
}

const MOST_LABELS = 500;

export function likeliest(marginals: Float64Array, classes: number): Int32Array {
  return new Int32Array(marginals.length / classes).map((_, node) => {
    let best = 0;
    for (let label = 1; label < classes; label++)
      if (marginals[node * classes + label] > marginals[node * classes + best]) best = label;
    return best;
  });
}

/** Numbers any labels from 0, in the order of their first use. */
export function encodeLabels(
  labels: ArrayLike<string | number>,
  size: number,
): { codes: Int32Array; count: number } {
  if (labels?.length !== size)
    throw invalidData(
      `There are ${size} nodes, but ${labels?.length ?? "no"} labels. Give one for each node, in the graph's order.`,
    );
  const known = new Map([...new Set(Array.from(labels))].map((label, code) => [label, code]));
  if (known.size > MOST_LABELS)
    throw invalidData(`The labels name ${known.size} communities. Give at most ${MOST_LABELS}.`);
  return {
    codes: Int32Array.from(labels, (label) => known.get(label) as number),
    count: known.size,
  };
}

/** The largest sum of one entry from each row and column of a square matrix, by the Hungarian method. */
function bestMatching(gains: Float64Array, size: number): number {
  const rowPrices = new Float64Array(size);
  const columnPrices = new Float64Array(size + 1);
  // The extra column holds the row that is being placed.
  const owners = new Int32Array(size + 1).fill(-1);
  for (let row = 0; row < size; row++) {
    const slack = new Float64Array(size).fill(Infinity);
    const before = new Int32Array(size);
    const reached = new Set<number>();
    let column = size;
    for (owners[size] = row; owners[column] >= 0; ) {
      reached.add(column);
      const owner = owners[column];
      let nearest = -1;
      for (let other = 0; other < size; other++) {
        if (reached.has(other)) continue;
        const gap = rowPrices[owner] + columnPrices[other] - gains[owner * size + other];
        if (gap < slack[other]) [slack[other], before[other]] = [gap, column];
        if (nearest < 0 || slack[other] < slack[nearest]) nearest = other;
      }
      const step = slack[nearest];
      for (const other of reached) {
        rowPrices[owners[other]] -= step;
        columnPrices[other] += step;
      }
      for (let other = 0; other < size; other++) slack[other] -= step;
      column = nearest;
    }
    for (; column !== size; column = before[column]) owners[column] = owners[before[column]];
  }
  return owners.subarray(0, size).reduce((sum, row, column) => sum + gains[row * size + column], 0);
}

export function agreementOf(
  marginals: Float64Array,
  classes: number,
  truth: ArrayLike<string | number>,
): Agreement {
  const size = marginals.length / classes;
  const { codes, count } = encodeLabels(truth, size);
  const side = Math.max(classes, count);
  const soft = new Float64Array(side * side);
  const hard = new Float64Array(side * side);
  const own = new Float64Array(side);
  const other = new Float64Array(side);
  for (const [node, label] of likeliest(marginals, classes).entries()) {
    hard[codes[node] * side + label]++;
    own[label]++;
    other[codes[node]]++;
    for (let at = 0; at < classes; at++)
      soft[codes[node] * side + at] += marginals[node * classes + at];
  }
  const entropy = (counts: Float64Array): number =>
    counts.reduce((sum, members) => sum - selfInformation(members / size), 0);
  const apart = entropy(own) + entropy(other);
  return {
    nmi: apart > 0 ? Math.min(1, Math.max(0, 2 - (2 * entropy(hard)) / apart)) : 1,
    error: Math.max(0, size - bestMatching(soft, side)),
  };
}
