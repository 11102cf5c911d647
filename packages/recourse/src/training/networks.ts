/** Training the default classifier and the surrogate. */
import type { Tensor } from "@tensorflow/tfjs";
import type { Random, Task } from "@tracta/core";
import { adam, perceptron, setUpTensorFlow, tensorFlow, train, Weights } from "@tracta/neural";
import type { Arrays } from "../generator/perceptron.js";

export interface Run {
  readonly random: Random;
  readonly task: Task;
}

export interface Examples {
  encode(row: Float64Array): ArrayLike<number>;
  readonly rows: readonly Float64Array[];
  /** By row, the probability to learn. */
  readonly targets: ArrayLike<number>;
  /** Rows that decide when to stop. */
  readonly held: ArrayLike<number>;
  readonly trained: ArrayLike<number>;
}

const MOST_HELD = 10_000;
/** Of a normal prior on each weight. Without it, a network on few rows has slopes that plans would follow. */
const PRIOR_PRECISION = 10;
/** A handful of rows must still outweigh it. */
const MOST_DECAY = 0.025;

/** Keeps a backend that was set up earlier. Otherwise takes the CPU: these networks are too small for a GPU. */
export async function startTensorFlow(): Promise<void> {
  try {
    tensorFlow();
  } catch {
    await setUpTensorFlow({ backend: "cpu" });
  }
}

/** Keeps a fifth of the rows apart. Of very few rows, all serve both ends. */
export function splitRows(count: number, random: Random): Pick<Examples, "held" | "trained"> {
  const order = random.permutation(count);
  if (count < 50) return { held: order, trained: order };
  const cut = Math.min(MOST_HELD, Math.round(count / 5));
  return { held: order.subarray(0, cut), trained: order.subarray(cut) };
}

export function stack(vectors: readonly ArrayLike<number>[]): Tensor {
  const width = vectors[0].length;
  const values = new Float32Array(vectors.length * width);
  for (const [at, vector] of vectors.entries()) values.set(vector, at * width);
  return tensorFlow().tensor2d(values, [vectors.length, width]);
}

export async function arraysOf({ variables }: Weights): Promise<Arrays> {
  const arrays: Record<string, Float32Array> = {};
  for (const [name, variable] of variables) arrays[name] = Float32Array.from(await variable.data());
  return arrays;
}

/** A network with one logit, trained by cross-entropy until the held rows gain no more. */
export async function trainNetwork(
  name: string,
  sizes: readonly number[],
  { encode, rows, targets, held, trained }: Examples,
  { random, task }: Run,
): Promise<Arrays> {
  const tf = tensorFlow();
  const seed = random.integer(2 ** 30);
  const weights = new Weights({ seed });
  const optimizer = adam({ rate: 0.003 });
  const network = perceptron(weights, name, sizes);
  const batchOf = (picked: readonly number[]): Tensor[] => [
    stack(picked.map((at) => encode(rows[at]))),
    stack(picked.map((at) => [targets[at]])),
  ];
  const lossOf = ([inputs, wanted]: Tensor[]): Tensor => {
    const logits = network(inputs);
    return tf.mean(tf.sub(tf.softplus(logits), tf.mul(logits, wanted)));
  };
  function penalty(): Tensor {
    const kernels = [...weights.variables].filter(([own]) => own.endsWith("kernel"));
    const squares = tf.addN(kernels.map(([, kernel]) => tf.sum(tf.square(kernel))));
    return tf.mul(squares, Math.min(MOST_DECAY, PRIOR_PRECISION / trained.length) / 2);
  }
  const validation = batchOf(Array.from(held));
  const { signal, onProgress } = task.asOptions();
  try {
    await train(weights, {
      ...{
        optimizer,
        seed,
        signal,
        rows: trained.length,
        batchSize: 128,
        steps: 3000,
        patience: 12,
      },
      checkEvery: Math.max(10, Math.min(100, Math.ceil(trained.length / 128))),
      loss: (batch) =>
        tf.add(lossOf(batchOf(Array.from(batch.rows, (at) => trained[at]))), penalty()),
      validate: () => lossOf(validation),
      onProgress:
        onProgress && ((progress) => onProgress({ ...progress, stage: `Training the ${name}` })),
    });
    return await arraysOf(weights);
  } finally {
    tf.dispose(validation);
    optimizer.dispose();
    weights.dispose();
  }
}
