import type { Tensor } from "@tensorflow/tfjs";
import { createRandom, createTask, invalidData } from "@tracta/core";
import { createNoise, tensorFlow } from "@tracta/neural";
import { logAddExp } from "@tracta/numerics";
import type { Rows } from "../data/layout.js";
import { upTo } from "../data/source.js";
import { chunkFor, compute } from "../data/tensors.js";
import type { DrawOptions } from "../models/options.js";
import type { Inputs, Network } from "./network.js";

/** Encodes each row once, decodes its draws a part at a time, and keeps a running sum of their weights. */
export async function weighDraws(
  network: Network,
  rows: Rows,
  given: (indices: Int32Array) => Tensor | undefined,
  options: DrawOptions & { readonly samples: number },
): Promise<{ logs: Float64Array; logScales: Float64Array }> {
  if (rows.count === 0) throw invalidData("There are no rows. Give at least one.");
  const tf = tensorFlow();
  const { observations } = network;
  const { samples } = options;
  const random = createRandom(options.seed);
  const noise = createNoise(random.fork());
  const task = createTask(options);
  const logs = new Float64Array(rows.count).fill(-Infinity);
  const logScales = new Float64Array(rows.count);
  const chunk = chunkFor(rows.width);
  const size = Math.max(1, Math.floor(chunk / samples));
  for (let from = 0; from < rows.count; from += size) {
    const indices = upTo(Math.min(size, rows.count - from), from);
    const values = rows.take(indices);
    logScales.set(observations.layout.logScales(values), from);
    const held = tf.tidy(() => {
      const inputs = { ...observations.cells(values, random), given: given(indices) };
      return { ...inputs, features: network.features(inputs) };
    }) satisfies Inputs;
    try {
      for (let done = 0; done < samples; done += chunk) {
        await task.pause();
        const part = Math.min(chunk, samples - done);
        const { bound } = await compute(() => ({
          bound: network.bound(held, part, { noise }, held.features),
        }));
        for (const [at, row] of indices.entries())
          logs[row] = logAddExp(logs[row], bound[at] + Math.log(part / samples));
      }
    } finally {
      tf.dispose(held);
    }
    task.report("Weighing draws", (from + indices.length) / rows.count);
  }
  return { logs, logScales };
}
