/** Quantiles and moments of any distribution, from its cumulative distribution function. */
import type { Marginal } from "../leaves/leaf.js";

type Cdf = Pick<Marginal, "cdf">;

/** As a share of the spread: how closely the quantile of a real is found. */
const TOLERANCE = 1e-15;

/**
 * The least value whose cumulative probability reaches `level`.
 *
 * @param centre - A guess at where it lies.
 * @param spread - A guess at how far off that is.
 */
export function invertCdf(
  distribution: Cdf,
  level: number,
  discrete: boolean,
  centre = 0,
  spread = 1,
): number {
  const firstStep = discrete ? Math.max(1, Math.ceil(spread)) : spread || 1;
  // A level on a step of the cdf must find that step, in spite of rounding.
  let target = Math.max(Number.MIN_VALUE, level * (1 - 1e-14));
  let low = discrete ? Math.round(centre) : centre;
  let high = low;
  for (let step = firstStep; step < 1e300 && distribution.cdf(low) >= target; step *= 2) {
    high = low;
    low -= step;
  }
  const start = low;
  for (let [step, before] = [firstStep, 0]; step < 1e300; step *= 2) {
    const reached = distribution.cdf(high);
    // Rounding may keep a cdf just short of 1 for good.
    if (reached === before && reached > 1 - 1e-6)
      [target, low] = [Math.min(target, reached), start];
    if (reached >= target) break;
    [low, high, before] = [high, high + step, reached];
  }
  return closeIn(distribution, target, discrete, low, high, TOLERANCE * firstStep);
}

/**
 * Narrows a bracket by false position, in its Illinois form, which takes a fraction of the steps of
 * bisection on a smooth cdf. After three steps that fail to halve the bracket, it bisects.
 */
function closeIn(
  distribution: Cdf,
  target: number,
  discrete: boolean,
  from: number,
  to: number,
  tolerance: number,
): number {
  let low = from;
  let high = to;
  let short = target - distribution.cdf(low);
  let over = distribution.cdf(high) - target;
  let lastSide = 0;
  for (let stalls = 0; discrete || high - low > tolerance; ) {
    const width = high - low;
    const share = stalls < 3 && short + over > 0 ? short / (short + over) : 0.5;
    const margin = discrete ? 1 : tolerance / 2;
    const guess = Math.max(low + margin, Math.min(high - margin, low + share * width));
    let middle = discrete ? Math.round(guess) : guess;
    if (!(middle > low && middle < high))
      middle = discrete ? Math.floor(low + width / 2) : low + width / 2;
    if (!(middle > low && middle < high)) break;
    const excess = distribution.cdf(middle) - target;
    if (excess >= 0) {
      if (lastSide > 0) short /= 2;
      high = middle;
      over = excess;
    } else {
      if (lastSide < 0) over /= 2;
      low = middle;
      short = -excess;
    }
    lastSide = excess >= 0 ? 1 : -1;
    stalls = high - low > 0.51 * width ? stalls + 1 : 0;
  }
  return high;
}

/** Adaptive Simpson's rule. */
function integrate(f: (x: number) => number, from: number, to: number, tolerance: number): number {
  function refine(a: number, b: number, fa: number, fm: number, fb: number, depth: number): number {
    const middle = (a + b) / 2;
    const [left, right] = [f((a + middle) / 2), f((middle + b) / 2)];
    const coarse = ((b - a) / 6) * (fa + 4 * fm + fb);
    const fine = ((b - a) / 12) * (fa + 4 * left + 2 * fm + 4 * right + fb);
    if (depth === 0 || Math.abs(fine - coarse) < tolerance) return fine + (fine - coarse) / 15;
    return refine(a, middle, fa, left, fm, depth - 1) + refine(middle, b, fm, right, fb, depth - 1);
  }
  return to > from ? refine(from, to, f(from), f((from + to) / 2), f(to), 12) : 0;
}

const PANEL_LEVELS = [1e-13, 1e-6, 1e-3, 0.05, 0.25, 0.5, 0.75, 0.95, 0.999, 1 - 1e-6, 1];
const MOST_TERMS = 1024;

export function integrateMoments(
  distribution: Cdf,
  discrete: boolean,
): NonNullable<Marginal["moments"]> {
  const bounds: number[] = [];
  for (const level of PANEL_LEVELS) {
    const spread = bounds.length > 1 ? bounds[bounds.length - 1] - bounds[bounds.length - 2] : 1;
    bounds.push(invertCdf(distribution, level, discrete, bounds.at(-1), spread));
  }
  const [low, median, high] = [bounds[0], bounds[5], bounds[10]];
  let [first, second] = [0, 0];

  if (discrete && high - low <= MOST_TERMS) {
    for (let [step, below] = [0, 0]; step <= high - low; step++) {
      const mass = distribution.cdf(low + step) - below;
      below += mass;
      first += mass * (low + step - median);
      second += mass * (low + step - median) ** 2;
    }
    return { mean: median + first, variance: Math.max(0, second - first ** 2) };
  }

  // Spreading each integer over its stretch keeps the mean and adds 1/12 to the variance.
  const cdf = (value: number): number => {
    if (!discrete) return distribution.cdf(value);
    const whole = Math.floor(value - 0.5);
    const share = value - 0.5 - whole;
    return (1 - share) * distribution.cdf(whole) + share * distribution.cdf(whole + 1);
  };
  const scale = bounds[7] - bounds[3] || 1;
  const tolerance = discrete ? Math.max(1e-9 * scale, 1e-4) : 1e-11 * scale;
  if (discrete) [bounds[0], bounds[10]] = [low - 0.5, high + 0.5];
  for (let panel = 0; panel < 10; panel++) {
    const beyond = (value: number): number => (panel < 5 ? 0 : 1) - cdf(value);
    const weighted = (value: number): number => 2 * (value - median) * beyond(value);
    first += integrate(beyond, bounds[panel], bounds[panel + 1], tolerance);
    second += integrate(weighted, bounds[panel], bounds[panel + 1], tolerance * scale);
  }
  return {
    mean: median + first,
    variance: Math.max(0, second - first ** 2 - (discrete ? 1 / 12 : 0)),
  };
}
