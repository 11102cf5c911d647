/** The cost of the variational models' training steps. The rate is asked for once in each, so it serves as the clock. */
import { createRandom } from "@tracta/core";
import * as variational from "@tracta/variational";
import { curveTasks, sinusoidTasks } from "@tracta/variational/evaluation";
import { testTarget } from "./targets.js";

export type Fit = (options: variational.FitOptions) => Promise<{ dispose(): void }>;

const random = createRandom(1);
const images = {
  shape: [2000, 28, 28],
  values: Uint8Array.from({ length: 2000 * 784 }, () =>
    random.uniform() < 0.2 ? random.integer(256) : 0,
  ),
};
const rows = Array.from({ length: 500 }, () => Array.from({ length: 8 }, () => random.normal()));
const labels = rows.map(([first]) => Number(first > 0));
const SMALL = { hidden: [16], validation: 0 };

export const autoencoder: Fit = (options) =>
  variational.fitAutoencoder(images, { latents: 20, hidden: [200], validation: 0, ...options });

export const residualAutoencoder: Fit = (options) =>
  variational.fitAutoencoder(images, {
    architecture: "residual",
    latents: 32,
    validation: 0,
    ...options,
  });

export const FITS: Record<string, Fit> = {
  Autoencoder: autoencoder,
  "Semi-supervised": (options) =>
    variational.fitSemiSupervised(rows, {
      labels: labels.map((label, at) => (at < 20 ? label : null)),
      hidden: [16],
      ...options,
    }),
  Predictor: (options) => variational.fitPredictor(rows, { target: labels, ...SMALL, ...options }),
  Posterior: (options) =>
    variational.fitPosterior(testTarget("banana"), { hidden: [16], mixing: 20, ...options }),
  "Flow graph": (options) =>
    variational.fitFlowGraph(rows, {
      graph: variational.starGraph({ a: [0, 1, 2, 3], b: [4, 5, 6, 7] }),
      ...{ blocks: 1, width: 8, ...options },
    }),
  "Neural process": (options) =>
    variational.fitNeuralProcess(curveTasks(), {
      ...{ width: 8, heads: 2, context: [3, 10], batchSize: 4, ...options },
    }),
  "Few-shot": (options) =>
    variational.fitFewShot(sinusoidTasks(), { hidden: [16], beta: 0.001, ...options }),
};

/** Calls `observe` at the start of each step. */
export async function watch(
  fit: Fit,
  steps: number,
  observe: (step: number) => void,
): Promise<void> {
  let last = -1;
  function rate(step: number): number {
    if (step > last) observe(step);
    last = step;
    return 0.001;
  }
  (await fit({ steps, rate, checkEvery: 500 })).dispose();
}

/** Milliseconds of processor time for a step, with its batch drawn: the best of five runs, after one to warm up. */
export async function timeSteps(fit: Fit, steps: number): Promise<number> {
  const clock: number[] = [];
  await watch(fit, 6 * steps + 1, (step) => {
    const { user, system } = process.cpuUsage();
    if (step % steps === 0) clock.push((user + system) / 1000);
  });
  return Math.min(...[1, 2, 3, 4, 5].map((run) => clock[run + 1] - clock[run])) / steps;
}
