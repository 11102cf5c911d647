import type { TaskOptions } from "@tracta/core";
import { readOptions } from "@tracta/core";
import { normalQuantile } from "@tracta/numerics";
import { LEVEL } from "./options.js";

export interface Prediction {
  readonly predicted: number;
  /** Of the underlying value, without the noise of a measurement. */
  readonly sd: number;
  /** An interval for a new measurement, so with that noise. */
  readonly low: number;
  readonly high: number;
}

export interface PredictOptions extends TaskOptions {
  /** The probability of the interval. The default is 0.9. */
  readonly level?: number;
}

/** From the scale that a model works on back to the user's. */
export interface Scaling {
  readonly centre: number;
  readonly spread: number;
}

export function scalingOf(values: Float64Array): Scaling {
  const centre = values.reduce((sum, value) => sum + value / values.length, 0);
  const squares = values.reduce((sum, value) => sum + (value - centre) ** 2, 0);
  return {
    centre,
    spread: values.every((value) => value === values[0]) ? 0 : Math.sqrt(squares / values.length),
  };
}

export const isScaling = ({ centre, spread }: Scaling): boolean =>
  Number.isFinite(centre) && spread > 0 && spread < Infinity;

export interface Moments {
  readonly means: Float64Array;
  readonly variances: Float64Array;
}

export const levelOf = (options: PredictOptions): number =>
  readOptions("predict", options, { level: LEVEL }).level ?? 0.9;

export function toPredictions(
  { means, variances }: Moments,
  noise: number,
  { centre, spread }: Scaling,
  level: number,
): Prediction[] {
  const width = spread * normalQuantile((1 + level) / 2);
  return Array.from(means, (mean, at) => {
    const predicted = centre + spread * mean;
    const half = width * Math.sqrt(variances[at] + noise);
    return {
      predicted,
      sd: spread * Math.sqrt(variances[at]),
      low: predicted - half,
      high: predicted + half,
    };
  });
}
