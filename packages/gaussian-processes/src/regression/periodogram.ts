import { createRandom } from "@tracta/core";

const OVERSAMPLING = 5;
const MOST_PRODUCTS = 2e8;
const MOST_FREQUENCIES = 50_000;
const PEAKS = 8;

/**
 * The periods of the strongest cycles in some values at uneven places, the strongest first.
 *
 * @param shortest - In mean spacings of the distinct places.
 */
export function strongestPeriods(
  places: Float64Array,
  values: Float64Array,
  shortest: number,
): number[] {
  const range = places.reduce((a, b) => Math.max(a, b)) - places.reduce((a, b) => Math.min(a, b));
  const count = Math.min(
    MOST_FREQUENCIES,
    Math.floor((OVERSAMPLING * new Set(places).size) / shortest),
  );
  // A random subset has no aliases, as a regular one would.
  const rows = createRandom(1)
    .permutation(places.length)
    .subarray(0, Math.ceil(MOST_PRODUCTS / count));
  const mean = (of: (row: number) => number): number =>
    rows.reduce((sum, row) => sum + of(row) / rows.length, 0);
  const [centre, level] = [mean((row) => places[row]), mean((row) => values[row])];
  const slope =
    mean((row) => (places[row] - centre) * values[row]) /
    mean((row) => (places[row] - centre) ** 2);
  const [reals, imaginaries] = [new Float64Array(count), new Float64Array(count)];
  for (const row of rows) {
    const angle = (2 * Math.PI * (places[row] - centre)) / (OVERSAMPLING * range);
    const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
    let real = values[row] - level - slope * (places[row] - centre);
    let imaginary = 0;
    for (let at = 0; at < count; at++) {
      reals[at] += real;
      imaginaries[at] += imaginary;
      const turned = real * cosine - imaginary * sine;
      imaginary = real * sine + imaginary * cosine;
      real = turned;
    }
  }
  const powers = reals.map((real, at) => real ** 2 + imaginaries[at] ** 2);
  // Fewer than three cycles are a trend, and a peak's side lobes are no peaks.
  const isPeak = (at: number): boolean =>
    at >= 3 * OVERSAMPLING &&
    powers
      .subarray(at - 2 * OVERSAMPLING, at + 2 * OVERSAMPLING)
      .every((power) => power <= powers[at]);
  return [...powers.keys()]
    .filter(isPeak)
    .sort((a, b) => powers[b] - powers[a])
    .slice(0, PEAKS)
    .map((at) => (OVERSAMPLING * range) / at);
}
