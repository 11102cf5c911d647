import { LOG_ROOT_TWO_PI } from "./normal.js";

const STIRLING_FROM = 12;

/** What Stirling's formula leaves of log Γ(x), exact to rounding from `STIRLING_FROM` on. */
function stirlingRemainder(x: number): number {
  const s = 1 / (x * x);
  const tail = 1 / 1680 - s * (1 / 1188 - (s * 691) / 360360);
  return (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * tail))) / x;
}

/** log Γ(x), for x ≥ 0 and NaN below. Near its zeros at 1 and 2 the error is below 1e-14. */
export function logGamma(x: number): number {
  if (!(x >= 0)) return NaN;
  if (x === 1 || x === 2) return 0;
  if (x === Infinity) return x;
  let shifted = x;
  let product = 1;
  for (; shifted < STIRLING_FROM; shifted++) product *= shifted;
  const stirling = (shifted - 0.5) * Math.log(shifted) - shifted + LOG_ROOT_TWO_PI;
  return stirling - Math.log(product) + stirlingRemainder(shifted);
}

/** xᵃ e⁻ˣ / Γ(a). For large a, the large terms of its logarithm are cancelled by hand. */
function leadingFactor(a: number, x: number): number {
  if (a < STIRLING_FROM) return Math.exp(a * Math.log(x) - x - logGamma(a));
  const logRatio = x < a / 2 ? Math.log(x / a) : Math.log1p((x - a) / a);
  return Math.sqrt(a) * Math.exp(a * logRatio - (x - a) - LOG_ROOT_TWO_PI - stirlingRemainder(a));
}

function lowerBySeries(a: number, x: number): number {
  let term = 1;
  let sum = 1;
  for (let order = 1; term > sum * 1e-17; order++) {
    term *= x / (a + order);
    sum += term;
  }
  return Math.min(1, (leadingFactor(a, x) / a) * sum);
}

/** Legendre's continued fraction, by Lentz's method. */
function upperByFraction(a: number, x: number): number {
  if (x === Infinity) return 0;
  let value = x - a + 1;
  let numerators = value;
  let denominators = Infinity;
  for (let level = 1, change = 0; Math.abs(change - 1) > 2 * Number.EPSILON; level++) {
    const above = level * (a - level);
    const beside = x - a + 1 + 2 * level;
    numerators = beside + above / numerators;
    denominators = beside + above / denominators;
    change = numerators / denominators;
    value *= change;
  }
  return leadingFactor(a, x) / value;
}

// Both methods take about √a steps near x = a, so the shape is bounded.
const inDomain = (a: number, x: number): boolean => a > 0 && a <= 1e12 && x >= 0;

/** The mass below `x` of a gamma distribution of shape `a`. NaN unless 0 < a ≤ 1e12 and x ≥ 0. */
export function regularizedGammaP(a: number, x: number): number {
  if (!inDomain(a, x)) return NaN;
  return x < a + 1 ? lowerBySeries(a, x) : 1 - upperByFraction(a, x);
}

/** One minus {@link regularizedGammaP}, accurate in the upper tail. */
export function regularizedGammaQ(a: number, x: number): number {
  if (!inDomain(a, x)) return NaN;
  return x < a + 1 ? 1 - lowerBySeries(a, x) : upperByFraction(a, x);
}

/**
 * The chance that a chi-square variable is at least `statistic`: the p-value of a test. It is 1
 * for a statistic that rounding made negative, and for a test with no degrees of freedom.
 */
export function chiSquareTail(statistic: number, degrees: number): number {
  return degrees === 0 ? 1 : regularizedGammaQ(degrees / 2, Math.max(0, statistic) / 2);
}
