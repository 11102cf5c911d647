/** A whole circuit as one operation on the circuit kernels. Flows and counts are its gradients. */
import type { Tensor } from "@tensorflow/tfjs";
import type { PassRequest, PassResult, Program, Shard } from "@tracta/circuits/backend";
import { tensorFlow } from "../tensorflow.js";
import { LOG_ZERO } from "./tensor-pass.js";

export type DirectProgram = Program & Required<Pick<Program, "runNow">>;

/** @param open - 0 for the parameters that are zero, whatever their logarithm says. */
export function kernelPass(
  program: DirectProgram,
  logs: Tensor,
  open: Float32Array,
  given: Shard,
  driven: ReadonlyMap<number, Tensor>,
): Tensor {
  const tf = tensorFlow();
  const steps = [...driven.keys()];
  const supplied = new Map(given.supplied);
  for (const [step, tensor] of driven) {
    supplied.set(
      step,
      Float64Array.from(tensor.dataSync()).map((log) => (log < LOG_ZERO / 2 ? -Infinity : log)),
    );
  }
  const parameters = Float64Array.from(logs.dataSync());
  for (let at = 0; at < open.length; at++) parameters[at] = open[at] * Math.exp(parameters[at]);
  const run = (request: PassRequest, weights?: Float64Array): PassResult => {
    program.setParameters(parameters);
    return program.runNow({ ...given, supplied, weights }, request);
  };

  function backward(slopes: Float64Array): Tensor[] {
    const totals = [logs, ...driven.values()].map(({ size }) => new Float32Array(size));
    const largest = slopes.reduce((most, slope) => Math.max(most, Math.abs(slope)), 0);
    // Rows take only positive weights, so each sign has a pass of its own.
    for (const scale of largest < Infinity ? [largest, -largest] : []) {
      const weights = slopes.map((slope) => Math.max(0, slope / scale));
      if (!weights.some((weight) => weight > 0)) continue;
      const { counts = [], flows = [] } = run({ counts: true, flows: steps }, weights);
      for (const [which, part] of [counts, ...flows].entries()) {
        const total = totals[which];
        for (let at = 0; at < total.length; at++) total[at] += scale * part[at];
      }
    }
    return [logs, ...driven.values()].map(({ shape }, at) =>
      tf.tensor(largest < Infinity ? totals[at] : totals[at].fill(NaN), shape),
    );
  }

  return tf.customGrad(() => ({
    value: tf.tensor(Float32Array.from(run({}).logLikelihoods)),
    gradFunc: (dy) => backward(Float64Array.from(dy.dataSync())),
  }))(logs, ...driven.values());
}
