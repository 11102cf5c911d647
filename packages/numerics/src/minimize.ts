/** L-BFGS (Liu and Nocedal, "On the Limited Memory BFGS Method for Large Scale Optimization", 1989). */
import { dot } from "./vectors.js";

export interface MinimizeOptions {
  /** The default is 200. */
  readonly iterations?: number;
  /** It stops after two steps in a row that gain less than this. The default is 1e-6. */
  readonly tolerance?: number;
  /** The most that a step moves any coordinate. */
  readonly longestStep?: number;
}

export interface Minimum {
  readonly point: Float64Array;
  readonly value: number;
  readonly evaluations: number;
  /** False if it ran out of iterations, or had no finite value to start from. */
  readonly converged: boolean;
}

interface Probe {
  readonly point: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
}

const MEMORY = 12;
const TRIALS = 20;

function descent(
  gradient: Float64Array,
  history: readonly [moved: Float64Array, turned: Float64Array][],
): Float64Array {
  let direction = gradient.map((slope) => -slope);
  const shares: number[] = [];
  for (const [moved, turned] of history.toReversed()) {
    const share = dot(moved, direction) / dot(moved, turned);
    shares.unshift(share);
    direction = direction.map((entry, at) => entry - share * turned[at]);
  }
  const last = history.at(-1);
  const scale = last
    ? dot(...last) / dot(last[1], last[1])
    : 1 / Math.max(1, Math.sqrt(dot(gradient, gradient)));
  direction = direction.map((entry) => scale * entry);
  for (const [index, [moved, turned]] of history.entries()) {
    const share = shares[index] - dot(turned, direction) / dot(moved, turned);
    direction = direction.map((entry, at) => entry + share * moved[at]);
  }
  return direction;
}

/**
 * Finds a local minimum of a smooth function.
 *
 * @param objective - Returns the value and writes the gradient. Outside its domain it returns `Infinity`.
 */
export async function minimize(
  objective: (point: Float64Array, gradient: Float64Array) => number | Promise<number>,
  start: ArrayLike<number>,
  options: MinimizeOptions = {},
): Promise<Minimum> {
  const { iterations = 200, tolerance = 1e-6, longestStep = Infinity } = options;
  let evaluations = 0;
  async function probe(point: Float64Array): Promise<Probe> {
    const gradient = new Float64Array(point.length);
    const value = await objective(point, gradient);
    evaluations++;
    return {
      point,
      gradient,
      value: Number.isFinite(value + dot(gradient, gradient)) ? value : Infinity,
    };
  }

  /** A step that gains enough and, if one is found, also flattens the slope: the weak Wolfe conditions. */
  async function search(from: Probe, direction: Float64Array): Promise<Probe | undefined> {
    const slope = dot(from.gradient, direction);
    const most =
      longestStep / direction.reduce((largest, entry) => Math.max(largest, Math.abs(entry)), 0);
    let [low, high, step] = [0, Infinity, Math.min(1, most)];
    let best: Probe | undefined;
    for (let trial = 0; slope < 0 && trial < TRIALS; trial++) {
      const next = await probe(from.point.map((entry, at) => entry + step * direction[at]));
      const rise = next.value - from.value;
      if (rise > 1e-4 * step * slope) {
        if (best) break;
        high = step;
        step *= Math.min(0.5, Math.max(0.1, (-slope * step) / (2 * (rise - slope * step))));
        continue;
      }
      [best, low] = [next, step];
      if (dot(next.gradient, direction) >= 0.9 * slope || step === most) break;
      step = high < Infinity ? (low + high) / 2 : Math.min(most, 3 * step);
    }
    return best;
  }

  let now = await probe(Float64Array.from(start));
  let history: [Float64Array, Float64Array][] = [];
  let idle = 0;
  for (let iteration = 0; iteration < iterations && idle < 2 && now.value < Infinity; iteration++) {
    const next = await search(now, descent(now.gradient, history));
    idle = next && now.value - next.value > tolerance ? 0 : idle + 1;
    if (!next) {
      history = [];
      continue;
    }
    const moved = next.point.map((entry, at) => entry - now.point[at]);
    const turned = next.gradient.map((entry, at) => entry - now.gradient[at]);
    if (dot(moved, turned) > 1e-12 * dot(turned, turned))
      history = [...history.slice(1 - MEMORY), [moved, turned]];
    now = next;
  }
  return { point: now.point, value: now.value, evaluations, converged: idle >= 2 };
}
