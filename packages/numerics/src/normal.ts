export const LOG_ROOT_TWO_PI = 0.9189385332046728;
const ROOT_TWO_PI = 2.5066282746310007;

// Everything here rests on Mills's ratio M(x), the upper tail over the density, which neither
// underflows nor cancels.
const TABLE_END = 8;
const NODES_PER_UNIT = 16;

/** Laplace's continued fraction, exact to rounding from `TABLE_END` on. */
function farMillsRatio(x: number): number {
  let denominator = x;
  for (let level = 18; level > 0; level--) denominator = x + level / denominator;
  return 1 / denominator;
}

/** M(x + step) from M(x), by the Taylor series that M' = x M - 1 gives. */
function stepMillsRatio(x: number, ratio: number, step: number): number {
  let previous = ratio;
  let term = (x * ratio - 1) * step;
  let change = term;
  for (let order = 2; order <= 10; order++) {
    const next = (x * term + step * previous) * (step / order);
    previous = term;
    term = next;
    change += term;
  }
  return ratio + change;
}

function tabulateMillsRatio(): Float64Array {
  const table = new Float64Array(TABLE_END * NODES_PER_UNIT + 1);
  table[table.length - 1] = farMillsRatio(TABLE_END);
  // Stepping towards zero damps rounding errors; the other way would amplify them.
  for (let node = table.length - 1; node > 1; node--) {
    table[node - 1] = stepMillsRatio(node / NODES_PER_UNIT, table[node], -1 / NODES_PER_UNIT);
  }
  table[0] = ROOT_TWO_PI / 2;
  return table;
}

const MILLS_RATIOS = /* @__PURE__ */ tabulateMillsRatio();

function millsRatio(x: number): number {
  if (!(x < TABLE_END)) return farMillsRatio(x);
  const node = Math.round(x * NODES_PER_UNIT);
  return stepMillsRatio(node / NODES_PER_UNIT, MILLS_RATIOS[node], x - node / NODES_PER_UNIT);
}

const logDensity = (x: number): number => -0.5 * x * x - LOG_ROOT_TWO_PI;

/** The mass above `x`, which is not negative. */
function upperTail(x: number): number {
  if (x > 40) return 0;
  // The square of the head is exact; rounding x² would cost three digits far out.
  const head = Math.fround(x);
  const rest = Math.exp(-0.5 * (x - head) * (x + head));
  return Math.exp(-0.5 * head * head) * ((rest * millsRatio(x)) / ROOT_TWO_PI);
}

/** The standard normal mass below `x`, with full relative accuracy in the lower tail. */
export function normalCdf(x: number): number {
  return x <= 0 ? upperTail(-x) : 1 - upperTail(x);
}

/** Integrates the density's Hermite series about the middle, as two tails would cancel. */
function logNarrowInterval(middle: number, width: number): number {
  const half = width / 2;
  let even = 1;
  let odd = middle * half;
  let correction = 0;
  for (let order = 2; order <= 16; order += 2) {
    even = (half * (middle * odd - half * even)) / order;
    odd = (half * (middle * even - half * odd)) / (order + 1);
    correction += even / (order + 1);
  }
  return logDensity(middle) + Math.log(width) + Math.log1p(correction);
}

/**
 * The logarithm of the standard normal mass between two bounds, which may be infinite. It keeps
 * its relative accuracy far out in a tail and on narrow intervals, and is `-Infinity` where
 * `low >= high`.
 */
export function logNormalInterval(low: number, high: number): number {
  if (low >= high) return -Infinity;
  if (-low > high) return logNormalInterval(-high, -low);
  const width = high - low;
  const middle = low + width / 2;
  if (width * Math.max(1, middle) < 0.5) return logNarrowInterval(middle, width);
  if (low < 0) return Math.log1p(0 - upperTail(-low) - upperTail(high));
  const ratio = millsRatio(low);
  return logDensity(low) + Math.log(ratio - Math.exp(-width * middle) * millsRatio(high));
}

/** The inverse of {@link normalCdf}: infinite at 0 and 1, and NaN outside them. */
export function normalQuantile(p: number): number {
  if (p > 0.5) return -normalQuantile(1 - p);
  if (p === 0) return -Infinity;
  if (p > 0.49) {
    // The Maclaurin series keeps the relative accuracy where the answer nears zero.
    const slope = (p - 0.5) * ROOT_TWO_PI;
    const s = slope * slope;
    return slope * (1 + s * (1 / 6 + s * (7 / 120 + s * (127 / 5040 + (s * 4369) / 362880))));
  }
  // Abramowitz and Stegun's 26.2.22 is within 0.003; Halley's steps on the log tail do the rest.
  const logP = Math.log(p);
  const root = Math.sqrt(-2 * logP);
  let x = root - (2.30753 + 0.27061 * root) / (1 + root * (0.99229 + 0.04481 * root));
  for (let step = 0; step < 2; step++) {
    const ratio = millsRatio(x);
    const excess = logDensity(x) + Math.log(ratio) - logP;
    x += (excess * ratio) / (1 + 0.5 * excess * (1 - x * ratio));
  }
  return -x;
}
