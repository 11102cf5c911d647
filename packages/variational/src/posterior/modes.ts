/** The peaks of a posterior. A variational fit settles on those that it starts near, and never learns of the others. */
import { createRandom, type Task, TractaError } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import { minimize, softmax } from "@tracta/numerics";
import { compute } from "../data/tensors.js";
import type { LogJoint, Space } from "./target.js";

/** A peak, as a Gaussian in the unconstrained coordinates. */
export interface Mode {
  readonly centres: readonly number[];
  readonly scales: readonly number[];
  readonly height: number;
}

export interface WeighedMode extends Mode {
  /** Of the mass, by Laplace's approximation. */
  readonly share: number;
}

/** The search costs a climb for each start, and in many dimensions would find little. */
const MOST_SEARCHED = 20;
const START_SPREADS = [2, 2, 6, 6];
/** The nats by which the way between two peaks must lie below both. */
const LEAST_DIP = 4;
const LEAST_SHARE = 0.1;

export class Landscape {
  constructor(
    readonly target: LogJoint,
    readonly plain: Space,
    readonly task: Task,
  ) {}

  async #slopes(points: ArrayLike<number>): Promise<Record<"value" | "grad", Float32Array>> {
    const tf = tensorFlow();
    const { size } = this.plain;
    await this.task.pause();
    return compute(() =>
      tf.valueAndGrad((at) => this.plain.logJoint(this.target, at))(
        tf.tensor(Float32Array.from(points), [points.length / size, size]),
      ),
    );
  }

  /** The peak above a point, unless the log joint fails there. */
  async climb(start: Float64Array, iterations = 200): Promise<Mode | undefined> {
    const objective = async (point: Float64Array, gradient: Float64Array): Promise<number> => {
      const { value, grad } = await this.#slopes(point);
      gradient.set(grad.map((slope) => -slope));
      return Number.isFinite(value[0]) && grad.every(Number.isFinite) ? -value[0] : Infinity;
    };
    if ((await objective(start, start.slice())) === Infinity) return undefined;
    const { point, value } = await minimize(objective, start, { iterations, longestStep: 1e6 });
    const centres = Array.from(point);

    // The second round measures the curvature across the width that the first found.
    const scales = centres.map((centre) => 1e-3 * Math.max(1, Math.abs(centre)));
    for (let round = 0; round < 2; round++) {
      for (const [axis, step] of scales.entries()) {
        const pair = [1, -1].flatMap((sign) => centres.with(axis, centres[axis] + sign * step));
        const { grad } = await this.#slopes(pair);
        const width = Math.sqrt((2 * step) / (grad[centres.length + axis] - grad[axis]));
        scales[axis] = Number.isFinite(width) && width > 0 ? width : 1;
      }
    }
    return { centres, scales, height: -value };
  }

  async #areApart(first: Mode, second: Mode): Promise<boolean> {
    const between = [0.25, 0.5, 0.75].flatMap((part) =>
      first.centres.map((centre, axis) => centre + part * (second.centres[axis] - centre)),
    );
    const { value } = await this.#slopes(between);
    return Math.min(...value) < Math.min(first.height, second.height) - LEAST_DIP;
  }

  /** The peaks that hold a fair share of the mass, from pairs of opposite starts. */
  async modes(): Promise<WeighedMode[]> {
    const { size } = this.plain;
    if (size > MOST_SEARCHED) return [];
    const random = createRandom(0);
    const peaks: Mode[] = [];
    for (const spread of START_SPREADS) {
      const start = new Float64Array(size).map(() => spread * random.normal());
      for (const side of [start, start.map((entry) => -entry)]) {
        const peak = await this.climb(side, 50);
        if (peak) peaks.push(peak);
      }
    }
    const distinct: Mode[] = [];
    for (const peak of peaks.sort((a, b) => b.height - a.height)) {
      let apart = true;
      for (const other of distinct) apart &&= await this.#areApart(peak, other);
      if (apart) distinct.push(peak);
    }
    const shares = Float64Array.from(distinct, ({ height, scales }) =>
      scales.reduce((sum, scale) => sum + Math.log(scale), height),
    );
    softmax(shares);
    return distinct
      .map((mode, at) => ({ ...mode, share: shares[at] }))
      .filter(({ share }) => share >= LEAST_SHARE);
  }
}

/**
 * Refuses a fit that all but leaves out one of several modes.
 *
 * @param points - Its draws, one after the other, in the unconstrained coordinates.
 */
export function requireAllModes(modes: readonly WeighedMode[], points: Float32Array): void {
  const size = modes[0].centres.length;
  const counts = modes.map(() => 0);
  for (let start = 0; start < points.length; start += size) {
    const gaps = modes.map(({ centres, scales }) =>
      centres.reduce(
        (sum, centre, axis) => sum + ((points[start + axis] - centre) / scales[axis]) ** 2,
        0,
      ),
    );
    counts[gaps.indexOf(Math.min(...gaps))]++;
  }
  const missed = modes.find(({ share }, at) => (counts[at] * size) / points.length < share / 4);
  if (!missed) return;
  throw new TractaError(
    "not-converged",
    `The posterior has ${modes.length} modes far apart, and the fit misses one that holds about ${Math.round(100 * missed.share)}% of its mass. If they mirror each other, as a mixture's components do, order the parameters. For one mode alone, give allModes: false.`,
  );
}
