/** The classifier as a differentiable function of a distribution over each column's states. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import { encodeAll, type TensorClassifier } from "../classifier/contract.js";
import { statesOf } from "../generator/inputs.js";
import type { Arrays } from "../generator/perceptron.js";
import { type Feature, offsetsOf, stateCells } from "../space/features.js";
import { toObject } from "../space/rows.js";
import { type Run, splitRows, stack, trainNetwork } from "./networks.js";

export interface SoftClassifier {
  /** From [rows, states of all columns] to the logits of acceptance, as [rows, 1]. */
  logits(q: Tensor): Tensor;
  dispose(): void;
}

type Encode = (row: Float64Array) => ArrayLike<number>;

const PROBES = 64;
const LEAST_PROBABILITY = 1e-7;

function oneHot(features: readonly Feature[]): Encode {
  const offsets = offsetsOf(features);
  return (row) => {
    const inputs = new Float32Array(offsets[features.length]);
    for (const [at, state] of statesOf(features, row).entries()) inputs[offsets[at] + state] = 1;
    return inputs;
  };
}

/**
 * For each state, what it adds to the inputs, so that a product with q gives their mean. That is
 * right if each input depends on one column alone.
 */
function inputsByState(features: readonly Feature[], encode: Encode): Tensor {
  const base = Float64Array.from(features, ({ values }) => values[0]);
  const origin = encode(base);
  const shared = 1 - 1 / features.length;
  return stack(
    features.flatMap((feature, column) =>
      stateCells(feature).map((value) =>
        Array.from(encode(base.with(column, value)), (input, at) => input - shared * origin[at]),
      ),
    ),
  );
}

/** One of our own trained networks, on the mean of its inputs. */
export function softNetwork(
  features: readonly Feature[],
  encode: Encode,
  { name, sizes, arrays }: { name: string; sizes: readonly number[]; arrays: Arrays },
): SoftClassifier {
  const tf = tensorFlow();
  const byState = inputsByState(features, encode);
  const layers = sizes
    .slice(1)
    .map((width, at) => [
      tf.tensor(arrays[`${name}.${at}.kernel`], [sizes[at], width]),
      tf.tensor(arrays[`${name}.${at}.bias`]),
    ]);
  return {
    logits: (q) =>
      layers.reduce(
        (values, [kernel, bias], at) =>
          tf.add(tf.matMul(at > 0 ? tf.relu(values) : values, kernel), bias),
        tf.matMul(q, byState) as Tensor,
      ),
    dispose: () => tf.dispose([byState, layers]),
  };
}

/** The user's own model, if it has gradients and each of its inputs depends on one column. */
export async function softModel(
  features: readonly Feature[],
  classifier: TensorClassifier,
  samples: readonly Float64Array[],
): Promise<SoftClassifier | undefined> {
  const tf = tensorFlow();
  const schema = features.map((feature) => feature.schema);
  const encode: Encode = (row) => encodeAll(classifier, [toObject(schema, row)]).values;
  const byState = inputsByState(features, encode);
  const soft: SoftClassifier = {
    logits(q) {
      const outputs = tf.reshape(
        classifier.model.predict(tf.matMul(q, byState) as never) as Tensor,
        [q.shape[0], -1],
      );
      const p = tf.slice(
        outputs,
        [0, classifier.output ?? (outputs.shape[1] as number) - 1],
        [-1, 1],
      );
      return tf.sub(
        tf.log(tf.add(p, LEAST_PROBABILITY)),
        tf.log(tf.add(tf.sub(1, p), LEAST_PROBABILITY)),
      );
    },
    dispose: () => byState.dispose(),
  };
  const probes = samples.slice(0, PROBES);
  let checks: Tensor[] = [];
  try {
    checks = tf.tidy(() => {
      const [q, inputs] = [stack(probes.map(oneHot(features))), stack(probes.map(encode))];
      const scale = tf.add(tf.max(tf.abs(inputs), 0), 1);
      const error = tf.div(tf.abs(tf.sub(tf.matMul(q, byState), inputs)), scale);
      return [tf.max(error), tf.max(tf.abs(tf.grad((x: Tensor) => tf.sum(soft.logits(x)))(q)))];
    });
    const [[error], [slope]] = await Promise.all(checks.map((check) => check.data()));
    if (error < 1e-3 && slope > 0 && slope < Infinity) return soft;
  } catch {
    // It has an operation without a gradient, and so gets a surrogate. It has already scored rows.
  } finally {
    tf.dispose(checks);
  }
  soft.dispose();
  return undefined;
}

/** A network that imitates the classifier's scores on draws of both circuits. */
export async function trainSurrogate(
  features: readonly Feature[],
  rows: readonly Float64Array[],
  targets: ArrayLike<number>,
  run: Run,
): Promise<SoftClassifier> {
  const [name, encode] = ["surrogate", oneHot(features)];
  const sizes = [offsetsOf(features)[features.length], 64, 32, 1];
  const arrays = await trainNetwork(
    name,
    sizes,
    { encode, rows, targets, ...splitRows(rows.length, run.random) },
    run,
  );
  return softNetwork(features, encode, { name, sizes, arrays });
}
