import { isRecord, quote, unsupported } from "@tracta/core";
import type { ModelFiles } from "../contract.js";
import {
  type Architecture,
  ConfigReader,
  EMBEDDING,
  GATE,
  type TensorRole,
  type TransformerConfig,
  UNEMBEDDING,
} from "./architecture.js";

function refuse(files: ModelFiles, part: string): never {
  throw unsupported(
    `${quote(files.name)} uses ${part}, which the Llama runtime lacks. Choose a plain Llama model.`,
  );
}

/** Llama 3 slows the long waves, keeps the short ones, and blends those between. */
function stretchedAsLlama3(frequencies: number[], rope: ConfigReader): number[] {
  const factor = rope.positive("factor");
  const low = rope.positive("low_freq_factor");
  const high = rope.positive("high_freq_factor");
  const original = rope.positive("original_max_position_embeddings");
  return frequencies.map((frequency) => {
    const turns = (original * frequency) / (2 * Math.PI);
    const kept = Math.min(1, Math.max(0, (turns - low) / (high - low)));
    return frequency * (kept + (1 - kept) / factor);
  });
}

function rotaryFrequencies({ json, files }: ConfigReader, headSize: number): number[] {
  // Version 5 of transformers moved these settings.
  const given = json.rope_parameters ?? json.rope_scaling;
  const settings: Record<string, unknown> = {
    rope_theta: json.rope_theta,
    partial_rotary_factor: json.partial_rotary_factor,
    ...(isRecord(given) && given),
  };
  const rope = new ConfigReader(settings, files);
  if (rope.positive("partial_rotary_factor", 1) !== 1) refuse(files, "partly rotary positions");
  const base = rope.positive("rope_theta", 10_000);
  const frequencies = Array.from(
    { length: headSize / 2 },
    (_, at) => base ** ((-2 * at) / headSize),
  );
  const kind = settings.rope_type ?? settings.type ?? "default";
  // Dynamic scaling only starts past the context's end.
  if (kind === "default" || kind === "dynamic") return frequencies;
  if (kind === "linear") return frequencies.map((value) => value / rope.positive("factor"));
  if (kind === "llama3") return stretchedAsLlama3(frequencies, rope);
  return refuse(files, `the rotary scaling ${quote(String(kind))}`);
}

/** What a `config.json` leaves out is as `transformers` has it. */
function parseConfig(json: Record<string, unknown>, files: ModelFiles): TransformerConfig {
  const read = new ConfigReader(json, files);
  const vocabularySize = read.size("vocab_size", 32_000);
  const width = read.size("hidden_size", 4096);
  const heads = read.size("num_attention_heads", 32);
  const keyHeads = read.size("num_key_value_heads", heads);
  const headSize = read.size("head_dim", width / heads, 2 ** 12);
  const layers = read.size("num_hidden_layers", 32, 999);
  if (heads % keyHeads !== 0)
    read.fail(`has ${keyHeads} key heads, which do not divide its ${heads} heads`);
  if (headSize % 2 !== 0) read.fail(`has heads of the odd size ${headSize}`);
  const activation = String(json.hidden_act ?? "silu");
  if (activation !== "silu" && activation !== "swish")
    refuse(files, `the activation ${quote(activation)}`);
  if (json.quantization_config) refuse(files, "weights that were saved quantised");
  const endTokens = read.tokens("eos_token_id", 2, vocabularySize);
  return {
    vocabularySize,
    width,
    heads,
    keyHeads,
    headSize,
    layers,
    activation: "silu",
    epsilon: read.positive("rms_norm_eps", 1e-6),
    contextLength: read.size("max_position_embeddings", 2048),
    inner: read.size("intermediate_size", 11_008),
    scales: new Array(layers).fill(headSize ** -0.5),
    frequencies: rotaryFrequencies(read, headSize).map(Math.fround),
    tied: json.tie_word_embeddings === true,
    startToken: read.tokens("bos_token_id", 1, vocabularySize)[0] ?? endTokens[0] ?? 0,
    endTokens,
  };
}

function tensors(
  config: TransformerConfig,
  json: Record<string, unknown>,
): Map<string, TensorRole> {
  const { width, inner, vocabularySize, headSize } = config;
  const queries = config.heads * headSize;
  const keys = config.keyHeads * headSize;
  const roles = new Map<string, TensorRole>();
  function addNorm(name: string, part: string): void {
    roles.set(`${name}.weight`, { shape: [width], part: `${part}.weight`, rows: "plain" });
  }
  const table = { shape: [vocabularySize, width], rows: "outputs" } as const;
  roles.set("embed_tokens.weight", { ...table, part: EMBEDDING });
  const projections = [
    ["self_attn.q_proj", "attn.c_attn", queries, width, json.attention_bias],
    ["self_attn.k_proj", "attn.c_attn", keys, width, json.attention_bias],
    ["self_attn.v_proj", "attn.c_attn", keys, width, json.attention_bias],
    ["self_attn.o_proj", "attn.c_proj", width, queries, json.attention_bias],
    ["mlp.gate_proj", GATE, inner, width, json.mlp_bias],
    ["mlp.up_proj", "mlp.c_fc", inner, width, json.mlp_bias],
    ["mlp.down_proj", "mlp.c_proj", width, inner, json.mlp_bias],
  ] as const;
  for (let layer = 0; layer < config.layers; layer++) {
    addNorm(`layers.${layer}.input_layernorm`, `h.${layer}.ln_1`);
    addNorm(`layers.${layer}.post_attention_layernorm`, `h.${layer}.ln_2`);
    for (const [own, shared, outputs, inputs, biased] of projections) {
      const name = `layers.${layer}.${own}`;
      const part = `h.${layer}.${shared}`;
      const shape = [outputs, inputs];
      roles.set(`${name}.weight`, { shape, part: `${part}.weight`, rows: "outputs" });
      if (biased)
        roles.set(`${name}.bias`, { shape: [outputs], part: `${part}.bias`, rows: "plain" });
    }
  }
  addNorm("norm", "ln_f");
  if (!config.tied) roles.set(UNEMBEDDING, { ...table, part: UNEMBEDDING });
  return roles;
}

export const LLAMA: Architecture = {
  title: "Llama",
  layersKey: "num_hidden_layers",
  prefix: "model.",
  parseConfig,
  tensors,
};
