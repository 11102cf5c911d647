/** What GPT-2 and Llama have in common, and the terms in which each tells how it differs. */
import { quote } from "@tracta/core";
import type { ModelFiles } from "../contract.js";
import { damaged } from "../files.js";

export interface TransformerConfig {
  readonly vocabularySize: number;
  readonly contextLength: number;
  readonly width: number;
  readonly inner: number;
  readonly layers: number;
  readonly heads: number;
  /** Fewer than `heads` if groups of queries share their keys and values. */
  readonly keyHeads: number;
  readonly headSize: number;
  readonly activation: "gelu" | "relu" | "silu";
  readonly epsilon: number;
  /** What each layer multiplies its attention scores by. */
  readonly scales: readonly number[];
  /** With rotary positions, the angle by which each position turns each pair of a head's values. */
  readonly frequencies?: readonly number[];
  /** Whether the unembedding is the embedding. */
  readonly tied: boolean;
  readonly startToken: number;
  readonly endTokens: readonly number[];
}

/**
 * A tensor of a checkpoint, and the part of the network that it fills. Parts have GPT-2's names.
 * Several tensors may fill one part, one after the other.
 */
export interface TensorRole {
  readonly shape: readonly number[];
  readonly part: string;
  /** Whether it is used as it is, or is a matrix whose rows are its `inputs` or its `outputs`. */
  readonly rows: "plain" | "inputs" | "outputs";
}

export interface Architecture {
  readonly title: string;
  /** The key of `config.json` that counts the layers. */
  readonly layersKey: string;
  /** What checkpoints may put before a tensor's name. */
  readonly prefix: string;
  parseConfig(json: Record<string, unknown>, files: ModelFiles): TransformerConfig;
  /** By their names in a checkpoint, without the prefix. */
  tensors(config: TransformerConfig, json: Record<string, unknown>): Map<string, TensorRole>;
}

export const EMBEDDING = "wte.weight";
export const UNEMBEDDING = "lm_head.weight";

/** The matrices that every block has, in the order of their use and of the kernel's record. */
export const PROJECTIONS = ["attn.c_attn", "attn.c_proj", "mlp.c_fc", "mlp.c_proj"] as const;
/** The further matrix of a gated feed-forward layer. */
export const GATE = "mlp.c_gate";

/** Reads the values of a `config.json`, and names the key of one that is wrong. */
export class ConfigReader {
  constructor(
    readonly json: Record<string, unknown>,
    readonly files: ModelFiles,
  ) {}

  fail(fault: string): never {
    throw damaged(this.files, "config.json", fault);
  }

  size(key: string, usual: number, most = 2 ** 24): number {
    const value = this.json[key] ?? usual;
    if (Number.isInteger(value) && Number(value) >= 1 && Number(value) <= most)
      return Number(value);
    return this.fail(
      `gives ${key} as ${quote(String(value))}, not a whole number from 1 to ${most}`,
    );
  }

  positive(key: string, usual?: number): number {
    const value = this.json[key] ?? usual;
    return typeof value === "number" && value > 0 ? value : this.fail(`has no positive ${key}`);
  }

  /** A key may hold one token, several or `null`. */
  tokens(key: string, usual: number, vocabularySize: number): number[] {
    return [key in this.json ? this.json[key] : usual]
      .flat()
      .filter((id): id is number => Number.isInteger(id))
      .filter((id) => id >= 0 && id < vocabularySize);
  }
}
