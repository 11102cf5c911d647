/** The scales on which a series is modelled. On logarithms or roots, cycles and noise grow with the level. */

export interface Scale {
  /** Ends the name of a forecaster. */
  readonly suffix: string;
  /** A forecaster's weight before the backtest. */
  readonly prior: number;
  apply(value: number): number;
  /** Back to the series' units: with the variance of some noise, the mean of the noisy values. */
  restore(value: number, noise: number): number;
}

/** On logarithms, a forecast stays below this many times the largest value, however far ahead. */
const MOST_GROWTH = 1000;

const PLAIN: Scale = { suffix: "", prior: 1, apply: (value) => value, restore: (value) => value };

const ROOTS: Scale = {
  suffix: ", on square roots",
  prior: 1.5,
  apply: Math.sqrt,
  restore: (value, noise) => Math.max(0, value) ** 2 + Math.min(noise, 4 * Math.max(0, value) ** 2),
};

const logarithms = (largest: number): Scale => ({
  suffix: ", on logarithms",
  prior: 1.5,
  apply: Math.log,
  restore: (value, noise) => Math.min(MOST_GROWTH * largest, Math.exp(value + noise / 2)),
});

export const isPositive = (values: Float64Array): boolean => !values.some((value) => value <= 0);
export const hasNegatives = (values: Float64Array): boolean => values.some((value) => value < 0);

export function scalesOf(values: Float64Array): Scale[] {
  if (hasNegatives(values)) return [PLAIN];
  if (!isPositive(values)) return [PLAIN, ROOTS];
  return [PLAIN, logarithms(values.reduce((most, value) => Math.max(most, value || 0), 0))];
}
