import { defineExtensionPoint, type ExtensionPoint, type TaskOptions } from "@tracta/core";

/** One turn of a conversation. */
export interface ChatMessage {
  /** `system`, `user`, `assistant`, or another that the model's template knows. */
  readonly role: string;
  readonly content: string;
}

/** How the weights of matrices are held. Sums and activations are float32 in any case. */
export type Precision = "float32" | "bfloat16" | "int8";

export interface Tokenizer {
  /** Adds no start or end token. */
  encode(text: string): number[];
  /** The UTF-8 of a token, which may be part of a character. */
  bytesOf(token: number): Uint8Array;
  /** The bytes of the longest token. With it, a huge prompt is refused unread. */
  readonly longestToken?: number;
  /** The tokens that the model expects before a plain text. */
  readonly opening?: readonly number[];
  /** The text that asks for the assistant's next turn, if the model has a chat template. */
  chat?(messages: readonly ChatMessage[]): string;
}

/** One row for each token asked for. The arrays must hold until the sequence's next call. */
export interface ModelOutput {
  /** Rows of `vocabularySize` unnormalised log-probabilities of the token that follows. */
  readonly logits: Float32Array | Float64Array;
  /** Rows of `stateSize`: the final hidden states, from which the logits were made. */
  readonly states: Float32Array;
}

/** A text that the model has read so far: its key-value cache. */
export interface Sequence {
  /**
   * Reads more tokens in one pass, and gives the rows of the last `outputs` of them. Greedy text is
   * the same with and without a head only if a row does not depend on how many are computed.
   */
  extend(tokens: readonly number[], outputs: number): ModelOutput | Promise<ModelOutput>;
  /** Forgets all but the first `length` tokens. */
  truncate(length: number): void;
  /**
   * Gives a row for each token of a tree, in one pass, and keeps none of them. There are up to 32,
   * in depth-first order, and `depths` counts their ancestors.
   */
  explore?(
    tokens: readonly number[],
    depths: readonly number[],
  ): ModelOutput | Promise<ModelOutput>;
  /** Keeps a path from the root of the tree that was explored last, given by its rows. */
  keep?(rows: readonly number[]): void;
  dispose(): void;
}

/** A frozen causal language model: the verifier of drafts. */
export interface LanguageModel {
  /** For messages. */
  readonly name: string;
  /** Tells these weights from others. A head works only with the one that it was trained for. */
  readonly fingerprint: string;
  readonly vocabularySize: number;
  readonly stateSize: number;
  readonly contextLength: number;
  readonly tokenizer: Tokenizer;
  /** Stands in for an empty prompt. */
  readonly startToken: number;
  /** Generation ends with any of these. */
  readonly endTokens: readonly number[];
  /** With `native` or `wasm`, heads run there too. */
  readonly backend?: string;
  readonly threads?: number;
  readonly precision?: Precision;
  /** An empty sequence that will hold at most `capacity` tokens. */
  createSequence(capacity: number): Sequence;
  /** Rows of `stateSize`: these tokens' rows of the unembedding. */
  tokenVectors(tokens: ArrayLike<number>): Float32Array;
  /** Gives each sequence one token, all in one pass. It makes training faster. */
  extendEach?(
    sequences: readonly Sequence[],
    tokens: readonly number[],
  ): ModelOutput[] | Promise<ModelOutput[]>;
}

export interface OpenedFile {
  /** In bytes, if it is known. */
  readonly size?: number;
  readonly pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** A model's folder, wherever it lies. */
export interface ModelFiles {
  /** The name or path that the user gave. */
  readonly name: string;
  /** Downloads the file if need be. It gives `undefined` if there is no such file. */
  open(file: string, options?: TaskOptions): Promise<OpenedFile | undefined>;
  /** Drops a cached copy of a file, and tells whether `open` will now download it afresh. */
  forget?(file: string): Promise<boolean>;
}

export interface RuntimeOptions extends TaskOptions {
  readonly backend: string;
  readonly threads: number;
  readonly precision?: Precision;
}

/** Loads the models of one architecture. */
export interface LanguageRuntime {
  load(files: ModelFiles, options: RuntimeOptions): Promise<LanguageModel>;
}

/** Runtimes, each named for the `model_type` of the `config.json` that it reads. */
export const LanguageRuntime: ExtensionPoint<LanguageRuntime> =
  defineExtensionPoint("language-model");
