import type { Random, Task } from "@tracta/core";
import { logSumExp } from "@tracta/numerics";

export interface DiagonalGaussians {
  readonly means: ArrayLike<number>;
  readonly deviations: ArrayLike<number>;
  readonly width: number;
}

/**
 * Of the even mixture of these Gaussians. Every density is summed over all of them: a batch without
 * a draw's own component would give a value below 0.
 */
export async function totalCorrelation(
  { means, deviations, width }: DiagonalGaussians,
  draws: number,
  random: Random,
  task: Task,
): Promise<number> {
  const count = means.length / width;
  const logDeviations = Float64Array.from(deviations, Math.log);
  const [joint, single] = [new Float64Array(count), new Float64Array(count)];
  let total = 0;
  for (let draw = 0; draw < draws; draw++) {
    await task.pause();
    const own = random.integer(count) * width;
    joint.fill(0);
    for (let latent = 0; latent < width; latent++) {
      const z = means[own + latent] + deviations[own + latent] * random.normal();
      for (let row = 0, at = latent; row < count; row++, at += width) {
        single[row] = -0.5 * ((z - means[at]) / deviations[at]) ** 2 - logDeviations[at];
        joint[row] += single[row];
      }
      total -= logSumExp(single);
    }
    total += logSumExp(joint);
    task.report("Weighing codes", (draw + 1) / draws);
  }
  return total / draws + (width - 1) * Math.log(count);
}
