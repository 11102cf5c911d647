import { invalidOption, quote, unsupported } from "@tracta/core";
import type { LanguageModel, ModelOutput, Precision, Sequence, Tokenizer } from "../contract.js";
import { checkTokens } from "../prompt.js";
import type { Branch, Network } from "./network.js";
import { TransformerSequence } from "./sequence.js";

export class Transformer implements LanguageModel {
  readonly vocabularySize: number;
  readonly stateSize: number;
  readonly contextLength: number;
  readonly startToken: number;
  readonly endTokens: readonly number[];
  readonly backend: string;
  readonly threads: number;
  readonly precision: Precision;
  readonly #network: Network;

  constructor(
    readonly name: string,
    readonly fingerprint: string,
    readonly tokenizer: Tokenizer,
    network: Network,
  ) {
    const { config, space } = network;
    this.vocabularySize = config.vocabularySize;
    this.stateSize = config.width;
    this.contextLength = config.contextLength;
    this.startToken = config.startToken;
    this.endTokens = config.endTokens;
    this.backend = space.backend;
    this.threads = space.threads;
    this.precision = network.precision;
    this.#network = network;
  }

  /** The network of a model whose last `layers` are to be adapted. */
  static adaptable(model: LanguageModel, layers: number): Network {
    if (!(model instanceof Transformer) || model.#network.config.frequencies) {
      throw unsupported(
        `Draft layers need the built-in GPT-2 runtime, which ${quote(model.name)} does not run on. Use a head without them.`,
      );
    }
    const most = model.#network.config.layers;
    if (layers <= most) return model.#network;
    throw invalidOption(
      `${quote(model.name)} has ${most} layers, so it cannot have ${layers} draft layers.`,
    );
  }

  createSequence(capacity: number, branch?: Branch): TransformerSequence {
    return new TransformerSequence(this.#network, capacity, branch);
  }

  tokenVectors(tokens: ArrayLike<number>): Float32Array {
    checkTokens(tokens, this.vocabularySize);
    const vectors = new Float32Array(tokens.length * this.stateSize);
    for (let at = 0; at < tokens.length; at++) {
      vectors.set(this.#network.tokenVector(tokens[at]), at * this.stateSize);
    }
    return vectors;
  }

  extendEach(sequences: readonly Sequence[], tokens: readonly number[]): ModelOutput[] {
    return TransformerSequence.extendEach(sequences as TransformerSequence[], tokens);
  }
}
