import type { Tensor } from "@tensorflow/tfjs";
import type { Circuit, LoweredCircuit } from "@tracta/circuits";
import { Step } from "@tracta/circuits/backend";
import { tensorFlow } from "../tensorflow.js";

/** Within this, no exponential overflows or vanishes in float32. */
const WIDEST_LOGIT = 40;

/** A plan's parameters as logits: each unit's weights, or its table, is their softmax. */
export class Parameters {
  readonly size: number;
  readonly initial: Float32Array;
  /** 0 where the circuit has a zero, which stays one. */
  readonly open: Float32Array;
  readonly #lowered: LoweredCircuit;
  /** By parameter, the unit in whose distribution it is. */
  readonly #units: Int32Array;
  readonly #unitCount: number;

  constructor(lowered: LoweredCircuit) {
    const { plan, parameters } = lowered;
    this.#lowered = lowered;
    this.size = parameters.length;
    this.open = Float32Array.from(parameters, (value) => Number(value > 0));
    this.initial = Float32Array.from(parameters, (value) =>
      value > 0 ? Math.max(-WIDEST_LOGIT, Math.log(value)) : 0,
    );
    this.#units = new Int32Array(this.size);
    let first = 0;
    for (const [step, kind] of plan.steps.entries()) {
      const [start, length, units] = [
        plan.offsets[step],
        plan.offsets[step + 1] - plan.offsets[step],
        plan.units[step],
      ];
      for (let at = 0; at < length; at++)
        this.#units[start + at] =
          first + (kind === Step.table ? at % units : Math.floor((at * units) / length));
      if (length > 0) first += units;
    }
    this.#unitCount = first;
  }

  /** From logits of shape [sets, size], log-probabilities of the same shape. Those of zeros mean nothing. */
  normalize(logits: Tensor): Tensor {
    const tf = tensorFlow();
    const columns = tf.transpose(tf.clipByValue(logits, -WIDEST_LOGIT, WIDEST_LOGIT));
    const units = tf.tensor1d(this.#units, "int32");
    const weights = tf.mul(tf.exp(columns), tf.tensor(this.open, [this.size, 1]));
    return tf.transpose(
      tf.sub(
        columns,
        tf.gather(tf.log(tf.unsortedSegmentSum(weights, units, this.#unitCount)), units),
      ),
    );
  }

  /** The circuit with these logits, normalised in float64. */
  apply(circuit: Circuit, logits: ArrayLike<number>): Circuit {
    const values = Float64Array.from(
      this.open,
      (open, at) => open * Math.exp(Math.max(-WIDEST_LOGIT, Math.min(WIDEST_LOGIT, logits[at]))),
    );
    const totals = new Float64Array(this.#unitCount);
    for (const [at, unit] of this.#units.entries()) totals[unit] += values[at];
    for (const [at, unit] of this.#units.entries()) values[at] /= totals[unit];
    const { offsets } = this.#lowered.plan;
    const blocks = circuit.blocks.map((block, step) => {
      const own = values.slice(offsets[step], offsets[step + 1]);
      if (block.kind === "sum") return { ...block, weights: own };
      if (block.kind === "product" || own.length === 0 || block.family === "indicator")
        return block;
      const family =
        circuit.variables[block.variables[0]].kind === "category" ? "categorical" : "histogram";
      return {
        ...block,
        family,
        settings: family === block.family ? block.settings : undefined,
        parameters: own,
      };
    });
    return { ...circuit, blocks };
  }
}
