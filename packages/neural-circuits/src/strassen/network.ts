import type { LayersModel, Tensor } from "@tensorflow/tfjs";
import { createTask, readOptions, type Task, type TaskOptions, TractaError } from "@tracta/core";
import { setUpTensorFlow, tensorFlow, Weights } from "@tracta/neural";
import { sizeOf } from "@tracta/numerics";
import type { Evaluation, Examples, PhaseOptions, PhaseScores, StrassenNet } from "./api.js";
import { type ConversionOptions, readLayers } from "./from-layers.js";
import { buildLayer, type TensorLayer } from "./layers.js";
import type { Pass } from "./maps.js";
import { type PackedNetwork, packedNetwork } from "./packed/network.js";
import { batchOf, evaluate, readInputs, type Trainee, trainPhases } from "./training.js";

class TensorNetwork implements StrassenNet, Trainee {
  readonly graph: Trainee["graph"];
  readonly weights: Weights;
  /** Whether its forms began as those of a model, which training must not upset. */
  pretrained = false;
  readonly #built: readonly TensorLayer[];
  #disposed = false;

  constructor(model: LayersModel, options: ConversionOptions) {
    const { graph, sources } = readLayers(model, options);
    const { normalize = true, threshold = "adaptive", seed } = options;
    this.graph = graph;
    this.weights = new Weights({ seed });
    this.#built = sources.map((source, index) =>
      buildLayer(graph, index, source, this.weights, { normalize, threshold }),
    );
  }

  get #layers(): readonly TensorLayer[] {
    if (!this.#disposed) return this.#built;
    throw new TractaError(
      "unavailable",
      "This network was disposed. Pack it first, and use the packed one.",
    );
  }

  async approximate(task: Task): Promise<void> {
    const forms = this.#layers.filter((_, index) => {
      const node = this.graph.nodes[index];
      return "form" in node && node.form === "strassen";
    });
    for (const [at, layer] of forms.entries())
      await layer.approximate?.(task.part(at / forms.length, (at + 1) / forms.length));
    this.pretrained = forms.length > 0;
  }

  forward(x: Tensor, pass: Pass, logits = false): Tensor {
    const { nodes } = this.graph;
    const results = [x];
    for (let index = 1; index < nodes.length; index++) {
      const node = nodes[index];
      const inputs = node.from.map((at) => results[at]);
      if (logits && index === nodes.length - 1 && node.op === "activation") return inputs[0];
      results.push(this.#layers[index].apply(inputs, pass));
    }
    return results[nodes.length - 1];
  }

  async train(examples: Examples, options: PhaseOptions = {}): Promise<PhaseScores> {
    const { teacher } = options;
    if (!teacher || teacher instanceof TensorNetwork)
      return trainPhases(this, examples, options, teacher);
    const copy = new TensorNetwork(teacher as LayersModel, {
      form: "full",
      inputShape: this.graph.shapes[0],
    });
    try {
      return await trainPhases(this, examples, options, copy);
    } finally {
      copy.dispose();
    }
  }

  async evaluate(examples: Examples, options: TaskOptions = {}): Promise<Evaluation> {
    readOptions("evaluate", options, {});
    return evaluate(this, examples, "frozen", createTask(options));
  }

  async predict(inputs: ArrayLike<number>, options: TaskOptions = {}): Promise<Float32Array> {
    readOptions("predict", options, {});
    const tf = tensorFlow();
    const task = createTask(options);
    const { shapes } = this.graph;
    const cells = readInputs(this.graph, inputs);
    const size = sizeOf(shapes[0]);
    const outSize = sizeOf(shapes[shapes.length - 1]);
    const count = cells.length / size;
    const batch = batchOf(this.graph);
    const outputs = new Float32Array(count * outSize);
    for (let first = 0; first < count; first += batch) {
      await task.pause();
      const part = cells.slice(first * size, (first + batch) * size);
      const y = tf.tidy(() =>
        this.forward(tf.tensor(part, [part.length / size, ...shapes[0]]), { phase: "frozen" }),
      );
      outputs.set(await y.data(), first * outSize);
      y.dispose();
      task.report("Predicting", (first + batch) / count);
    }
    return outputs;
  }

  async pack(): Promise<PackedNetwork> {
    return packedNetwork(
      this.graph,
      await Promise.all(this.#layers.map((layer) => layer.export())),
    );
  }

  dispose(): void {
    this.#disposed = true;
    this.weights.dispose();
  }
}

/**
 * Gives a model's dense, convolutional and LSTM layers a multiplication budget. Their new matrices
 * approximate the model's own, and training can win back what that loses. All other weights are copied,
 * and the model is left as it is.
 *
 * @example
 * ```ts
 * const net = await convertModel(model, { ratio: 1 });
 * ```
 */
export async function convertModel(
  model: LayersModel,
  options: ConversionOptions = {},
): Promise<StrassenNet> {
  await setUpTensorFlow();
  const net = new TensorNetwork(model, options);
  try {
    if (options.start !== "random") await net.approximate(createTask(options));
  } catch (error) {
    net.dispose();
    throw error;
  }
  return net;
}
