/** The frozen parts of the model that a head's gradient passes through. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import type { Matrix } from "../compute/workspace.js";
import { adapterName } from "../heads/design.js";
import { workspaceBeside } from "../heads/network.js";
import type { LanguageModel } from "../models/contract.js";
import type { Network } from "../models/transformer/network.js";
import type { Variables } from "./head-network.js";
import { normalize, transformerLayer } from "./transformer.js";
import type { Window } from "./windows.js";

const ROWS_AT_ONCE = 192;

/** Most of a step's work. It runs on the runtime's kernels, which pack once and use all threads. */
export async function frozenUnembedding(
  model: LanguageModel,
  tokens: Int32Array,
): Promise<(vectors: Tensor) => Tensor> {
  const tf = tensorFlow();
  const space = await workspaceBeside(model);
  const vectors = model.tokenVectors(tokens);
  const forward = space.storeMatrix(vectors, model.stateSize, true);
  const backward = space.storeMatrix(vectors, tokens.length);
  const longest = Math.max(model.stateSize, tokens.length);
  const [input, output] = [0, 1].map(() => space.allocate(ROWS_AT_ONCE * longest));
  function times(rows: Tensor, matrix: Matrix): Tensor {
    const [values, [count]] = [rows.dataSync(), rows.shape];
    const product = new Float32Array(count * matrix.columns);
    for (let first = 0; first < count; first += ROWS_AT_ONCE) {
      const some = Math.min(ROWS_AT_ONCE, count - first);
      space.floats.set(values.subarray(first * matrix.depth, (first + some) * matrix.depth), input);
      space.multiply(output, input, some, matrix);
      product.set(space.view(output, some * matrix.columns), first * matrix.columns);
    }
    return tf.tensor(product, [count, matrix.columns]);
  }
  return tf.customGrad((rows) => ({
    value: times(rows as Tensor, forward),
    gradFunc: (gradient) => times(gradient, backward),
  }));
}

/** The model's last layers with adapters: from the lower layers' output to the draft's states. */
export class DraftLayers {
  readonly #tensors: Record<string, Tensor> = {};

  constructor(
    readonly network: Network,
    readonly count: number,
  ) {
    for (const name of network.places.keys()) {
      const layer = Number(/^h\.(\d+)\./.exec(name)?.[1]);
      if (!(layer >= network.config.layers - count || name.startsWith("ln_f."))) continue;
      const { values, shape } = network.tensor(name);
      this.#tensors[name] = tensorFlow().tensor(values, [...shape]);
    }
  }

  statesOf(windows: readonly Window[], variables: Variables): Tensor {
    const tf = tensorFlow();
    const { config } = this.network;
    const episodes = [...new Set(windows.map(({ episode }) => episode))];
    const length = Math.max(...episodes.map(({ tokens }) => tokens.length - 1));
    const inputs = new Float32Array(episodes.length * length * config.width);
    for (const [at, { branchInputs = [] }] of episodes.entries())
      inputs.set(branchInputs, at * length * config.width);
    let rows = tf.tensor(inputs, [episodes.length * length, config.width]);
    for (let layer = 0; layer < this.count; layer++) {
      const update = (projection: number, from: Tensor): Tensor => {
        const low = tf.matMul(from, variables[adapterName(layer, projection, "down")]);
        return tf.matMul(low, variables[adapterName(layer, projection, "up")]);
      };
      const frozen = { config, tensors: this.#tensors };
      rows = transformerLayer(rows, length, config.layers - this.count + layer, frozen, update);
    }
    const places = windows.map(
      ({ episode, row }) => episodes.indexOf(episode) * length + episode.prompt - 1 + row,
    );
    return normalize(
      tf.gather(rows, tf.tensor1d(places, "int32")),
      "ln_f",
      this.#tensors,
      config.epsilon,
    );
  }

  dispose(): void {
    tensorFlow().dispose(this.#tensors);
  }
}
