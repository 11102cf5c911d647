/** The loss of a batch of windows: the walk of `heads/walk.ts`, on tensors. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import type { Route } from "../heads/route.js";
import type { Targets } from "./windows.js";

/** One circuit for each window. */
export interface Circuits {
  /** [windows, rank]. */
  readonly prior: Tensor;
  /** Each [windows or 1, rank, rank]. */
  readonly transitions: readonly Tensor[];
  /** [positions, windows, choices + 1, rank]: the leaves at the targets' symbols. */
  readonly leaves: Tensor;
}

const TINY = 1e-12;

/** TensorFlow.js cannot differentiate the unstacking of a single slice. */
export const slices = (tensor: Tensor, axis = 0): Tensor[] =>
  tensor.shape[axis] === 1
    ? [tensorFlow().squeeze(tensor, [axis])]
    : tensorFlow().unstack(tensor, axis);

/**
 * The mean over windows of the sum over positions of discount^position times the cross-entropy of
 * the circuit's conditional. With the token that stood there as the only choice, that is the
 * discounted negative log-likelihood. With the model's likeliest tokens, and the others as one, it
 * is the divergence from the model up to a constant.
 */
export function windowLoss(
  route: Route,
  circuits: Circuits,
  targets: Targets,
  discount: number,
): Tensor {
  const tf = tensorFlow();
  const { prior, transitions } = circuits;
  const { choices } = targets;
  const [positions, windows] = circuits.leaves.shape;
  const normalized = (values: Tensor): Tensor => tf.div(values, tf.sum(values, 1, true));
  const observed = tf.unstack(tf.tensor(targets.observed, [positions, windows, 1]));
  const stack: { message: Tensor; evidence?: Tensor }[] = [{ message: prior }];
  const top = (): (typeof stack)[number] => stack[stack.length - 1];
  const belief = (): Tensor => {
    const { message, evidence } = top();
    return evidence ? normalized(tf.mul(message, evidence)) : message;
  };
  const learn = (likelihood: Tensor): void => {
    const { evidence } = top();
    top().evidence = normalized(tf.add(evidence ? tf.mul(evidence, likelihood) : likelihood, TINY));
  };

  const conditionals = slices(circuits.leaves).map((leaves, position) => {
    const { leave, enter } = route.moves[position];
    for (const transition of leave) {
      const below = stack.pop()?.evidence as Tensor;
      learn(tf.sum(tf.mul(transitions[transition], tf.expandDims(below, 1)), 2));
    }
    for (const transition of enter) {
      stack.push({
        message: tf.sum(tf.mul(transitions[transition], tf.expandDims(belief(), 2)), 1),
      });
    }
    const [stood, chosen] = tf.split(leaves, [1, choices], 1);
    const conditional = tf.sum(tf.mul(chosen, tf.expandDims(belief(), 1)), 2);
    if (position + 1 < positions) {
      learn(
        tf.add(tf.mul(tf.squeeze(stood, [1]), observed[position]), tf.sub(1, observed[position])),
      );
    }
    return conditional;
  });

  const q = tf.stack(conditionals);
  const weights = tf.tensor(targets.weights, q.shape);
  const others = tf.relu(tf.sub(1, tf.sum(tf.mul(q, tf.step(weights)), 2)));
  const logLikelihoods = tf.add(
    tf.sum(tf.mul(weights, tf.log(tf.add(q, TINY))), 2),
    tf.mul(tf.tensor(targets.rest, others.shape), tf.log(tf.add(others, 1e-5))),
  );
  const discounts = Array.from({ length: positions }, (_, at) => -(discount ** at));
  return tf.sum(tf.mul(tf.mean(logLikelihoods, 1), discounts));
}
