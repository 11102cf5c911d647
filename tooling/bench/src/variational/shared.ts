import { readIdx } from "@tracta/discrete-vae/images";
import { setUpTensorFlow } from "@tracta/neural";
import { dataFile } from "@tracta/testing";
import type { Grid } from "@tracta/variational";
import type { Parts } from "../runner.js";

export interface Digits {
  readonly images: Grid & { readonly values: Uint8Array };
  readonly labels: Uint8Array;
}

export async function mnist(part: "train" | "t10k", count = Infinity): Promise<Digits> {
  const { cells } = await readIdx(dataFile(`mnist/${part}-images-idx3-ubyte.gz`));
  const labels = (await readIdx(dataFile(`mnist/${part}-labels-idx1-ubyte.gz`))).cells.subarray(
    0,
    count,
  );
  return {
    labels,
    images: { shape: [labels.length, 28, 28], values: cells.subarray(0, labels.length * 784) },
  };
}

export const mean = (values: readonly number[]): number =>
  values.reduce((a, b) => a + b, 0) / values.length;

/** The minutes of processor time so far. */
export function processorMinutes(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 6e7;
}

export const errorPercent = (
  predictions: readonly { readonly predicted: unknown }[],
  labels: Uint8Array,
): number => 100 * mean(predictions.map(({ predicted }, at) => Number(predicted !== labels[at])));

/** Frees a model once it has been measured. */
export async function measured<Model extends { dispose(): void }, Result>(
  fitting: Promise<Model>,
  measure: (model: Model) => Promise<Result>,
): Promise<Result> {
  const model = await fitting;
  try {
    return await measure(model);
  } finally {
    model.dispose();
  }
}

/** Runs the parts on the CPU, and adds the marks for a whole run. Time is counted on the processor, so other work does not count. */
export function withLimits(parts: Parts, minutes = 20): Parts {
  const wrapped = Object.entries(parts).map(([name, part]): [string, Parts[string]] => [
    name,
    async (marks) => {
      await setUpTensorFlow({ backend: "cpu" });
      await part(marks);
    },
  ]);
  return {
    ...Object.fromEntries(wrapped),
    limits(marks) {
      const { maxRSS } = process.resourceUsage();
      marks.atMost("Processor time", processorMinutes(), minutes, {
        unit: "min",
        digits: 3,
      });
      marks.atMost("Peak memory", maxRSS / 1024, 2000, { unit: "MB", digits: 3 });
    },
  };
}
