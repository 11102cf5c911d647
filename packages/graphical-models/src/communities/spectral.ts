import type { Random, Task } from "@tracta/core";
import { leadingEigen, sumOf } from "@tracta/numerics";
import { type Adjacency, componentsOf } from "../graphs/graph.js";
import { rankWeights } from "./strengths.js";

const STARTS = 8;
const ROUNDS = 40;
/** Past the communities' eigenvalues lies noise, whose vectors take a large graph hundreds of products to tell apart. */
const LARGE = 200_000;
const ROUGH = 4e-3;

/** The leading eigenvectors of (D + τ)^-1/2 A (D + τ)^-1/2, where τ is `regularization`. */
export function embed(
  { offsets, targets, weights }: Adjacency,
  count: number,
  regularization: number,
  task: Task,
  tolerance = 1e-4,
): ReturnType<typeof leadingEigen> {
  const size = offsets.length - 1;
  const ranks = weights && rankWeights(weights);
  const scales = new Float64Array(size).map((_, node) => {
    const own = ranks?.subarray(offsets[node], offsets[node + 1]);
    const degree = own?.reduce((sum, rank) => sum + rank, 0) ?? offsets[node + 1] - offsets[node];
    return 1 / Math.sqrt(degree + regularization || 1);
  });
  const scaled = new Float64Array(size);
  function multiply(vector: Float64Array, out: Float64Array): Promise<void> {
    for (let node = 0; node < size; node++) scaled[node] = vector[node] * scales[node];
    for (let node = 0; node < size; node++) {
      let sum = 0;
      for (let at = offsets[node], end = offsets[node + 1]; at < end; at++)
        sum += ranks ? ranks[at] * scaled[targets[at]] : scaled[targets[at]];
      out[node] = sum * scales[node];
    }
    return task.pause();
  }
  return leadingEigen(multiply, size, count, tolerance);
}

/** Lloyd's algorithm from k-means++ seeds, on points with as many coordinates as there are clusters. */
function cluster(
  points: Float64Array,
  count: number,
  random: Random,
): { labels: Int32Array; cost: number } {
  const size = points.length / count;
  const centres = new Float64Array(count * count);
  const labels = new Int32Array(size);
  const gaps = new Float64Array(size).fill(Infinity);
  function approach(label: number): void {
    for (let node = 0; node < size; node++) {
      let gap = 0;
      for (let axis = 0; axis < count; axis++)
        gap += (points[node * count + axis] - centres[label * count + axis]) ** 2;
      if (gap >= gaps[node]) continue;
      gaps[node] = gap;
      labels[node] = label;
    }
  }
  for (let label = 0; label < count; label++) {
    const seed =
      label > 0 && gaps.some((gap) => gap > 0) ? random.choose(gaps) : random.integer(size);
    centres.set(points.subarray(seed * count, (seed + 1) * count), label * count);
    approach(label);
  }
  let cost = Infinity;
  for (
    let round = 0, before = Infinity;
    round < ROUNDS && !(before - cost <= 1e-5 * cost);
    round++
  ) {
    const members = new Float64Array(count);
    for (const label of labels) members[label]++;
    centres.fill(0);
    for (let node = 0; node < size; node++) {
      for (let axis = 0; axis < count; axis++)
        centres[labels[node] * count + axis] += points[node * count + axis] / members[labels[node]];
    }
    gaps.fill(Infinity);
    for (let label = 0; label < count; label++) approach(label);
    before = cost;
    cost = sumOf(gaps);
  }
  return { labels, cost };
}

/**
 * Clusters the directions of the nodes in the embedding (Qin and Rohe, "Regularized Spectral
 * Clustering under the Degree-Corrected Stochastic Blockmodel", 2013).
 *
 * @returns A row of probabilities for each node: 1 and 0s, or all alike where the embedding does not reach.
 */
export async function spectralMarginals(
  graph: Adjacency,
  classes: number,
  regularization: number,
  random: Random,
  task: Task,
): Promise<Float64Array> {
  const size = graph.offsets.length - 1;
  const { vectors } = await embed(
    graph,
    classes,
    regularization,
    task,
    graph.targets.length > LARGE ? ROUGH : undefined,
  );
  const lengths = new Float64Array(size);
  for (let cell = 0; cell < vectors.length; cell++) lengths[cell % size] += vectors[cell] ** 2;
  const placed = componentsOf(graph)
    .filter((nodes) => nodes.reduce((sum, node) => sum + lengths[node], 0) > 1e-3)
    .flat();
  const points = new Float64Array(placed.length * classes).map((_, cell) => {
    const node = placed[Math.floor(cell / classes)];
    return vectors[(cell % classes) * size + node] / Math.sqrt(lengths[node] || 1);
  });
  let best = cluster(points, classes, random);
  for (let start = 1; start < STARTS; start++) {
    await task.pause();
    const other = cluster(points, classes, random);
    if (other.cost < best.cost) best = other;
  }
  const marginals = new Float64Array(size * classes).fill(1 / classes);
  for (const [at, node] of placed.entries())
    marginals.fill(0, node * classes, (node + 1) * classes)[node * classes + best.labels[at]] = 1;
  return marginals;
}
