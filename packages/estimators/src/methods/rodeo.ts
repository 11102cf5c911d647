/** Shi, Zhou, Hwang, Titsias and Mackey, "Gradient Estimation with Discrete Stein Operators", 2022. */
import { is } from "@tracta/core";
import { type AdamState, adamStep, startAdam } from "@tracta/numerics";
import { drawPoints } from "../choices.js";
import type { Choices } from "../contract.js";
import { OPERATORS, steinWeights } from "./stein.js";
import { addGradient, addOutputs, initialiseNetwork, NETWORK_SIZE } from "./surrogate.js";
import { BINARY, define, leaveOneOut, RATE, SAMPLES, scoreSum } from "./traits.js";

/** The gates follow the network. They start at 0, where this is `rloo`. */
const BASELINE_GATE = NETWORK_SIZE;
const DIRECT_GATE = NETWORK_SIZE + 1;

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/** The control variates of one batch of points, and the gradient of the estimate's mean square. */
class Variates {
  /** Of each point: what it adds to the others' baselines. */
  readonly #baselines: Float64Array;
  /** Shaped like the logits. */
  readonly #direct: Float64Array;
  readonly #inputs: Float64Array;
  readonly estimate: Float64Array;

  constructor(
    readonly choices: Choices,
    readonly points: Float32Array,
    readonly values: Float64Array,
    readonly gradients: Float32Array,
    readonly parameters: Float64Array,
    readonly weightsAt: (point: number) => Float64Array,
  ) {
    const { examples, variables, probabilities } = choices;
    const count = values.length / examples;
    this.#baselines = new Float64Array(values.length);
    this.#direct = new Float64Array(probabilities.length);
    this.#inputs = new Float64Array(variables + 1);
    const first = this.#inputs.slice();
    const second = this.#inputs.slice();
    for (let point = 0; point < values.length; point++) {
      first.fill(0);
      second.fill(0);
      this.#eachOther(point, (value) =>
        addOutputs(parameters, value, this.#inputs, 1 / (count - 1), first, second),
      );
      const weights = weightsAt(point);
      this.#baselines[point] = dot(weights, first);
      const whole = dot(weights, second);
      for (let bit = 0, at = (point % examples) * variables; bit < variables; bit++, at++) {
        const x = points[point * variables + bit];
        this.#direct[at] +=
          (whole * (x - probabilities[at]) + weights[bit] * second[bit] * (1 - 2 * x)) / count;
      }
    }
    const baselines = values.map(
      (value, at) => value + parameters[BASELINE_GATE] * this.#baselines[at],
    );
    this.estimate = scoreSum(choices, points, leaveOneOut(values, examples, baselines)).map(
      (entry, at) => entry + parameters[DIRECT_GATE] * this.#direct[at],
    );
  }

  /**
   * Sets the network's second inputs from each other sample of a point's example: its linear
   * approximation at the point's neighbours and, last, at the point. Its own sample would bias it.
   */
  #eachOther(point: number, visit: (value: number) => void): void {
    const {
      choices: { examples, variables },
      points,
      gradients,
      values,
    } = this;
    for (let other = point % examples; other < values.length; other += examples) {
      if (other === point) continue;
      const own = point * variables;
      const theirs = other * variables;
      let centre = 0;
      for (let bit = 0; bit < variables; bit++)
        centre += gradients[theirs + bit] * (points[own + bit] - points[theirs + bit]);
      for (let bit = 0; bit < variables; bit++)
        this.#inputs[bit] = centre + gradients[theirs + bit] * (1 - 2 * points[own + bit]);
      this.#inputs[variables] = centre;
      visit(values[other]);
    }
  }

  slope(): Float64Array {
    const {
      choices: { examples, variables, probabilities },
      points,
      values,
      parameters,
      estimate,
    } = this;
    const count = values.length / examples;
    const byEstimate = estimate.map((entry) => (2 * entry) / estimate.length);
    const byFactor = values.map((_, point) => {
      let sum = 0;
      for (let bit = 0, at = (point % examples) * variables; bit < variables; bit++, at++)
        sum += byEstimate[at] * (points[point * variables + bit] - probabilities[at]);
      return sum;
    });
    const byBaseline = leaveOneOut(new Float64Array(values.length), examples, byFactor);
    const slope = new Float64Array(parameters.length);
    slope[BASELINE_GATE] = dot(byBaseline, this.#baselines);
    slope[DIRECT_GATE] = dot(byEstimate, this.#direct);
    const first = this.#inputs.slice();
    const second = this.#inputs.slice();
    for (let point = 0; point < values.length; point++) {
      const weights = this.weightsAt(point);
      for (let bit = 0; bit <= variables; bit++) {
        const share = weights[bit] / (count - 1);
        const own =
          bit < variables
            ? byEstimate[(point % examples) * variables + bit] *
              (1 - 2 * points[point * variables + bit])
            : 0;
        first[bit] = share * parameters[BASELINE_GATE] * byBaseline[point];
        second[bit] = (share * parameters[DIRECT_GATE] * (byFactor[point] + own)) / count;
      }
      this.#eachOther(point, (value) =>
        addGradient(parameters, value, this.#inputs, first, second, slope),
      );
    }
    return slope;
  }
}

export const rodeo = define({
  ...BINARY,
  needs: "gradient",
  settings: {
    samples: SAMPLES,
    rate: RATE,
    operator: is.oneOf(OPERATORS, "The Stein operator"),
    epsilon: {
      type: "number",
      min: 0,
      description: "Tames the odds of flow and difference, at the price of a bias",
    },
  },
  initialState(_, random) {
    const parameters = new Float64Array(NETWORK_SIZE + 2);
    initialiseNetwork(parameters, random);
    return startAdam(parameters);
  },
  propose(
    choices,
    { random, state, settings: { samples = 2, rate = 1e-3, operator = "gibbs", epsilon = 0 } },
  ) {
    const { examples, variables, logits } = choices;
    const points = drawPoints(choices, samples, random);
    const weightsAt = (point: number): Float64Array =>
      steinWeights(
        operator,
        points.subarray(point * variables, (point + 1) * variables),
        logits.subarray((point % examples) * variables),
        epsilon,
      );
    let variates: Variates | undefined;
    return {
      count: samples,
      points,
      combine(values, gradients) {
        variates = new Variates(choices, points, values, gradients, state.parameters, weightsAt);
        return variates.estimate.slice();
      },
      adapt: () => variates && adamStep(state as AdamState, variates.slope(), rate),
    };
  },
});
