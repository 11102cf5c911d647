import { invalidOption, limitExceeded } from "@tracta/core";
import { TensorFormat } from "@tracta/kernels/tensors";
import type { ModelOutput, Sequence } from "../contract.js";
import { checkTokens } from "../prompt.js";
import { type Branch, type Cache, MOST_ROWS, type Network } from "./network.js";

const MOST_TREE_ROWS = 32;

export class TransformerSequence implements Sequence {
  length = 0;
  readonly #network: Network;
  readonly #limit: number;
  readonly #cache: Cache;
  readonly #words: number;
  readonly #branch?: Branch;
  /** Where the inputs of the branch's first layer are kept, and how many the branch has read. */
  readonly #forks: number;
  #branchLength = 0;
  /** Where the keys and values of a tree's rows wait, and the tree that they belong to. */
  readonly #spare: number;
  #tree?: { readonly start: number; readonly depths: readonly number[] };
  #disposed = false;
  #output = { logits: new Float32Array(0), states: new Float32Array(0) };

  constructor(network: Network, limit: number, branch?: Branch) {
    const { layers, width, keyHeads, headSize, contextLength } = network.config;
    if (!Number.isInteger(limit) || limit < 1 || limit > contextLength) {
      throw invalidOption(
        `A sequence of this model holds 1 to ${contextLength} tokens, not ${limit}.`,
      );
    }
    // Few sizes, so that a freed cache is likely to be used again.
    const capacity = Math.max(TensorFormat.cacheStep, 2 ** Math.ceil(Math.log2(limit)));
    const rowWords = 2 * (layers + (branch?.layers ?? 0)) * keyHeads * headSize;
    const keysAndValues = rowWords * capacity;
    const forkWords = branch ? width * capacity : 0;
    this.#words = keysAndValues + forkWords + rowWords * MOST_TREE_ROWS;
    this.#cache = { address: network.space.borrow(this.#words), capacity };
    this.#forks = this.#cache.address + keysAndValues;
    this.#spare = this.#forks + forkWords;
    this.#network = network;
    this.#limit = limit;
    this.#branch = branch;
  }

  /** One token for each sequence. All must have the same branch. */
  static extendEach(
    sequences: readonly TransformerSequence[],
    tokens: readonly number[],
  ): ModelOutput[] {
    for (const [at, sequence] of sequences.entries()) sequence.#check([tokens[at]], 1);
    const outputs = sequences.map((sequence) => sequence.#outputFor(1));
    for (let first = 0; first < sequences.length; first += MOST_ROWS) {
      const owners = sequences.slice(first, first + MOST_ROWS);
      const network = owners[0].#network;
      TransformerSequence.#pass(owners, tokens, first);
      const states = network.states(0, owners.length);
      const logits = network.logits(owners.length);
      const { width, vocabularySize: size } = network.config;
      for (let row = 0; row < owners.length; row++) {
        outputs[first + row].states.set(states.subarray(row * width, (row + 1) * width));
        outputs[first + row].logits.set(logits.subarray(row * size, (row + 1) * size));
      }
    }
    return outputs;
  }

  /** Runs the tokens from `first` on through the layers, each as the next of its owner. */
  static #pass(
    owners: readonly TransformerSequence[],
    tokens: readonly number[],
    first: number,
  ): void {
    const network = owners[0].#network;
    const { layers, width } = network.config;
    const upper = owners[0].#branch?.layers ?? 0;
    const positions = owners.map((owner, row) => {
      network.assign(row, owner.#cache, owner.length);
      network.embed(row, tokens[first + row], owner.length);
      return owner.length++;
    });
    network.runLayers(owners.length, 0, layers - upper);
    if (upper === 0) return;
    for (const [row, owner] of owners.entries()) {
      const from = network.stream + row * width;
      network.space.floats.copyWithin(owner.#forks + positions[row] * width, from, from + width);
    }
    network.runLayers(owners.length, layers - upper, upper);
  }

  extend(tokens: readonly number[], outputs: number): ModelOutput {
    this.#check(tokens, outputs);
    const network = this.#network;
    const { width, vocabularySize } = network.config;
    const output = this.#outputFor(outputs);
    const unwanted = tokens.length - outputs;
    for (let first = 0; first < tokens.length; first += MOST_ROWS) {
      const rows = Math.min(MOST_ROWS, tokens.length - first);
      TransformerSequence.#pass(new Array(rows).fill(this), tokens, first);
      const skipped = Math.max(0, unwanted - first);
      if (skipped >= rows) continue;
      const row = first + skipped - unwanted;
      output.states.set(network.states(skipped, rows - skipped), row * width);
      output.logits.set(network.logits(rows - skipped), row * vocabularySize);
    }
    return output;
  }

  explore(tokens: readonly number[], depths: readonly number[]): ModelOutput {
    const rows = tokens.length;
    const ordered = depths.every(
      (depth, row) => Number.isInteger(depth) && depth >= 0 && depth <= (depths[row - 1] ?? -1) + 1,
    );
    if (!ordered || depths.length !== rows || rows < 1 || rows > MOST_TREE_ROWS || this.#branch) {
      throw invalidOption(
        `A tree has 1 to ${MOST_TREE_ROWS} tokens in depth-first order, and no draft layers.`,
      );
    }
    this.#check(tokens, rows, 1 + Math.max(...depths));
    const network = this.#network;
    for (const [row, depth] of depths.entries()) {
      network.assign(row, this.#cache, this.length + depth);
      network.embed(row, tokens[row], this.length + depth);
    }
    network.runLayers(rows, 0, network.config.layers, this.#spare);
    this.#tree = { start: this.length, depths: [...depths] };
    const output = this.#outputFor(rows);
    output.states.set(network.states(0, rows));
    output.logits.set(network.logits(rows));
    return output;
  }

  keep(rows: readonly number[]): void {
    const { start, depths = [] } = this.#tree ?? {};
    if (this.#disposed || start !== this.length || rows.some((row, depth) => depths[row] !== depth))
      throw invalidOption("Only a path from the root of the tree just explored can be kept.");
    for (const [depth, row] of rows.entries()) {
      // The last row of each depth is the one that the cache holds.
      if (row !== depths.lastIndexOf(depth))
        this.#network.restore(this.#cache, this.length, this.#spare, depths.length, row);
      this.length++;
    }
    this.#tree = undefined;
  }

  truncate(length: number): void {
    if (!Number.isInteger(length) || length < 0 || length > this.length) {
      throw invalidOption(`A sequence of ${this.length} tokens cannot be cut to ${length}.`);
    }
    this.length = length;
    this.#branchLength = Math.min(this.#branchLength, length);
  }

  /** Lets the branch catch up with the tokens that were kept, and gives its last state. */
  branchState(): Float32Array {
    const network = this.#network;
    const { width } = network.config;
    let rows = 0;
    for (
      let first = Math.min(this.#branchLength, this.length - 1);
      first < this.length;
      first += rows
    ) {
      rows = Math.min(MOST_ROWS, this.length - first);
      const from = this.#forks + first * width;
      network.space.floats.copyWithin(network.stream, from, from + rows * width);
      for (let row = 0; row < rows; row++) network.assign(row, this.#cache, first + row);
      network.runBranch(rows, this.#branch as Branch);
    }
    this.#branchLength = this.length;
    return network.states(rows - 1, 1).slice();
  }

  /** What the branch's first layer reads, for every token. */
  branchInputs(): Float32Array {
    const { space, config } = this.#network;
    return space.view(this.#forks, this.length * config.width).slice();
  }

  dispose(): void {
    if (!this.#disposed) this.#network.space.release(this.#cache.address, this.#words);
    this.#disposed = true;
  }

  /** The kernels trust their arguments. */
  #check(tokens: readonly number[], outputs: number, reach = tokens.length): void {
    this.#tree = undefined;
    checkTokens(tokens, this.#network.config.vocabularySize);
    if (this.#disposed) throw invalidOption("This sequence was disposed of.");
    if (!Number.isInteger(outputs) || outputs < 0 || outputs > tokens.length) {
      throw invalidOption(`${tokens.length} tokens cannot give ${outputs} rows.`);
    }
    if (this.length + reach > this.#limit) {
      throw limitExceeded(
        `This sequence was made for ${this.#limit} tokens. Make it with a larger capacity.`,
      );
    }
  }

  #outputFor(rows: number): ModelOutput {
    const { width, vocabularySize } = this.#network.config;
    const logits = rows * vocabularySize;
    const states = rows * width;
    if (this.#output.states.length < states) {
      this.#output = { logits: new Float32Array(logits), states: new Float32Array(states) };
    }
    const output = this.#output;
    if (output.states.length === states) return output;
    return { logits: output.logits.subarray(0, logits), states: output.states.subarray(0, states) };
  }
}
