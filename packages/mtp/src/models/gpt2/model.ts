import { invalidOption, quote, unsupported } from "@tracta/core";
import type { LanguageModel, ModelOutput, Sequence, Tokenizer } from "../contract.js";
import { checkTokens } from "../prompt.js";
import type { Branch, Network } from "./network.js";
import { Gpt2Sequence } from "./sequence.js";

export class Gpt2 implements LanguageModel {
  readonly vocabularySize: number;
  readonly stateSize: number;
  readonly contextLength: number;
  readonly startToken: number;
  readonly endTokens: readonly number[];
  readonly backend: string;
  readonly threads: number;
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
    this.#network = network;
  }

  /** The network of a model whose last `layers` are to be adapted. */
  static adaptable(model: LanguageModel, layers: number): Network {
    if (!(model instanceof Gpt2)) {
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

  createSequence(capacity: number, branch?: Branch): Gpt2Sequence {
    return new Gpt2Sequence(this.#network, capacity, branch);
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
    return Gpt2Sequence.extendEach(sequences as Gpt2Sequence[], tokens);
  }
}
