/** From the embeddings of a graph's vertices to its label: a layer, pooling, a second layer and an output. */

import type { Random } from "@tracta/core";
import { checkStored } from "@tracta/core";
import { logSumExp, range } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { isCount } from "../../files.js";
import { LOG_ROOT_TWO_PI } from "../normals.js";
import { LEAST_SD, softmax, softplus, unsoftmax } from "./emissions.js";
import { pool } from "./encoding.js";

export interface ReadoutDesign {
  /** Softmax layers under a mixture of the label, in place of ReLU layers under a linear output. */
  readonly probabilistic: boolean;
  readonly hidden: number;
  readonly mean: boolean;
  /** Divides the pooled vector, which a sum over many vertices would make large. */
  readonly divisor: number;
  /** Without them the label is a number, in standard units by the next two. */
  readonly classes?: readonly string[];
  readonly shift: number;
  readonly scale: number;
}

/** Its weights, as inputs by outputs, are followed by its biases. */
interface Affine {
  readonly start: number;
  readonly inputs: number;
  readonly outputs: number;
}

export class Readout {
  readonly size: number;
  readonly #layers: readonly Affine[];
  /** For a number there are two: a mean and a free deviation. */
  readonly #outputs: number;

  constructor(
    readonly design: ReadoutDesign,
    inputs: number,
    readonly dense: Dense,
  ) {
    const { hidden, classes, divisor, shift, scale } = design ?? {};
    checkStored(
      isCount(hidden) &&
        divisor > 0 &&
        scale > 0 &&
        Number.isFinite(shift) &&
        (classes === undefined || (Array.isArray(classes) && classes.length > 0)),
      "its readout is malformed",
    );
    this.#outputs = classes?.length ?? 2;
    let size = 0;
    this.#layers = [
      [inputs, hidden],
      [hidden, hidden],
      [hidden, this.#outputs],
    ].map(([from, outputs]) => {
      size += (from + 1) * outputs;
      return { start: size - (from + 1) * outputs, inputs: from, outputs };
    });
    this.size = size;
  }

  initialize(random: Random): Float64Array {
    const parameters = new Float64Array(this.size);
    for (const { start, inputs, outputs } of this.#layers) {
      const spread = this.design.probabilistic ? 1 : Math.sqrt(2 / inputs);
      for (let at = start; at < start + inputs * outputs; at++)
        parameters[at] = spread * random.normal();
    }
    return parameters;
  }

  /** By graph, the classes' probabilities, or the label's mean and deviation in standard units. */
  predict(parameters: Float64Array, embeddings: Float64Array, starts: Int32Array): number[][] {
    const { shares, outputs } = this.#forward(parameters, embeddings, starts);
    return range(starts.length - 1).map((graph) => {
      const parts = this.#partsOf(shares, graph);
      const expect = (of: (place: number) => number): number =>
        parts.reduce((sum, [share, place]) => sum + share * of(place), 0);
      if (this.design.classes)
        return range(this.#outputs).map((label) => expect((place) => outputs[place + label]));
      const mean = expect((place) => outputs[place]);
      return [
        mean,
        Math.sqrt(expect((place) => outputs[place + 1] ** 2 + (outputs[place] - mean) ** 2)),
      ];
    });
  }

  /**
   * The mean of -log p(label | graph).
   *
   * @param wanted - Where to add the gradient, and whether to return the slopes by the embeddings too.
   */
  loss(
    parameters: Float64Array,
    embeddings: Float64Array,
    starts: Int32Array,
    labels: ArrayLike<number>,
    wanted?: { gradient: Float64Array; inputs: boolean },
  ): { loss: number; slopes?: Float64Array } {
    const { probabilistic, hidden, classes, mean, divisor } = this.design;
    const { vertices, pooled, shares, outputs } = this.#forward(parameters, embeddings, starts);
    const count = labels.length;
    const byOutputs = new Float64Array(outputs.length);
    let byShares: Float64Array = new Float64Array(shares.length);
    let loss = 0;
    for (let graph = 0; graph < count; graph++) {
      const parts = this.#partsOf(shares, graph);
      const label = labels[graph];
      const logs = parts.map(([share, place]) =>
        classes
          ? Math.log(share * outputs[place + label])
          : Math.log(share / outputs[place + 1]) -
            0.5 * ((label - outputs[place]) / outputs[place + 1]) ** 2 -
            LOG_ROOT_TWO_PI,
      );
      const total = logSumExp(logs);
      loss -= total / count;
      for (const [at, [share, place]] of parts.entries()) {
        const slope = -Math.exp(logs[at] - total) / count;
        if (probabilistic) byShares[graph * hidden + at] = slope / share;
        if (classes) {
          for (let own = 0; own < classes.length; own++)
            byOutputs[place + own] += slope * (Number(own === label) - outputs[place + own]);
          continue;
        }
        const sd = outputs[place + 1];
        const z = (label - outputs[place]) / sd;
        byOutputs[place] += (slope * z) / sd;
        byOutputs[place + 1] -= ((slope * (z * z - 1)) / sd) * Math.expm1(LEAST_SD - sd);
      }
    }
    if (!wanted) return { loss };

    const { gradient, inputs } = wanted;
    const [first, second, last] = this.#layers;
    if (probabilistic) gradient.set(byOutputs, last.start);
    else byShares = this.#back(last, parameters, shares, byOutputs, gradient, true);
    const byPooled = this.#back(
      second,
      parameters,
      pooled,
      this.#deactivate(shares, byShares),
      gradient,
      true,
    );
    const byVertices = new Float64Array(vertices.length);
    for (let graph = 0; graph < count; graph++) {
      const share = 1 / divisor / (mean ? starts[graph + 1] - starts[graph] : 1);
      for (let vertex = starts[graph]; vertex < starts[graph + 1]; vertex++)
        for (let at = 0; at < hidden; at++)
          byVertices[vertex * hidden + at] = share * byPooled[graph * hidden + at];
    }
    return {
      loss,
      slopes: this.#back(
        first,
        parameters,
        embeddings,
        this.#deactivate(vertices, byVertices),
        gradient,
        inputs,
      ),
    };
  }

  /** The weights of a graph's components, each with the place of its outputs. Deep sets have one. */
  #partsOf(shares: Float64Array, graph: number): (readonly [number, number])[] {
    const { probabilistic, hidden } = this.design;
    return probabilistic
      ? range(hidden).map((state) => [shares[graph * hidden + state], state * this.#outputs])
      : [[1, graph * this.#outputs]];
  }

  #forward(
    parameters: Float64Array,
    embeddings: Float64Array,
    starts: Int32Array,
  ): Record<"vertices" | "pooled" | "shares" | "outputs", Float64Array> {
    const { probabilistic, hidden, classes, mean, divisor } = this.design;
    const [first, second, last] = this.#layers;
    const vertices = this.#activate(this.#apply(first, parameters, embeddings));
    const pooled = pool(vertices, hidden, starts, mean).map((value) => value / divisor);
    const shares = this.#activate(this.#apply(second, parameters, pooled));
    const outputs = probabilistic
      ? parameters.slice(last.start, last.start + hidden * last.outputs)
      : this.#apply(last, parameters, shares);
    for (let start = 0; start < outputs.length; start += last.outputs) {
      if (classes) softmax(outputs, outputs, start, last.outputs);
      else outputs[start + 1] = LEAST_SD + softplus(outputs[start + 1]);
    }
    return { vertices, pooled, shares, outputs };
  }

  #apply(
    { start, inputs, outputs }: Affine,
    parameters: Float64Array,
    x: Float64Array,
  ): Float64Array {
    if (x.length === 0) return x;
    const biases = start + inputs * outputs;
    const y = this.dense.multiply(x, parameters.subarray(start, biases), {
      rows: x.length / inputs,
      columns: outputs,
    });
    for (let row = 0; row < y.length; row += outputs)
      for (let at = 0; at < outputs; at++) y[row + at] += parameters[biases + at];
    return y;
  }

  #back(
    { start, inputs, outputs }: Affine,
    parameters: Float64Array,
    x: Float64Array,
    slopes: Float64Array,
    gradient: Float64Array,
    further: boolean,
  ): Float64Array {
    if (x.length === 0) return x;
    const biases = start + inputs * outputs;
    gradient.set(
      this.dense.multiply(x, slopes, { rows: inputs, columns: outputs, transposeA: true }),
      start,
    );
    for (let row = 0; row < slopes.length; row += outputs)
      for (let at = 0; at < outputs; at++) gradient[biases + at] += slopes[row + at];
    if (!further) return new Float64Array(0);
    return this.dense.multiply(slopes, parameters.subarray(start, biases), {
      rows: x.length / inputs,
      columns: inputs,
      transposeB: true,
    });
  }

  #activate(x: Float64Array): Float64Array {
    const { probabilistic, hidden } = this.design;
    if (probabilistic) for (let row = 0; row < x.length; row += hidden) softmax(x, x, row, hidden);
    else for (let at = 0; at < x.length; at++) x[at] = (x[at] + Math.abs(x[at])) / 2;
    return x;
  }

  #deactivate(y: Float64Array, slopes: Float64Array): Float64Array {
    const { probabilistic, hidden } = this.design;
    if (probabilistic)
      for (let row = 0; row < y.length; row += hidden) unsoftmax(y, slopes, row, hidden);
    else for (let at = 0; at < y.length; at++) slopes[at] *= Number(y[at] > 0);
    return slopes;
  }
}
