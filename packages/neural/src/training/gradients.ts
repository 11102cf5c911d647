import type { Scalar, Tensor } from "@tensorflow/tfjs";
import { invalidData, invalidOption } from "@tracta/core";
import { tensorFlow } from "../tensorflow.js";
import type { Weights } from "../weights/weights.js";
import type { Gradients } from "./optimizers.js";

export interface LossAndGradients {
  readonly loss: Tensor | number;
  readonly gradients: Gradients;
}

/** A loss, and its gradient for each trainable variable that it depends on. The caller disposes of them. */
export function gradientsOf(
  weights: Weights,
  loss: () => Tensor,
): LossAndGradients & { readonly loss: Scalar } {
  const tf = tensorFlow();
  const trainable = [...weights.variables].filter(([, variable]) => variable.trainable);
  const checked = (): Tensor => {
    const value = loss();
    if (value instanceof tf.Tensor && value.rank === 0) return value;
    const given =
      value instanceof tf.Tensor
        ? `has the shape [${value.shape}]. Take its mean`
        : "is no tensor. Compute it with tensor operations, and without awaiting";
    throw invalidData(`The loss must be a scalar tensor, but ${given}.`);
  };
  if (trainable.length === 0)
    throw invalidOption("These weights have no trainable variable. Build the layers first.");
  const engine = tf.engine();
  const differentiate = (): ReturnType<typeof engine.gradients> => {
    try {
      return engine.gradients(
        checked,
        trainable.map(([, variable]) => variable),
        undefined,
        true,
      );
    } catch (error) {
      // The engine frees what its tape has saved only after a backward pass.
      if (engine.state.gradientDepth === 0)
        for (const { saved = [] } of engine.state.activeTape ?? []) tf.dispose(saved);
      throw error;
    }
  };
  const { value, grads } = differentiate();
  const gradients = Object.fromEntries(
    trainable.flatMap(([name], at) => (grads[at] ? [[name, grads[at]]] : [])),
  );
  if (grads.some(Boolean)) return { gradients, loss: value as Scalar };
  value.dispose();
  throw invalidData(
    "The loss depends on none of these weights. Call the layers inside the loss function.",
  );
}
