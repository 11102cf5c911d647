/**
 * RODEO's network, from two numbers to two through leaky rectifiers. Its parameters are, for each
 * unit, two input weights, a bias and two output weights; then two output biases.
 */
import type { Random } from "@tracta/core";

const UNITS = 100;
const LEAK = 0.3;
const PER_UNIT = 5;
const BIASES = UNITS * PER_UNIT;
export const NETWORK_SIZE = BIASES + 2;

export function initialiseNetwork(parameters: Float64Array, random: Random): void {
  const limit = Math.sqrt(6 / (2 + UNITS));
  for (let at = 0; at < BIASES; at++)
    if (at % PER_UNIT !== 2) parameters[at] = limit * (2 * random.uniform() - 1);
}

/** The lowest and highest of some numbers, so that a unit on one side of its kink is done at once. */
function rangeOf(inputs: Float64Array): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const input of inputs) [low, high] = [Math.min(low, input), Math.max(high, input)];
  return [low, high];
}

/** Adds `share` times the two outputs, at one first input and many second ones, to `first` and `second`. */
export function addOutputs(
  parameters: Float64Array,
  value: number,
  inputs: Float64Array,
  share: number,
  first: Float64Array,
  second: Float64Array,
): void {
  const [low, high] = rangeOf(inputs);
  let [firstLevel, secondLevel, firstSlope, secondSlope] = [
    parameters[BIASES],
    parameters[BIASES + 1],
    0,
    0,
  ];
  for (let unit = 0; unit < BIASES; unit += PER_UNIT) {
    const level = parameters[unit] * value + parameters[unit + 2];
    const slope = parameters[unit + 1];
    const toFirst = parameters[unit + 3];
    const toSecond = parameters[unit + 4];
    const active = level + slope * low > 0;
    if (active === level + slope * high > 0) {
      const gain = active ? 1 : LEAK;
      firstLevel += gain * toFirst * level;
      secondLevel += gain * toSecond * level;
      firstSlope += gain * toFirst * slope;
      secondSlope += gain * toSecond * slope;
      continue;
    }
    for (let at = 0; at < inputs.length; at++) {
      const sum = level + slope * inputs[at];
      const output = share * (sum > 0 ? sum : LEAK * sum);
      first[at] += toFirst * output;
      second[at] += toSecond * output;
    }
  }
  for (let at = 0; at < inputs.length; at++) {
    first[at] += share * (firstLevel + firstSlope * inputs[at]);
    second[at] += share * (secondLevel + secondSlope * inputs[at]);
  }
}

/** Adds the gradient of the parameters to `gradient`, from those of the two outputs. */
export function addGradient(
  parameters: Float64Array,
  value: number,
  inputs: Float64Array,
  first: Float64Array,
  second: Float64Array,
  gradient: Float64Array,
): void {
  /** Sums of each output's gradient, plain and times the input, weighed by a unit's derivative. */
  function moments(level: number, slope: number): number[] {
    let [a, b, c, d] = [0, 0, 0, 0];
    for (let at = 0; at < inputs.length; at++) {
      const gain = level + slope * inputs[at] > 0 ? 1 : LEAK;
      a += gain * first[at];
      b += gain * second[at];
      c += gain * first[at] * inputs[at];
      d += gain * second[at] * inputs[at];
    }
    return [a, b, c, d];
  }
  const [low, high] = rangeOf(inputs);
  const [on, off] = [moments(1, 0), moments(-1, 0)];
  gradient[BIASES] += on[0];
  gradient[BIASES + 1] += on[1];
  for (let unit = 0; unit < BIASES; unit += PER_UNIT) {
    const level = parameters[unit] * value + parameters[unit + 2];
    const slope = parameters[unit + 1];
    const active = level + slope * low > 0;
    const sums = active !== level + slope * high > 0 ? moments(level, slope) : active ? on : off;
    const byLevel = parameters[unit + 3] * sums[0] + parameters[unit + 4] * sums[1];
    gradient[unit] += value * byLevel;
    gradient[unit + 1] += parameters[unit + 3] * sums[2] + parameters[unit + 4] * sums[3];
    gradient[unit + 2] += byLevel;
    gradient[unit + 3] += level * sums[0] + slope * sums[2];
    gradient[unit + 4] += level * sums[1] + slope * sums[3];
  }
}
