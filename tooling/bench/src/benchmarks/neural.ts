/** One training step with Adam, beside stock TensorFlow.js and PyTorch, all on one thread. */
import type { Tensor } from "@tensorflow/tfjs";
import {
  adam,
  convolution,
  dense,
  perceptron,
  setUpTensorFlow,
  tensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { leastProcessorTime, measure, type Timing } from "../timing.js";
import { markLeaks } from "../variational/leaks.js";
import { autoencoder, residualAutoencoder, timeSteps } from "../variational/steps.js";

const STEPS = 50;
const MILLISECONDS = { unit: "ms", digits: 3 };
const TIMES = { unit: "times", digits: 3 };

function crossEntropy(logits: Tensor, bits: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.mean(tf.sub(tf.softplus(logits), tf.mul(logits, bits)));
}

const NETWORKS = {
  dense(weights: Weights): () => Tensor {
    const network = perceptron(weights, "network", [784, 200, 200, 200, 200, 200, 784]);
    const x = tensorFlow().round(weights.noise.uniform([100, 784]));
    return () => crossEntropy(network(x), x);
  },
  convolutional(weights: Weights): () => Tensor {
    const tf = tensorFlow();
    const options = { stride: 2, activation: "relu" } as const;
    const [first, second] = [
      convolution(weights, "first", 1, 32, options),
      convolution(weights, "second", 32, 64, options),
    ];
    const head = dense(weights, "head", 3136, 10);
    const [x, y] = [
      [64, 28, 28, 1],
      [64, 10],
    ].map((shape) => tf.round(weights.noise.uniform(shape)));
    return () => crossEntropy(head(tf.reshape(second(first(x)), [64, 3136])), y);
  },
};

async function timeNetwork(network: keyof typeof NETWORKS): Promise<number> {
  const [weights, optimizer] = [new Weights(), adam()];
  const loss = NETWORKS[network](weights);
  const best = await leastProcessorTime(
    () => train(weights, { loss, optimizer, steps: STEPS }),
    10,
  );
  return (1000 * best) / STEPS;
}

/** Milliseconds for a step, on our two builds and in PyTorch. */
async function compare(
  marks: Marks,
  network: keyof typeof NETWORKS | "autoencoder",
): Promise<Record<string, number>> {
  const times: Record<string, number> = {};
  for (const backend of ["native", "wasm"] as const) {
    await setUpTensorFlow({ backend });
    times[backend] = await (network === "autoencoder"
      ? timeSteps(autoencoder, STEPS)
      : timeNetwork(network));
    marks.inform(backend, times[backend], MILLISECONDS);
  }
  const peer = await runPeer<Timing>("training_step.py", {
    requirements: ["torch", "numpy"],
    input: { network, steps: STEPS },
  });
  times.peer = (1000 * peer.best) / STEPS;
  marks.inform("PyTorch", times.peer, MILLISECONDS);
  marks.inform("native over PyTorch", times.peer / times.native, TIMES);
  return times;
}

export const parts: Parts = {
  async dense(marks) {
    const times = await compare(marks, "dense");
    marks.atLeast("The native step's speed over PyTorch's", times.peer / times.native, 1, TIMES);
    const tf = tensorFlow();
    await tf.setBackend("wasm");
    const [weights, optimizer] = [new Weights(), tf.train.adam()];
    const loss = NETWORKS.dense(weights);
    const step = (): void =>
      void optimizer.minimize(() => loss() as never, false, [...weights.variables.values()]);
    const stock = 1000 * (await measure(step, { warmUps: 10, repeats: 30 })).best;
    marks.inform("Stock WebAssembly", stock, MILLISECONDS);
    marks.atLeast("native over stock", stock / times.native, 6, TIMES);
    marks.atLeast("wasm over stock", stock / times.wasm, 3, TIMES);
  },

  /** The stock backend lacks the gradient of a filter, so it cannot take this step. */
  convolutional: async (marks) => void (await compare(marks, "convolutional")),

  async autoencoder(marks) {
    const times = await compare(marks, "autoencoder");
    marks.atMost("The native step's time over PyTorch's", times.native / times.peer, 1.5, TIMES);
  },

  async residual(marks) {
    const steps = 10;
    const times: Record<string, number> = {};
    for (const backend of ["native", "wasm"] as const) {
      await setUpTensorFlow({ backend });
      times[backend] = await timeSteps(residualAutoencoder, steps);
      marks.inform(backend, times[backend], MILLISECONDS);
    }
    const { best } = await runPeer<Timing>("residual_step.py", {
      requirements: ["torch", "numpy"],
      input: { steps },
    });
    const peer = (1000 * best) / steps;
    marks.inform("PyTorch", peer, MILLISECONDS);
    marks.atLeast("The native step's speed over PyTorch's", peer / times.native, 0.5, TIMES);
  },

  memory: markLeaks,
};
