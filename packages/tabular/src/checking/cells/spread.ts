/** The distribution of a sample of numbers, with tails so heavy that no value is out of the question. */

/** A density rests on this many neighbours on each side. */
const NEIGHBOURS = 20;
/** A value that this many share has a mass of its own. */
const HEAP = 5;
/** This share is spread evenly over the range and a little beyond, where a sample may have gaps by chance. */
const EVEN_SHARE = 0.02;

/** How many of the ascending numbers are below `value` or, if `inclusive`, at most that. */
export function rankIn(sorted: ArrayLike<number>, value: number, inclusive = false): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value || (inclusive && sorted[middle] === value)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const sortedValues = (values: Float64Array): Float64Array =>
  values.filter((value) => !Number.isNaN(value)).sort();

export class Spread {
  readonly #all: Float64Array;
  /** The same with each heap counted as a few values, so that it lends its neighbours no mass. */
  readonly #thinned: Float64Array;
  readonly #leastWidth: number;

  /** @param discrete - Whether the points are whole, so that a density is a mass. */
  constructor(points: Float64Array, discrete: boolean) {
    const all = sortedValues(points);
    this.#all = all.length > 0 ? all : Float64Array.of(0);
    this.#thinned = this.#all.filter((point, at, own) => point !== own[at - HEAP]);
    this.#leastWidth = discrete ? 1 : 1e-9 * (Math.abs(all[all.length >> 1]) || 1);
  }

  logDensity(point: number): number {
    const low = this.#all[0];
    const high = this.#all[this.#all.length - 1];
    const span = high - low + this.#leastWidth;
    const isNear = point > low - span / 20 && point < high + span / 20;
    return Math.max(
      this.#logDensityOfSample(point),
      isNear ? Math.log(EVEN_SHARE / span) : -Infinity,
    );
  }

  #logDensityOfSample(point: number): number {
    const all = this.#all;
    const same = rankIn(all, point, true) - rankIn(all, point);
    if (same >= HEAP) return Math.log(same / all.length / this.#leastWidth);

    const thinned = this.#thinned;
    const rank = rankIn(thinned, point);
    const first = Math.max(0, rank - NEIGHBOURS);
    const last = Math.min(thinned.length - 1, rank + NEIGHBOURS);
    const width = thinned[last] - thinned[first] + this.#leastWidth;
    const density = (last - first + 1) / all.length / width;
    const beyond = Math.max(0, thinned[0] - point, point - thinned[thinned.length - 1]);
    if (beyond === 0) return Math.log(density);
    // One row's share lies beyond each end, and falls off as the square of the distance.
    return -Math.log(all.length * width) - 2 * Math.log1p(beyond / width);
  }
}
