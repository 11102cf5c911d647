/** Finds where a posterior lies and how wide it is, if that is far from the standard normal at which training starts. */
import type { Task } from "@tracta/core";
import { createNoise, tensorFlow } from "@tracta/neural";
import { minimize } from "@tracta/numerics";
import { compute, meanOf } from "../data/tensors.js";
import { type LogJoint, Space } from "./target.js";

/** The nats for each coordinate by which the Gaussian at the mode must beat the standard one. */
const LEAST_GAIN = 2;

export async function standardize(target: LogJoint, plain: Space, task: Task): Promise<Space> {
  const [tf, { size }] = [tensorFlow(), plain];
  async function slopes(points: Float32Array): Promise<Record<"value" | "grad", Float32Array>> {
    await task.pause();
    return compute(() =>
      tf.valueAndGrad((at) => plain.logJoint(target, at))(
        tf.tensor(points, [points.length / size, size]),
      ),
    );
  }
  async function objective(point: Float64Array, gradient: Float64Array): Promise<number> {
    const { value, grad } = await slopes(Float32Array.from(point));
    gradient.set(grad.map((slope) => -slope));
    return Number.isFinite(value[0]) && grad.every(Number.isFinite) ? -value[0] : Infinity;
  }
  const start = new Float64Array(size);
  if ((await objective(start, start.slice())) === Infinity) return plain;
  const centres = Array.from(
    (await minimize(objective, start, { iterations: 200, longestStep: 1e6 })).point,
  );

  // The second round measures the curvature across the width that the first found.
  const scales = centres.map((centre) => 1e-3 * Math.max(1, Math.abs(centre)));
  for (let round = 0; round < 2; round++) {
    for (const [axis, step] of scales.entries()) {
      const pair = [1, -1].flatMap((sign) => centres.with(axis, centres[axis] + sign * step));
      const { grad } = await slopes(Float32Array.from(pair));
      const width = Math.sqrt((2 * step) / (grad[size + axis] - grad[axis]));
      scales[axis] = Number.isFinite(width) && width > 0 ? width : 1;
    }
  }

  const moved = new Space({ ...plain.spec, centres, scales });
  const [before, after] = await Promise.all(
    [plain, moved].map(async (space) =>
      meanOf(
        (await compute(() => ({ logs: space.logJoint(target, createNoise().normal([64, size])) })))
          .logs,
      ),
    ),
  );
  return Number.isFinite(after) && !(after < before + LEAST_GAIN * size) ? moved : plain;
}
