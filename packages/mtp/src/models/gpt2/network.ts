/** The passes of GPT-2, on up to `MOST_ROWS` rows at a time. */
import { TensorFormat } from "@tracta/kernels/tensors";
import { bitsOf, type Matrix, roundUp, type Workspace } from "../../compute/workspace.js";
import { type Gpt2Config, PROJECTIONS } from "./config.js";
import type { Place } from "./weights.js";

/** A multiple of every target's block of rows. */
export const MOST_ROWS = 48;

/** A low-rank update of a matrix: `down` is inputs by rank, and `up` is rank by outputs. */
export interface Adapter {
  readonly down: Float32Array;
  readonly up: Float32Array;
}

/** The last layers once more, for the draft alone. */
export interface Branch {
  readonly layers: number;
  readonly records: number;
}

/** Where a sequence keeps its keys and values. */
export interface Cache {
  readonly address: number;
  readonly capacity: number;
}

export const MOST_ADAPTER_RANK = 256;
/** The size of `Layer` in the C source. */
const RECORD_WORDS = 22;

export class Network {
  /** The rows that the layers work on. */
  readonly stream: number;
  readonly #normed: number;
  readonly #logits: number;
  readonly #rowPlaces: number;
  readonly #records: number;
  readonly #constants: readonly number[];
  readonly #embedding: Matrix;
  readonly #unembedding: Matrix;
  readonly #positions: number;
  readonly #finalNorm: readonly number[];

  constructor(
    readonly space: Workspace,
    readonly config: Gpt2Config,
    readonly places: ReadonlyMap<string, Place>,
  ) {
    const { width, inner, heads } = config;
    const rowsOf = (size: number): number => space.allocate(MOST_ROWS * size);
    const context = roundUp(config.contextLength, TensorFormat.cacheStep);
    this.stream = rowsOf(width);
    this.#normed = rowsOf(width);
    this.#logits = rowsOf(config.vocabularySize);
    this.#rowPlaces = rowsOf(3);
    this.#constants = [
      ...[this.#rowPlaces, this.stream, this.#normed, rowsOf(Math.max(3 * width, inner))],
      ...[rowsOf(MOST_ADAPTER_RANK), space.allocate(heads * context), context, width, inner, heads],
      ...[TensorFormat.activation[config.activation], space.threads, bitsOf(config.epsilon)],
    ];
    this.#embedding = this.#place("wte.weight").matrix as Matrix;
    this.#unembedding = places.get("lm_head.weight")?.matrix ?? this.#embedding;
    this.#positions = this.#place("wpe.weight").address;
    this.#finalNorm = this.#pair("ln_f");
    this.#records = this.branch(config.layers).records;
  }

  /** @param adapters - For each of these layers, one for each of its projections. */
  branch(layers: number, adapters?: readonly (readonly Adapter[])[]): Branch {
    const { space, config } = this;
    const records = space.allocate(layers * RECORD_WORDS);
    for (let at = 0; at < layers; at++) {
      const layer = config.layers - layers + at;
      let rank = 0;
      const projections = PROJECTIONS.flatMap((name, index) => {
        const pair = this.#pair(`h.${layer}.${name}`);
        const adapter = adapters?.[at][index];
        if (!adapter) return [...pair, 0, 0];
        const down = space.storeMatrix(
          adapter.down,
          this.#place(`h.${layer}.${name}.weight`).shape[0],
        );
        rank = down.columns;
        return [...pair, down.address, space.storeMatrix(adapter.up, rank).address];
      });
      const norms = [...this.#pair(`h.${layer}.ln_1`), ...this.#pair(`h.${layer}.ln_2`)];
      const record = [...norms, ...projections, rank, bitsOf(config.scales[layer])];
      space.integers.set(record, records + at * RECORD_WORDS);
    }
    return { layers, records };
  }

  /** Says whose token a row of the stream is. */
  assign(row: number, { address, capacity }: Cache, position: number): void {
    const { integers } = this.space;
    const at = this.#rowPlaces + 3 * row;
    integers[at] = address;
    integers[at + 1] = capacity;
    integers[at + 2] = position;
  }

  embed(row: number, token: number, position: number): void {
    const { width } = this.config;
    const [to, from] = [this.stream + row * width, this.#positions + position * width];
    this.space.takeColumn(to, this.#embedding, token);
    const { floats } = this.space;
    for (let at = 0; at < width; at++) floats[to + at] += floats[from + at];
  }

  runLayers(rows: number, first: number, count: number): void {
    this.#run(rows, this.#records + first * RECORD_WORDS, first, count);
  }

  /** Its keys and values follow those of the plain layers in a cache. */
  runBranch(rows: number, { records, layers }: Branch): void {
    this.#run(rows, records, this.config.layers, layers);
  }

  /** The final states of some rows. The view holds until the next call. */
  states(first: number, rows: number): Float32Array {
    const { width, epsilon } = this.config;
    const [gain, bias] = this.#finalNorm;
    const from = this.stream + first * width;
    this.space.call("normalize_rows", [
      this.#normed,
      from,
      gain,
      bias,
      rows,
      width,
      bitsOf(epsilon),
    ]);
    return this.space.view(this.#normed, rows * width);
  }

  /** The logits of what `states` last gave. */
  logits(rows: number): Float32Array {
    this.space.multiply(this.#logits, this.#normed, rows, this.#unembedding);
    return this.space.view(this.#logits, rows * this.config.vocabularySize);
  }

  tokenVector(token: number): Float32Array {
    this.space.takeColumn(this.#normed, this.#unembedding, token);
    return this.space.view(this.#normed, this.config.width);
  }

  /** A copy of a layer's tensor, laid out as in the checkpoint. */
  tensor(name: string): { shape: readonly number[]; values: Float32Array } {
    const { shape, address, matrix } = this.#place(name);
    if (!matrix) return { shape, values: this.space.view(address, shape[0]).slice() };
    const { depth, columns } = matrix;
    const values = new Float32Array(depth * columns);
    const line = this.space.borrow(depth);
    for (let column = 0; column < columns; column++) {
      this.space.takeColumn(line, matrix, column);
      for (let k = 0; k < depth; k++) values[k * columns + column] = this.space.floats[line + k];
    }
    this.space.release(line, depth);
    return { shape, values };
  }

  #run(rows: number, records: number, slot: number, count: number): void {
    this.space.call("run_layers", [rows, records, slot, count].concat(this.#constants));
  }

  #place(name: string): Place {
    return this.places.get(name) as Place;
  }

  #pair(name: string): number[] {
    return [this.#place(`${name}.weight`).address, this.#place(`${name}.bias`).address];
  }
}
