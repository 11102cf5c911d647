/** The cost of the variational models' training steps. The rate is asked for once in each, so it serves as the clock. */
import { createRandom } from "@tracta/core";
import { setUpTensorFlow, tensorFlow } from "@tracta/neural";
import * as variational from "@tracta/variational";
import { curveTasks, sinusoidTasks } from "@tracta/variational/evaluation";
import type { Marks } from "../marks.js";
import { testTarget } from "./targets.js";

type Fit = (options: variational.FitOptions) => Promise<{ dispose(): void }>;

const random = createRandom(1);
const images = {
  shape: [2000, 784],
  values: Uint8Array.from({ length: 2000 * 784 }, () =>
    random.uniform() < 0.2 ? random.integer(256) : 0,
  ),
};
const rows = Array.from({ length: 500 }, () => Array.from({ length: 8 }, () => random.normal()));
const labels = rows.map(([first]) => Number(first > 0));
const SMALL = { hidden: [16], validation: 0 };

const autoencoder: Fit = (options) =>
  variational.fitAutoencoder(images, { latents: 20, hidden: [200], validation: 0, ...options });

const FITS: Record<string, Fit> = {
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

/** A reading at the start of each step. */
async function watch<Reading>(fit: Fit, steps: number, read: () => Reading): Promise<Reading[]> {
  const readings: Reading[] = [];
  function rate(step: number): number {
    readings[step] = read();
    return 0.001;
  }
  (await fit({ steps, rate, checkEvery: 500 })).dispose();
  return readings;
}

/** Milliseconds for a step of 784-200-20 and back, with its batch drawn and binarised: the best of five runs, after one to warm up. */
export async function timeAutoencoder(steps: number): Promise<number> {
  const clock = await watch(autoencoder, 6 * steps + 1, () => performance.now());
  const runs = [1, 2, 3, 4, 5].map((run) => clock[(run + 1) * steps] - clock[run * steps]);
  return Math.min(...runs) / steps;
}

/** Compares the peaks of steps 2,000 to 4,000 and 8,000 to 10,000. */
export async function markMemory(marks: Marks): Promise<void> {
  await setUpTensorFlow({ backend: "cpu" });
  for (const [name, fit] of Object.entries(FITS)) {
    const readings = await watch(fit, 10_000, () => ({
      tensors: tensorFlow().memory().numTensors,
      megabytes: process.memoryUsage.rss() / 2 ** 20,
    }));
    const peak = (key: "tensors" | "megabytes", from: number): number =>
      Math.max(...readings.slice(from, from + 2000).map((reading) => reading[key]));
    marks.atMost(`${name}: more tensors`, peak("tensors", 8000) - peak("tensors", 2000), 0);
    marks.atMost(`${name}: more memory`, peak("megabytes", 8000) - peak("megabytes", 2000), 20, {
      unit: "MB",
      digits: 2,
    });
  }
}
