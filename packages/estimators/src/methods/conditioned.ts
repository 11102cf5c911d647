/** A discrete draw and its Concrete relaxation from the same noise, as REBAR and RELAX pair them. */
import type { Random } from "@tracta/core";
import { sigmoid } from "@tracta/numerics";
import { allocatePoints, exponential, openUniform, softmaxAt } from "../choices.js";
import type { Choices } from "../contract.js";

/**
 * The perturbed logits z give the draw b and the relaxation y. Drawn again given b from the same noise,
 * z keeps its value and changes only its derivative, so one evaluation at y serves both terms.
 */
export class ConditionedDraw {
  /** The discrete points of all examples, and then the relaxed ones. */
  readonly points: Float32Array;
  readonly soft: Float64Array;
  /** For a category, exp(z - the winner's z). For a bit, the difference of the two derivatives of z. */
  readonly #closeness: Float64Array;

  /** @param temperatures - By example. */
  constructor(
    readonly choices: Choices,
    readonly temperatures: Float64Array,
    random: Random,
  ) {
    const { logits, probabilities, width, variables } = choices;
    this.points = allocatePoints(choices, 2);
    this.soft = new Float64Array(logits.length);
    this.#closeness = new Float64Array(logits.length);
    for (let from = 0; from < logits.length; from += width) {
      const temperature = temperatures[Math.floor(from / (variables * width))];
      if (width === 1) {
        const u = openUniform(random);
        const z = logits[from] + Math.log(u / (1 - u));
        const chance = z > 0 ? probabilities[from] : 1 - probabilities[from];
        this.points[from] = Number(z > 0);
        this.soft[from] = sigmoid(z / temperature);
        this.#closeness[from] = 1 + chance * Math.expm1(-Math.abs(z));
        continue;
      }
      let winner = from;
      for (let at = from; at < from + width; at++) {
        this.soft[at] = logits[at] - Math.log(exponential(random));
        if (this.soft[at] > this.soft[winner]) winner = at;
      }
      this.points[winner] = 1;
      for (let at = from; at < from + width; at++)
        this.#closeness[at] = Math.exp(this.soft[at] - this.soft[winner]);
      softmaxAt(this.soft, from, width, 1 / temperature);
    }
    this.points.set(this.soft, logits.length);
  }

  /** From a function's gradient at y, its gradient by the logits through z less that through z given b. */
  toLogits(gradient: Float64Array): Float64Array {
    const { width, probabilities } = this.choices;
    const out = this.#throughSoftmax(gradient);
    for (let from = 0; from < out.length; from += width) {
      let total = 0;
      for (let at = from; at < from + width; at++) {
        out[at] *= this.#closeness[at];
        total += out[at];
      }
      for (let at = from; width > 1 && at < from + width; at++)
        out[at] -= probabilities[at] * total;
    }
    return out;
  }

  /** The transpose of `toLogits`. */
  fromLogits(direction: Float64Array): Float64Array {
    const { width, probabilities } = this.choices;
    const centred = new Float64Array(direction.length);
    for (let from = 0; from < direction.length; from += width) {
      let mean = 0;
      for (let at = from; width > 1 && at < from + width; at++)
        mean += probabilities[at] * direction[at];
      for (let at = from; at < from + width; at++)
        centred[at] = this.#closeness[at] * (direction[at] - mean);
    }
    return this.#throughSoftmax(centred);
  }

  /** Multiplies by the derivative of y by z, which is symmetric. */
  #throughSoftmax(vector: Float64Array): Float64Array {
    const { width, variables } = this.choices;
    const out = new Float64Array(vector.length);
    for (let from = 0; from < out.length; from += width) {
      const temperature = this.temperatures[Math.floor(from / (variables * width))];
      let mean = 0;
      for (let at = from; at < from + width; at++) mean += this.soft[at] * vector[at];
      for (let at = from; at < from + width; at++)
        out[at] = (this.soft[at] * (vector[at] - mean)) / temperature;
    }
    return out;
  }
}
