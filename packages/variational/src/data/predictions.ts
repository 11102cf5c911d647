import type { CellValue } from "@tracta/data";
import type { Layout } from "./layout.js";

export interface ClassPrediction {
  readonly predicted: CellValue;
  /** In the order of the model's `labels`. */
  readonly probabilities: readonly number[];
}

export function classPredictions(labels: Layout, chances: Float32Array): ClassPrediction[] {
  return Array.from({ length: chances.length / labels.width }, (_, at) => {
    const row = chances.subarray(at * labels.width, (at + 1) * labels.width);
    return { predicted: labels.cell(row, 0), probabilities: Array.from(row) };
  });
}
