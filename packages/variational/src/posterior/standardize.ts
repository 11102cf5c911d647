/** Finds where a posterior lies and how wide it is, if that is far from the standard normal at which training starts. */

import { createNoise } from "@tracta/neural";
import { meanOf } from "@tracta/numerics";
import { compute } from "../data/tensors.js";
import type { Landscape, WeighedMode } from "./modes.js";
import { Space } from "./target.js";

/** The nats for each coordinate by which the Gaussian at the mode must beat the standard one. */
const LEAST_GAIN = 2;

/** Coordinates in which training starts amid the modes, so that draws run down to each. */
export function spanning(modes: readonly WeighedMode[], plain: Space): Space {
  const meanOver = (value: (mode: WeighedMode) => number): number =>
    modes.reduce((sum, mode) => sum + value(mode), 0) / modes.length;
  const centres = modes[0].centres.map((_, axis) => meanOver((mode) => mode.centres[axis]));
  const scales = centres.map((centre, axis) =>
    Math.sqrt(meanOver((mode) => (mode.centres[axis] - centre) ** 2 + mode.scales[axis] ** 2)),
  );
  return new Space({ ...plain.spec, centres, scales });
}

/** The share of training in which the modes part. */
const COOLING = 0.5;

/** The power of the posterior at some progress of training. At first it is so low that the modes merge. */
export function tempering(modes: readonly WeighedMode[], progress: number): number {
  const [first] = modes;
  const squaredGaps = modes.map(({ centres }) =>
    centres.reduce(
      (sum, centre, axis) => sum + ((centre - first.centres[axis]) / first.scales[axis]) ** 2,
      0,
    ),
  );
  return Math.min(1, 4 / Math.max(...squaredGaps)) ** Math.max(0, 1 - progress / COOLING);
}

export async function standardize(landscape: Landscape): Promise<Space> {
  const { target, plain } = landscape;
  const { size } = plain;
  const mode = await landscape.climb(new Float64Array(size));
  if (!mode) return plain;
  const moved = new Space({ ...plain.spec, centres: mode.centres, scales: mode.scales });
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
