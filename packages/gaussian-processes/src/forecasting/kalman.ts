/**
 * A Gaussian process over evenly spaced steps, in state-space form, so that its cost is linear in their
 * number. Durbin and Koopman, "Time Series Analysis by State Space Methods", 2012.
 */

/** The first places of a state. The coefficients of the cycles' harmonics follow. */
export const LEVEL = 0;
export const SLOPE = 1;
export const DRIFT = 2;
export const SWING = 3;
export const FIRST_HARMONIC = 4;

/** The variance of a reading's noise; and of each entry of the state at the start, and in each step. */
export interface Variances {
  noise: number;
  readonly initial: Float64Array;
  readonly step: Float64Array;
}

export interface StateSpace extends Variances {
  /** A row for each step: a reading is its product with the state, plus noise. */
  readonly design: Float64Array;
  /** What is left after one step of the slope, which the level adds up, and of the swing. */
  readonly damping: number;
  readonly persistence: number;
}

/** Multiplies by the transition, or its transpose, the vector whose entries lie `stride` apart. */
function move(
  { damping, persistence }: StateSpace,
  entries: Float64Array,
  start: number,
  stride: number,
  transposed: boolean,
): void {
  const level = start + LEVEL * stride;
  const slope = start + SLOPE * stride;
  if (transposed) entries[slope] = entries[level] + damping * entries[slope];
  else {
    entries[level] += entries[slope];
    entries[slope] *= damping;
  }
  entries[start + SWING * stride] *= persistence;
}

function moveBoth(
  space: StateSpace,
  vector: Float64Array,
  matrix: Float64Array,
  transposed: boolean,
): void {
  const size = vector.length;
  move(space, vector, 0, 1, transposed);
  for (let at = 0; at < size; at++) move(space, matrix, at * size, 1, transposed);
  for (let at = 0; at < size; at++) move(space, matrix, at, size, transposed);
}

/** The Kalman filter: what the readings before `time` say of the state then. */
export class Filter {
  /** Set by `advance`: the reading's mean and variance, and its covariance with the state. */
  mean = 0;
  variance = 0;
  readonly cross: Float64Array;
  readonly #state: Float64Array;
  readonly #covariance: Float64Array;

  constructor(
    readonly space: StateSpace,
    public time: number,
  ) {
    const size = space.initial.length;
    this.cross = new Float64Array(size);
    this.#state = new Float64Array(size);
    this.#covariance = new Float64Array(size * size);
    for (let at = 0; at < size; at++) this.#covariance[at * (size + 1)] = space.initial[at];
  }

  copy(): Filter {
    const other = new Filter(this.space, this.time);
    other.#state.set(this.#state);
    other.#covariance.set(this.#covariance);
    return other;
  }

  /** Predicts the present reading, takes it in unless it is NaN, and goes on by one step. */
  advance(value: number): void {
    const { space, cross } = this;
    const { design, noise, step } = space;
    const state = this.#state;
    const covariance = this.#covariance;
    const size = state.length;
    const start = this.time++ * size;
    let mean = 0;
    let variance = noise;
    for (let row = 0; row < size; row++) {
      let sum = 0;
      for (let at = 0; at < size; at++) sum += covariance[row * size + at] * design[start + at];
      cross[row] = sum;
      mean += state[row] * design[start + row];
      variance += sum * design[start + row];
    }
    this.mean = mean;
    // Rounding can take it below the noise where a series has next to none.
    this.variance = Math.max(noise, variance);
    if (!Number.isNaN(value))
      for (let row = 0; row < size; row++) {
        const gain = cross[row] / this.variance;
        state[row] += gain * (value - mean);
        for (let at = 0; at <= row; at++) {
          const entry = covariance[row * size + at] - gain * cross[at];
          covariance[row * size + at] = entry;
          covariance[at * size + row] = entry;
        }
      }
    moveBoth(space, state, covariance, false);
    for (let at = 0; at < size; at++) covariance[at * (size + 1)] += step[at];
  }
}

export interface Smoothed {
  /** Without its constant. */
  readonly logLikelihood: number;
  /** Its derivative by each variance. */
  readonly slopes: Variances;
  /** Each reading's error in standard deviations, given the earlier ones and given all others. 0 for a gap. */
  readonly innovations: Float64Array;
  readonly residuals: Float64Array;
}

/**
 * Filters the readings from step `from` on, and smooths back. The derivatives are those of Koopman and
 * Shephard, "Exact Score for Time Series Models in State Space Form", 1992.
 */
export function smooth(space: StateSpace, values: Float64Array, from = 0): Smoothed {
  const { design } = space;
  const size = space.initial.length;
  const filter = new Filter(space, from);
  const crosses = new Float64Array((values.length - from) * size);
  const variances = new Float64Array(values.length);
  const innovations = new Float64Array(values.length);
  let logLikelihood = 0;
  for (let time = from; time < values.length; time++) {
    filter.advance(values[time]);
    if (Number.isNaN(values[time])) continue;
    crosses.set(filter.cross, (time - from) * size);
    variances[time] = filter.variance;
    innovations[time] = (values[time] - filter.mean) / Math.sqrt(filter.variance);
    logLikelihood -= (Math.log(filter.variance) + innovations[time] ** 2) / 2;
  }

  // The gradient of the later readings' log likelihood by the state, and that gradient's variance.
  const score = new Float64Array(size);
  const information = new Float64Array(size * size);
  const pulled = new Float64Array(size);
  const residuals = new Float64Array(values.length);
  const slopes = { noise: 0, initial: new Float64Array(size), step: new Float64Array(size) };
  for (let time = values.length - 1; time >= from; time--) {
    addSlopes(slopes.step, score, information);
    moveBoth(space, score, information, true);
    const variance = variances[time];
    if (variance === 0) continue;
    const cross = (time - from) * size;
    const start = time * size;
    let error = innovations[time] / Math.sqrt(variance);
    let precision = 1 / variance;
    for (let row = 0; row < size; row++) {
      let sum = 0;
      for (let at = 0; at < size; at++) sum += information[row * size + at] * crosses[cross + at];
      pulled[row] = sum / variance;
      error -= (crosses[cross + row] * score[row]) / variance;
      precision += (crosses[cross + row] * pulled[row]) / variance;
    }
    slopes.noise += (error * error - precision) / 2;
    residuals[time] = error / Math.sqrt(precision);
    for (let row = 0; row < size; row++) {
      const own = design[start + row];
      const along = precision * own - pulled[row];
      score[row] += own * error;
      for (let at = 0; at <= row; at++) {
        const entry = information[row * size + at] + along * design[start + at] - own * pulled[at];
        information[row * size + at] = entry;
        information[at * size + row] = entry;
      }
    }
  }
  addSlopes(slopes.initial, score, information);
  return { logLikelihood, slopes, innovations, residuals };
}

function addSlopes(slopes: Float64Array, score: Float64Array, information: Float64Array): void {
  for (let at = 0; at < score.length; at++)
    slopes[at] += (score[at] * score[at] - information[at * (score.length + 1)]) / 2;
}
