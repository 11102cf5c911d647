/** Reads a TensorFlow.js layers model as a graph. */

import type { LayersModel, layers, SymbolicTensor, Tensor } from "@tensorflow/tfjs";
import {
  invalidOption,
  is,
  limitExceeded,
  quote,
  quoteList,
  readOptions,
  type TaskOptions,
  TractaError,
  unsupported,
} from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import { isCount } from "../files.js";
import {
  ACTIVATIONS,
  type Activation,
  FORMS,
  type Graph,
  type LayerForm,
  type Linear,
  type Node,
  type Operation,
  shapeOf,
  type Window,
} from "./packed/graph.js";
import type { Threshold } from "./quantize.js";

export interface LayerBudget {
  /** Multiplications for each row, patch, or matrix of an LSTM's gate. */
  readonly budget?: number;
  /** The side of the square of outputs that a convolution makes at a time. */
  readonly patch?: number;
  /** A convolution's groups, which must divide its input channels and its budget. */
  readonly groups?: number;
}

export interface ConversionOptions extends TaskOptions {
  /** `ternary` is a plain ternary weight network, and `full` changes nothing. The default is `strassen`. */
  readonly form?: LayerForm;
  /** Whether the forms start from the model's `weights`, which is the default, or at `random`. */
  readonly start?: "weights" | "random";
  /** Each layer's budget, over its output channels. The default is 1. */
  readonly ratio?: number;
  /** For every convolution. The default is 1. */
  readonly patch?: number;
  /** By the name of the layer, what overrules the two above. */
  readonly layers?: Readonly<Record<string, LayerBudget>>;
  /** The layers that keep their real weights. */
  readonly skip?: readonly string[];
  /** Whether dense and convolutional forms normalise their hidden units. The default is true. */
  readonly normalize?: boolean;
  readonly threshold?: Threshold;
  /** One example's shape, for a model that leaves a size open. */
  readonly inputShape?: readonly number[];
  readonly seed?: number;
}

/** What a node takes over from its layer. */
export interface Source {
  /** By short name, such as `kernel`. */
  readonly weights: Readonly<Record<string, Tensor | undefined>>;
  readonly epsilon?: number;
}

interface Config {
  readonly [name: string]: unknown;
  readonly units: number;
  readonly filters: number;
}

const RULES = {
  form: is.oneOf(FORMS),
  start: is.oneOf(["weights", "random"]),
  ratio: is.real(1e-6, 1024),
  patch: is.whole(1, 16),
  normalize: is.flag(),
  threshold: is.oneOf(["adaptive", "fixed"]),
  seed: is.whole(),
};
const LAYER_RULES = {
  budget: is.whole(1, 2 ** 20),
  patch: RULES.patch,
  groups: is.whole(1, 2 ** 30),
};
const MOST_WEIGHTS = 2 ** 27;

const refusal = (name: string, problem: string): TractaError =>
  unsupported(
    `The layer ${quote(name)} cannot be converted, as ${problem}. Rebuild the model without that.`,
  );

function activationOf(name: string, spelt: unknown): Activation {
  const found = ACTIVATIONS.find(
    (known) => known.toLowerCase() === String(spelt).replace("_", "").toLowerCase(),
  );
  if (!found)
    throw refusal(
      name,
      `its activation ${quote(String(spelt))} is none of ${quoteList(ACTIVATIONS, 9)}`,
    );
  return found;
}

function windowOf(size: unknown, { strides, padding }: Config, input: readonly number[]): Window {
  const pair = (value: unknown): [number, number] => {
    const list = [value].flat() as number[];
    return [list[0], list[1] ?? list[0]];
  };
  const sides = pair(size);
  const stride = pair(strides ?? size);
  const [tall, wide] = [0, 1].map((axis) =>
    padding === "same"
      ? Math.max(
          0,
          (Math.ceil(input[axis] / stride[axis]) - 1) * stride[axis] + sides[axis] - input[axis],
        )
      : 0,
  );
  return {
    size: sides,
    stride,
    padding: [tall >> 1, tall - (tall >> 1), wide >> 1, wide - (wide >> 1)],
  };
}

type Budgeting = (outputs: number) => Linear & { patch: number; groups: number };

function translate(
  layer: layers.Layer,
  name: string,
  input: readonly number[],
  budgeting: Budgeting,
): Operation[] {
  const kind = layer.getClassName();
  const config = layer.getConfig() as Config;
  const unusual = {
    "its channels come first": config.dataFormat === "channelsFirst",
    "it is dilated": [config.dilationRate ?? 1].flat().some((rate) => rate !== 1),
    "it masks its input": config.maskZero,
    "it runs backwards, or keeps or returns its state":
      config.goBackwards || config.stateful || config.returnState,
    "it works along another axis than the last": ![-1, input.length].includes(
      Number(config.axis ?? -1),
    ),
    "it has a cap other than 6": (config.maxValue ?? 6) !== 6,
  };
  for (const [problem, found] of Object.entries(unusual)) if (found) throw refusal(name, problem);
  const activated = (...before: Operation[]): Operation[] => {
    const activation = activationOf(name, config.activation);
    return activation === "linear" ? before : [...before, { op: "activation", activation }];
  };
  const linear = (): Linear => {
    const { form, outputs, budget } = budgeting(config.units);
    return { form, outputs, budget };
  };
  const op = kind.includes("Max") ? "max" : "mean";
  switch (kind) {
    case "Dense":
      return activated({ op: "dense", ...linear() });
    case "Conv2D":
      return activated({
        op: "convolution",
        ...budgeting(config.filters),
        ...windowOf(config.kernelSize, config, input),
      });
    case "LSTM": {
      const [activation, gate] = [config.activation, config.recurrentActivation].map((spelt) =>
        activationOf(name, spelt),
      );
      return [
        { op: "lstm", ...linear(), sequences: Boolean(config.returnSequences), activation, gate },
      ];
    }
    case "TimeDistributed": {
      const inner = (layer as unknown as { layer: layers.Layer }).layer;
      if (inner.getClassName() !== "Dense")
        throw refusal(name, "it wraps another layer than Dense");
      return translate(inner, name, input, budgeting);
    }
    case "Embedding":
      return [
        { op: "embedding", tokens: Number(config.inputDim), outputs: Number(config.outputDim) },
      ];
    case "Activation":
      return activated();
    case "ReLU":
      return [{ op: "activation", activation: config.maxValue === 6 ? "relu6" : "relu" }];
    case "Softmax":
      return [{ op: "activation", activation: "softmax" }];
    case "BatchNormalization":
      return [{ op: "normalize" }];
    case "Add":
      return [{ op: "add" }];
    case "Dropout":
      return [{ op: "dropout", rate: Number(config.rate) }];
    case "Flatten":
      return [{ op: "reshape", shape: [sizeOf(input)] }];
    case "Reshape": {
      const sizes = (config.targetShape as (number | null)[]).map((size) => size ?? -1);
      return [
        {
          op: "reshape",
          shape: sizes.map((size) => (size < 0 ? -sizeOf(input) / sizeOf(sizes) : size)),
        },
      ];
    }
    case "ZeroPadding2D": {
      const [top, bottom, left, right] = (config.padding as number[][]).flat();
      return [{ op: "pad", padding: [top, bottom, left, right] }];
    }
    case "MaxPooling2D":
    case "AveragePooling2D":
      return [{ op, ...windowOf(config.poolSize, config, input) }];
    case "GlobalMaxPooling2D":
    case "GlobalAveragePooling2D":
      return [
        { op, size: [input[0], input[1]], stride: [1, 1], padding: [0, 0, 0, 0] },
        { op: "reshape", shape: [input[2]] },
      ];
    default:
      throw refusal(name, `layers of the class ${quote(kind)} are not supported`);
  }
}

function sourceOf(layer: layers.Layer): Source {
  const short = (name: string): string => name.replace(/^.*\//s, "").replace(/_\d+$/, "");
  return {
    weights: Object.fromEntries(layer.weights.map((weight) => [short(weight.name), weight.read()])),
    epsilon: layer.getConfig().epsilon as number | undefined,
  };
}

function checkBudgets(
  { nodes, shapes }: Graph,
  { layers = {}, skip = [] }: ConversionOptions,
): void {
  const linear = nodes.filter((node) => "form" in node);
  const names = linear.map(({ name }) => name);
  const stray = [...Object.keys(layers), ...skip].find((name) => !names.includes(name));
  if (stray !== undefined) {
    throw new TractaError(
      "unknown-name",
      `The model has no dense, convolutional or LSTM layer ${quote(stray)}. It has ${quoteList(names)}.`,
    );
  }
  for (const node of linear) {
    const { patch = 1, groups = 1 } = layers[node.name] ?? {};
    if (node.op !== "convolution" && patch * groups > 1)
      throw invalidOption(
        `The layer ${quote(node.name)} is no convolution, so it takes no patch or groups.`,
      );
    if (
      node.budget * (shapes[node.from[0]].at(-1) as number) > MOST_WEIGHTS ||
      node.budget * node.outputs > MOST_WEIGHTS
    )
      throw limitExceeded(
        `The layer ${quote(node.name)} would have more than ${MOST_WEIGHTS} weights. Lower its budget.`,
      );
  }
}

export function readLayers(
  model: LayersModel,
  options: ConversionOptions,
): { graph: Graph; sources: Source[] } {
  const settings = readOptions("convertModel", options, RULES, ["layers", "skip", "inputShape"]);
  if (model?.inputs?.length !== 1 || model.outputs?.length !== 1)
    throw unsupported("Give a TensorFlow.js layers model with one input and one output.");
  if (!Array.isArray(options.skip ?? []))
    throw invalidOption('The option "skip" must be a list of layers\' names.');
  const shape = options.inputShape ?? (model.inputs[0].shape.slice(1) as number[]);
  if (!Array.isArray(shape) || !shape.every((size) => isCount(size)))
    throw invalidOption(
      `The input's shape [${shape}] leaves a size open. Give all sizes with the option "inputShape".`,
    );
  const nodes: Node[] = [{ op: "input", name: "input", from: [], shape }];
  const shapes = [shape as readonly number[]];
  const sources: Source[] = [{ weights: {} }];
  const seen = new Map<layers.Layer, { tensor: SymbolicTensor; index: number }>();

  /**
   * @param last - Whether no layer with weights follows, so that this one's rank bounds the output's.
   * @param entry - Gives the node that feeds the model in which the tensor lies.
   */
  function visit(tensor: SymbolicTensor, last: boolean, entry: (last: boolean) => number): number {
    const layer = tensor.sourceLayer;
    const { name } = layer;
    if (layer.getClassName() === "InputLayer") return entry(last);
    const earlier = seen.get(layer);
    if (earlier && earlier.tensor !== tensor) throw refusal(name, "it is applied more than once");
    if (earlier) return earlier.index;
    if ("layers" in layer) {
      const { inputs, outputs } = layer as LayersModel;
      if (inputs.length !== 1 || outputs.length !== 1)
        throw refusal(name, "it is a model with several inputs or outputs");
      const index = visit(outputs[0], last, (own) => visit(tensor.inputs[0], own, entry));
      seen.set(layer, { tensor, index });
      return index;
    }
    const weighted = /Dense|Conv|LSTM|TimeDistributed/.test(layer.getClassName());
    let from = tensor.inputs.map((input) => visit(input, last && !weighted, entry));
    const budgeting: Budgeting = (outputs) => {
      const form = options.skip?.includes(name) ? "full" : (options.form ?? "strassen");
      if (form !== "strassen") return { form, outputs, budget: outputs, patch: 1, groups: 1 };
      const own = readOptions(
        `the layer ${quote(name)}`,
        options.layers?.[name] ?? {},
        LAYER_RULES,
      );
      const least = last ? outputs : 1;
      const { patch = settings.patch ?? 1, groups = 1 } = own;
      const {
        budget = groups * Math.ceil(Math.max(least, (settings.ratio ?? 1) * outputs) / groups),
      } = own;
      if (budget >= least) return { form, outputs, budget, patch, groups };
      throw invalidOption(
        `A budget of ${budget} would hold the last layer ${quote(name)} to a rank below its ${outputs} outputs. Give it at least ${outputs}.`,
      );
    };
    for (const operation of translate(layer, name, shapes[from[0]], budgeting)) {
      const node = { ...operation, name, from };
      const output = shapeOf(
        node,
        from.map((at) => shapes[at]),
      );
      if (!output?.every((size) => isCount(size))) {
        const hint =
          operation.op === "convolution"
            ? " Its groups must divide its input channels and its budget."
            : "";
        throw invalidOption(
          `The layer ${quote(name)} does not suit an input of shape [${shapes[from[0]]}].${hint}`,
        );
      }
      from = [nodes.push(node) - 1];
      shapes.push(output);
      sources.push(sourceOf(layer));
    }
    seen.set(layer, { tensor, index: from[0] });
    return from[0];
  }
  visit(model.outputs[0], true, () => 0);
  checkBudgets({ nodes, shapes }, options);
  return { graph: { nodes, shapes }, sources };
}
