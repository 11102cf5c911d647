import { quote, type TractaError, unsupported } from "@tracta/core";
import type { ModelFiles } from "../contract.js";
import { damaged } from "../files.js";

export interface Gpt2Config {
  readonly vocabularySize: number;
  readonly contextLength: number;
  readonly width: number;
  readonly inner: number;
  readonly layers: number;
  readonly heads: number;
  readonly activation: "gelu" | "relu";
  readonly epsilon: number;
  /** What each layer multiplies its attention scores by. */
  readonly scales: readonly number[];
  /** Whether the unembedding is the embedding. */
  readonly tied: boolean;
  readonly startToken: number;
  readonly endTokens: readonly number[];
}

/** The matrices of a block, in the order of their use and of the kernel's record. */
export const PROJECTIONS = ["attn.c_attn", "attn.c_proj", "mlp.c_fc", "mlp.c_proj"] as const;

/** The inputs and outputs of each of {@link PROJECTIONS}. */
export const projectionShapes = (width: number, inner: number): [number, number][] => [
  [width, 3 * width],
  [width, width],
  [width, inner],
  [inner, width],
];

const ACTIVATIONS = new Map<unknown, Gpt2Config["activation"]>([
  ["gelu_new", "gelu"],
  ["gelu_fast", "gelu"],
  ["gelu_pytorch_tanh", "gelu"],
  ["relu", "relu"],
]);

/** Reads a `config.json`. What it leaves out is as in the smallest GPT-2. */
export function parseConfig(json: Record<string, unknown>, files: ModelFiles): Gpt2Config {
  const fault = (text: string): TractaError => damaged(files, "config.json", text);
  function size(key: string, usual: number, most = 2 ** 24): number {
    const value = json[key] ?? usual;
    if (Number.isInteger(value) && Number(value) >= 1 && Number(value) <= most)
      return Number(value);
    throw fault(`gives ${key} as ${quote(String(value))}, not a whole number from 1 to ${most}`);
  }
  const vocabularySize = size("vocab_size", 50_257);
  const width = size("n_embd", 768);
  const heads = size("n_head", 12);
  const layers = size("n_layer", 12, 999);
  if (width % heads !== 0)
    throw fault(`has ${heads} heads, which do not divide the width ${width}`);
  const epsilon = json.layer_norm_epsilon ?? 1e-5;
  if (typeof epsilon !== "number" || epsilon <= 0)
    throw fault("has no positive layer_norm_epsilon");

  const activation = ACTIVATIONS.get(json.activation_function ?? "gelu_new");
  if (!activation || json.add_cross_attention) {
    const part = activation
      ? "cross-attention"
      : `the activation ${quote(String(json.activation_function))}`;
    throw unsupported(
      `${quote(files.name)} uses ${part}, which the GPT-2 runtime lacks. Choose a plain GPT-2 model.`,
    );
  }
  const tokensOf = (key: string): number[] =>
    [key in json ? json[key] : 50_256]
      .flat()
      .filter((id): id is number => Number.isInteger(id))
      .filter((id) => id >= 0 && id < vocabularySize);
  const scale = json.scale_attn_weights === false ? 1 : Math.sqrt(heads / width);
  return {
    vocabularySize,
    width,
    heads,
    layers,
    activation,
    epsilon,
    contextLength: size("n_positions", 1024),
    inner: size("n_inner", 4 * width),
    scales: Array.from({ length: layers }, (_, layer) =>
      json.scale_attn_by_inverse_layer_idx ? scale / (layer + 1) : scale,
    ),
    tied: json.tie_word_embeddings !== false,
    startToken: tokensOf("bos_token_id")[0] ?? tokensOf("eos_token_id")[0] ?? 0,
    endTokens: tokensOf("eos_token_id"),
  };
}
