/** Finds fast algorithms for matrix products by gradient descent and quantisation. */
import {
  createRandom,
  createTask,
  invalidOption,
  is,
  type Random,
  readOptions,
  type TaskOptions,
} from "@tracta/core";
import { isCount } from "../files.js";
import { type BilinearAlgorithm, verifyAlgorithm } from "./bilinear.js";
import { quantize, quantizeInto } from "./quantize.js";

export interface SearchOptions extends TaskOptions {
  /** A is k by m, and B is m by n. The default is [2, 2, 2], and no size may pass 4. */
  readonly shape?: readonly [k: number, m: number, n: number];
  /** The multiplications allowed. The default is one fewer than kmn. */
  readonly multiplications?: number;
  /** The most random starts: 1,000 by default. */
  readonly restarts?: number;
  /** Random pairs of matrices in an epoch: 100,000 by default. */
  readonly pairs?: number;
  readonly seed?: number;
}

const RULES = {
  multiplications: is.whole(1, 64),
  restarts: is.whole(1, 2 ** 30),
  pairs: is.whole(4, 1e6),
  seed: is.whole(),
};
const BATCH = 4;
const MOMENTUM = 0.9;

/** Each example is vec A, vec B and vec AB. */
function drawExamples([k, m, n]: readonly number[], pairs: number, random: Random): Float64Array {
  const width = k * m + m * n + k * n;
  const cells = new Float64Array(pairs * width);
  for (let a = 0; a < cells.length; a += width) {
    const b = a + k * m;
    const c = a + k * m + m * n;
    for (let at = a; at < c; at++) cells[at] = 2 * random.uniform() - 1;
    for (let out = 0; out < k * n; out++) {
      for (let inner = 0; inner < m; inner++)
        cells[c + out] +=
          cells[a + inner * k + (out % k)] * cells[b + Math.floor(out / k) * m + inner];
    }
  }
  return cells;
}

/** One epoch on half the mean squared error. The loss's scale decides whether a start converges. */
function runEpoch(
  matrices: readonly Float64Array[],
  r: number,
  examples: Float64Array,
  rate: number,
  quantized: boolean,
): void {
  const [lefts, rights, outs] = matrices.map(({ length }) => length / r);
  const width = lefts + rights + outs;
  const used = quantized ? matrices.map((matrix) => matrix.slice()) : matrices;
  const signs = matrices.map(({ length }) => new Int8Array(length));
  const velocities = matrices.map(({ length }) => new Float64Array(length));
  const [a, b, c] = used;
  const [va, vb, vc] = velocities;
  const u = new Float64Array(r);
  const v = new Float64Array(r);
  const errors = new Float64Array(outs);
  for (let batch = 0; batch + BATCH * width <= examples.length; batch += BATCH * width) {
    for (let which = 0; quantized && which < 3; which++) {
      const { scale } = quantizeInto(matrices[which], "adaptive", signs[which]);
      const into = used[which];
      const from = signs[which];
      for (let at = 0; at < into.length; at++) into[at] = scale * from[at];
    }
    for (let x = batch; x < batch + BATCH * width; x += width) {
      const y = x + lefts;
      for (let j = 0; j < r; j++) {
        let left = 0;
        let right = 0;
        for (let at = 0; at < lefts; at++) left += a[j * lefts + at] * examples[x + at];
        for (let at = 0; at < rights; at++) right += b[j * rights + at] * examples[y + at];
        u[j] = left;
        v[j] = right;
      }
      for (let out = 0; out < outs; out++) {
        let error = -examples[y + rights + out];
        for (let j = 0; j < r; j++) error += c[out * r + j] * u[j] * v[j];
        errors[out] = error / (BATCH * outs);
      }
      for (let j = 0; j < r; j++) {
        let back = 0;
        for (let out = 0; out < outs; out++) {
          back += errors[out] * c[out * r + j];
          vc[out * r + j] += errors[out] * u[j] * v[j];
        }
        for (let at = 0; at < lefts; at++) va[j * lefts + at] += back * v[j] * examples[x + at];
        for (let at = 0; at < rights; at++) vb[j * rights + at] += back * u[j] * examples[y + at];
      }
    }
    for (let which = 0; which < 3; which++) {
      const matrix = matrices[which];
      const velocity = velocities[which];
      for (let at = 0; at < matrix.length; at++) {
        matrix[at] -= rate * velocity[at];
        velocity[at] *= MOMENTUM;
      }
    }
  }
}

/**
 * Searches for an exact algorithm. Only one that the verifier accepts is returned, so `algorithm` is
 * absent if the restarts run out.
 */
export async function searchAlgorithm(
  options: SearchOptions = {},
): Promise<{ algorithm?: BilinearAlgorithm; restarts: number }> {
  const settings = readOptions("searchAlgorithm", options, RULES, ["shape"]);
  const { shape = [2, 2, 2] } = options;
  if (!Array.isArray(shape) || shape.length !== 3 || !shape.every((size) => isCount(size, 1, 4)))
    throw invalidOption('The option "shape" must be three sizes from 1 to 4.');
  const [k, m, n] = shape;
  const {
    multiplications: r = Math.max(1, k * m * n - 1),
    restarts = 1000,
    pairs = 100_000,
  } = settings;
  const random = createRandom(settings.seed);
  const task = createTask(options);
  const examples = drawExamples(shape, pairs, random);
  const rowsOf = (matrix: Float64Array, rows: number): number[][] => {
    const signs = Array.from(quantize(matrix).signs);
    const width = matrix.length / rows;
    return Array.from({ length: rows }, (_, row) => signs.slice(row * width, (row + 1) * width));
  };
  for (let restart = 1; restart <= restarts; restart++) {
    await task.pause();
    const matrices = [k * m, m * n, k * n].map((size) =>
      Float64Array.from({ length: r * size }, () => 2 * random.uniform() - 1),
    );
    runEpoch(matrices, r, examples, 0.1, false);
    runEpoch(matrices, r, examples, 0.001, true);
    const [a, b, c] = matrices.map((matrix, which) => rowsOf(matrix, which < 2 ? r : k * n));
    const algorithm = { shape: [k, m, n] as const, a, b, c };
    if (verifyAlgorithm(algorithm).exact) return { algorithm, restarts: restart };
    task.report("Searching", restart / restarts, { restarts: restart });
  }
  return { restarts };
}
