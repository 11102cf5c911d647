import type { Tensor } from "@tensorflow/tfjs";
import { gradientsOf, tensorFlow, type Weights } from "@tracta/neural";
import type { DifferentiableObjective, Points } from "../black-box/objective.js";
import type { TensorObjective } from "./expectation.js";
import { read, readValues } from "./tape.js";

/** Lets `diagnose` and the other drivers for plain arrays use an objective on tensors. */
export function fromTensors(objective: TensorObjective): DifferentiableObjective {
  const tf = tensorFlow();
  const tensorOf = ({ values, shape }: Points): Tensor => tf.tensor(values, [...shape]);
  function valuesAt(x: Tensor, { examples }: Points): { tensor: Tensor; values: Float64Array } {
    const tensor = objective(x, (input) => tf.gather(input, tf.tensor1d(examples, "int32")));
    return { tensor, values: readValues(tensor, examples.length, examples.length) };
  }
  function scoped<Result>(work: () => Result): Result {
    let result: Result | undefined;
    tf.tidy(() => {
      result = work();
    });
    return result as Result;
  }
  return {
    evaluate: (points) => scoped(() => valuesAt(tensorOf(points), points).values),
    differentiate: (points) =>
      scoped(() => {
        let values: Float64Array = new Float64Array();
        const gradients = tf.grad((x) => {
          const found = valuesAt(x, points);
          values = found.values;
          return found.tensor;
        })(tensorOf(points));
        return { values, gradients: read(gradients) };
      }),
  };
}

/**
 * The `pullBack` of `diagnose` for a network: it takes a gradient by the logits to the one by all the
 * weights that they depend on.
 *
 * @param logits - Computes them from the weights, the same each time.
 */
export function toWeights(
  weights: Weights,
  logits: () => Tensor,
): (gradient: Float64Array) => Float32Array {
  const tf = tensorFlow();
  return (gradient) => {
    const { loss, gradients } = gradientsOf(weights, () =>
      tf.sum(tf.mul(tf.reshape(logits(), [-1]), new Float32Array(gradient))),
    );
    const tensors = Object.values(gradients);
    const all = new Float32Array(tensors.reduce((sum, { size }) => sum + size, 0));
    let end = 0;
    for (const tensor of tensors) {
      all.set(read(tensor), end);
      end += tensor.size;
    }
    tf.dispose([loss, ...tensors]);
    return all;
  };
}
