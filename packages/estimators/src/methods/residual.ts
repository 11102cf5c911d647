/**
 * RELAX's network, from a relaxed point to a number through one layer of leaky rectifiers. Its
 * parameters are, for each unit, the input weights, a bias and an output weight.
 */
import type { Random } from "@tracta/core";
import { addScaled, dotAt } from "@tracta/numerics";

const LEAK = 0.3;

/** The output weights start at 0, where RELAX is REBAR. */
export function startResidual(inputs: number, units: number, random: Random): Float64Array {
  const limit = Math.sqrt(3 / inputs);
  return new Float64Array(units * (inputs + 2)).map((_, at) =>
    at % (inputs + 2) < inputs ? limit * (2 * random.uniform() - 1) : 0,
  );
}

/** The network at one point of each example. */
export class Residual {
  readonly values: Float64Array;
  /** By its input, and shaped like the points. */
  readonly gradients: Float64Array;
  /** By example and unit, before the rectifier. */
  readonly #sums: Float64Array;
  readonly #units: number;

  constructor(
    readonly parameters: Float64Array,
    readonly points: Float64Array,
    readonly inputs: number,
  ) {
    this.#units = parameters.length / (inputs + 2);
    this.values = new Float64Array(points.length / inputs);
    this.gradients = new Float64Array(points.length);
    this.#sums = new Float64Array(this.values.length * this.#units);
    for (let example = 0; example < this.values.length; example++) {
      const point = this.#row(points, example);
      const gradient = this.#row(this.gradients, example);
      for (let unit = 0, from = 0; unit < this.#units; unit++, from += inputs + 2) {
        const sum = dotAt(point, parameters, from) + parameters[from + inputs];
        const slope = (sum > 0 ? 1 : LEAK) * parameters[from + inputs + 1];
        this.#sums[example * this.#units + unit] = sum;
        this.values[example] += slope * sum;
        addScaled(gradient, parameters, slope, from);
      }
    }
  }

  /** The gradient of a loss by the parameters, from those by the values and by the gradients. */
  back(byValues: Float64Array, byGradients: Float64Array): Float64Array {
    const { parameters, inputs } = this;
    const slopes = new Float64Array(parameters.length);
    for (const [example, byValue] of byValues.entries()) {
      const direction = this.#row(byGradients, example).slice();
      addScaled(direction, this.points, byValue, example * inputs);
      for (let unit = 0, from = 0; unit < this.#units; unit++, from += inputs + 2) {
        const gain = this.#sums[example * this.#units + unit] > 0 ? 1 : LEAK;
        const slope = gain * parameters[from + inputs + 1];
        addScaled(slopes.subarray(from, from + inputs), direction, slope);
        slopes[from + inputs] += slope * byValue;
        slopes[from + inputs + 1] +=
          gain * (dotAt(direction, parameters, from) + byValue * parameters[from + inputs]);
      }
    }
    return slopes;
  }

  #row(array: Float64Array, example: number): Float64Array {
    return array.subarray(example * this.inputs, (example + 1) * this.inputs);
  }
}
