import { quote, unsupported } from "@tracta/core";
import type { ModelFiles } from "../contract.js";
import {
  type Architecture,
  ConfigReader,
  EMBEDDING,
  PROJECTIONS,
  type TensorRole,
  type TransformerConfig,
  UNEMBEDDING,
} from "./architecture.js";

const END_OF_TEXT = 50_256;

/** The inputs and outputs of each of {@link PROJECTIONS}. */
export const projectionShapes = (width: number, inner: number): [number, number][] => [
  [width, 3 * width],
  [width, width],
  [width, inner],
  [inner, width],
];

const ACTIVATIONS = new Map<unknown, TransformerConfig["activation"]>([
  ["gelu_new", "gelu"],
  ["gelu_fast", "gelu"],
  ["gelu_pytorch_tanh", "gelu"],
  ["relu", "relu"],
]);

/** What a `config.json` leaves out is as in the smallest GPT-2. */
function parseConfig(json: Record<string, unknown>, files: ModelFiles): TransformerConfig {
  const read = new ConfigReader(json, files);
  const vocabularySize = read.size("vocab_size", 50_257);
  const width = read.size("n_embd", 768);
  const heads = read.size("n_head", 12);
  const layers = read.size("n_layer", 12, 999);
  if (width % heads !== 0) read.fail(`has ${heads} heads, which do not divide the width ${width}`);

  const activation = ACTIVATIONS.get(json.activation_function ?? "gelu_new");
  if (!activation || json.add_cross_attention) {
    const part = activation
      ? "cross-attention"
      : `the activation ${quote(String(json.activation_function))}`;
    throw unsupported(
      `${quote(files.name)} uses ${part}, which the GPT-2 runtime lacks. Choose a plain GPT-2 model.`,
    );
  }
  const endTokens = read.tokens("eos_token_id", END_OF_TEXT, vocabularySize);
  const scale = json.scale_attn_weights === false ? 1 : Math.sqrt(heads / width);
  return {
    vocabularySize,
    width,
    heads,
    keyHeads: heads,
    headSize: width / heads,
    layers,
    activation,
    epsilon: read.positive("layer_norm_epsilon", 1e-5),
    contextLength: read.size("n_positions", 1024),
    inner: read.size("n_inner", 4 * width),
    scales: Array.from({ length: layers }, (_, layer) =>
      json.scale_attn_by_inverse_layer_idx ? scale / (layer + 1) : scale,
    ),
    tied: json.tie_word_embeddings !== false,
    startToken: read.tokens("bos_token_id", END_OF_TEXT, vocabularySize)[0] ?? endTokens[0] ?? 0,
    endTokens,
  };
}

function tensors(config: TransformerConfig): Map<string, TensorRole> {
  const { width, inner, vocabularySize } = config;
  const roles = new Map<string, TensorRole>();
  function add(part: string, shape: number[], rows: TensorRole["rows"] = "plain"): void {
    roles.set(part, { shape, part, rows });
  }
  function addNorm(name: string): void {
    add(`${name}.weight`, [width]);
    add(`${name}.bias`, [width]);
  }
  add(EMBEDDING, [vocabularySize, width], "outputs");
  add("wpe.weight", [config.contextLength, width]);
  for (let layer = 0; layer < config.layers; layer++) {
    addNorm(`h.${layer}.ln_1`);
    addNorm(`h.${layer}.ln_2`);
    for (const [at, shape] of projectionShapes(width, inner).entries()) {
      add(`h.${layer}.${PROJECTIONS[at]}.weight`, shape, "inputs");
      add(`h.${layer}.${PROJECTIONS[at]}.bias`, [shape[1]]);
    }
  }
  addNorm("ln_f");
  if (!config.tied) add(UNEMBEDDING, [vocabularySize, width], "outputs");
  return roles;
}

export const GPT2: Architecture = {
  title: "GPT-2",
  layersKey: "n_layer",
  prefix: "transformer.",
  parseConfig,
  tensors,
};
