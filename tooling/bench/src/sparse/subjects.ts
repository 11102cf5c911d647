/** The graphs that sparse models are measured on. */
import { createRandom } from "@tracta/core";
import { type LinkRates, sampleBlockModel } from "@tracta/graphical-models/communities";
import type { Covariance } from "@tracta/graphical-models/markov";
import { loadDense } from "@tracta/numerics/dense";

export const QUIET = { onWarning(): void {} };

/** The results for 0, 1, ..., one after the other. */
export async function repeat<Result>(
  count: number,
  work: (index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let index = 0; index < count; index++) results.push(await work(index));
  return results;
}

/** A block model with a mean degree, and a ratio of the rate within communities to that between them. */
export function plantedGraph(
  { sizes, degree, ratio }: { sizes: number[]; degree: number; ratio: number },
  seed: number,
): ReturnType<typeof sampleBlockModel> & { rates: LinkRates } {
  const total = sizes.reduce((sum, size) => sum + size, 0);
  const sharing = sizes.reduce((sum, size) => sum + (size / total) ** 2, 0);
  const between = degree / total / (ratio * sharing + 1 - sharing);
  const rates = { within: ratio * between, between };
  // Far from the seeds of the fits, which would otherwise replay the draws that made the graph.
  return { ...sampleBlockModel({ sizes, ...rates, seed: 1000 + seed }), rates };
}

/**
 * The correlations of 2,000 draws from a Gaussian graph: a ring, so that no screening can split it,
 * with as many random edges again.
 */
export async function ringCorrelations(
  size: number,
): Promise<Covariance & { covariance: Float64Array }> {
  const [random, rows, dense] = [createRandom(1), 2000, await loadDense()];
  const precision = new Float64Array(size * size);
  for (let node = 0; node < size; node++) {
    precision[node * size + node] += 0.2;
    for (const other of [(node + 1) % size, (node + 2 + random.integer(size - 3)) % size]) {
      const weight = random.uniform() < 0.5 ? -1 : 1;
      for (const [a, b] of [
        [node, other],
        [other, node],
      ]) {
        precision[a * size + b] += weight;
        precision[a * size + a] += 1;
      }
    }
  }
  dense.cholesky(precision, size);
  dense.choleskyInverse(precision, size, precision);
  dense.cholesky(precision, size);
  const draws = dense.multiply(
    precision,
    new Float64Array(size * rows).map(() => random.normal()),
    { rows: size, columns: rows },
  );
  const scatter = dense.multiply(draws, draws, { rows: size, columns: size, transposeB: true });
  const covariance = scatter.map(
    (entry, cell) =>
      entry /
      Math.sqrt(
        scatter[Math.floor(cell / size) * (size + 1)] * scatter[(cell % size) * (size + 1)],
      ),
  );
  return { columns: Array.from({ length: size }, (_, at) => `x${at}`), covariance, rows };
}
