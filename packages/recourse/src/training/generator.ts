import type { Tensor } from "@tensorflow/tfjs";
import {
  adam,
  type Batch,
  gradientsOf,
  type LossAndGradients,
  perceptron,
  tensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { sumOf } from "@tracta/numerics";
import { generatorSizes } from "../generator/generator.js";
import {
  type Described,
  type Describer,
  NEIGHBOURS,
  statesOf,
  WIDTHS,
} from "../generator/inputs.js";
import type { Arrays } from "../generator/perceptron.js";
import type { Domain } from "../rules/domain.js";
import type { Joint } from "../rules/joint.js";
import { type LossTerms, rowLoss } from "./loss.js";
import { arraysOf, type Run, stack } from "./networks.js";
import type { SoftClassifier } from "./soft-classifier.js";

export interface Lesson {
  /** Of rejected draws that can keep the rules. */
  readonly domains: readonly Domain[];
  readonly describer: Describer;
  readonly joint: Joint;
  readonly terms: LossTerms;
  readonly classifier: SoftClassifier;
  readonly needed: number;
}

/** So that training starts near leaving a row as it is. */
const FIRST_BONUS = 2;

/** The same network as `Generator`, on tensors. */
export function buildGenerator(
  weights: Weights,
  states: number,
): (rows: readonly Described[]) => Tensor {
  const tf = tensorFlow();
  const [neighbour, summary, main] = Object.entries(generatorSizes(states)).map(([name, sizes]) =>
    perceptron(weights, name, sizes),
  );
  const bonus = weights.add("bonus", () => tf.fill([states], FIRST_BONUS, "float32"));
  return (rows) => {
    const own = stack(rows.map((row) => row.own));
    const each = tf.relu(neighbour(tf.reshape(stack(rows.map((row) => row.neighbours)), [-1, 2])));
    const mean = tf.mean(tf.reshape(each, [-1, NEIGHBOURS, WIDTHS.neighbour]), 1);
    const kept = stack(rows.map((row) => row.own.subarray(0, states)));
    return tf.add(main(tf.concat([own, summary(mean)], 1)), tf.mul(kept, bonus));
  };
}

async function read(
  tensor: Tensor,
): Promise<ArrayLike<number> & { subarray(from: number, to: number): ArrayLike<number> }> {
  return tensor.data().finally(() => tensor.dispose());
}

export async function trainGenerator(lesson: Lesson, { random, task }: Run): Promise<Arrays> {
  const tf = tensorFlow();
  const { domains, describer, joint, terms, classifier, needed } = lesson;
  const { features, offsets } = describer;
  const states = offsets[features.length];
  const seed = random.integer(2 ** 30);
  const weights = new Weights({ seed });
  const optimizer = adam({ rate: 0.003 });
  const forward = buildGenerator(weights, states);
  const cases = domains.map(({ row, moves }) => ({
    moves,
    states: statesOf(features, row),
    ...describer.describe(row),
  }));
  // At a threshold of 0.5 the term is -log f. At a higher one that would be flat where it matters.
  const pivot = Math.log(needed / Math.max(1e-6, 1 - needed));
  const rejection = tf.valueAndGrad((q: Tensor) =>
    tf.mul(tf.sum(tf.softplus(tf.sub(pivot, classifier.logits(q)))), terms.settings.validity),
  );

  /** The rules and the circuits run outside TensorFlow.js, and hand their gradient back to it. */
  async function gradients({ rows }: Batch): Promise<LossAndGradients> {
    const batch = Array.from(rows, (at) => cases[at]);
    const logits = await read(tf.tidy(() => forward(batch)));
    const soften = (at: number, q: Float64Array): Float64Array => {
      joint.marginals(logits.subarray(at * states, (at + 1) * states), batch[at].moves, q);
      return q;
    };
    const qs = batch.map((_, at) => soften(at, new Float64Array(states)));
    const { value, grad } = tf.tidy(() => rejection(stack(qs)));
    const [rejected, byQ] = await Promise.all([read(value), read(grad)]);
    const byLogits = batch.map(
      (_, at) => new Float64Array(byQ.subarray(at * states, (at + 1) * states)),
    );
    const losses = batch.map((row, at) => {
      const loss = rowLoss(terms, row.states, soften(at, qs[at]), byLogits[at]);
      joint.backward(row.moves, qs[at], byLogits[at]);
      return loss;
    });
    const found = gradientsOf(weights, () =>
      tf.div(tf.sum(tf.mul(forward(batch), stack(byLogits))), batch.length),
    );
    found.loss.dispose();
    return { loss: (rejected[0] + sumOf(losses)) / batch.length, gradients: found.gradients };
  }

  const { signal, onProgress } = task.asOptions();
  try {
    if (cases.length > 0 && terms.mutable.length > 0) {
      await train(weights, {
        ...{ optimizer, seed, signal, gradients, rows: cases.length, steps: terms.settings.steps },
        onProgress:
          onProgress &&
          ((progress) => onProgress({ ...progress, stage: "Training the generator" })),
      });
    }
    return await arraysOf(weights);
  } finally {
    optimizer.dispose();
    weights.dispose();
  }
}
