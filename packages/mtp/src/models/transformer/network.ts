/** The passes of a transformer, on up to `MOST_ROWS` rows at a time. */
import { TensorFormat } from "@tracta/kernels/tensors";
import { bitsOf, type Matrix, roundUp, type Workspace } from "../../compute/workspace.js";
import type { Precision } from "../contract.js";
import {
  EMBEDDING,
  GATE,
  PROJECTIONS,
  type TransformerConfig,
  UNEMBEDDING,
} from "./architecture.js";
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
const RECORD_WORDS = 26;

export class Network {
  /** The rows that the layers work on. */
  readonly stream: number;
  readonly precision: Precision;
  readonly #turns: number;
  readonly #normed: number;
  readonly #logits: number;
  readonly #rowPlaces: number;
  readonly #records: number;
  readonly #constants: readonly number[];
  readonly #embedding: Matrix;
  readonly #unembedding: Matrix;
  /** The learned vectors of positions, if there are any. */
  readonly #positions?: number;
  readonly #finalNorm: readonly number[];

  constructor(
    readonly space: Workspace,
    readonly config: TransformerConfig,
    readonly places: ReadonlyMap<string, Place>,
  ) {
    const { width, inner, heads, keyHeads, headSize } = config;
    const rowsOf = (size: number): number => space.allocate(MOST_ROWS * size);
    const context = roundUp(config.contextLength, TensorFormat.cacheStep);
    this.stream = rowsOf(width);
    this.#normed = rowsOf(Math.max(width, heads * headSize));
    this.#logits = rowsOf(config.vocabularySize);
    this.#rowPlaces = rowsOf(3);
    this.#turns = config.frequencies ? rowsOf(headSize) : 0;
    this.#embedding = this.#place(EMBEDDING).matrix as Matrix;
    this.#unembedding = places.get(UNEMBEDDING)?.matrix ?? this.#embedding;
    this.#positions = places.get("wpe.weight")?.address;
    this.precision = this.#embedding.precision;
    const wide = rowsOf(Math.max((heads + 2 * keyHeads) * headSize, inner));
    const low = rowsOf(MOST_ADAPTER_RANK);
    const scores = space.allocate(keyHeads * context);
    this.#constants = [
      ...[this.#rowPlaces, this.#turns, this.stream, this.#normed, wide, low, scores, context],
      ...[width, inner, heads, keyHeads, headSize, TensorFormat.precision[this.precision]],
      ...[TensorFormat.activation[config.activation], space.threads, bitsOf(config.epsilon)],
    ];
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
      const gate = [...this.#pair(`h.${layer}.${GATE}`), 0, 0];
      const record = [...norms, ...projections, ...gate, rank, bitsOf(config.scales[layer])];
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
    const { frequencies = [], headSize } = this.config;
    const { floats } = this.space;
    for (let pair = 0, to = this.#turns + row * headSize; pair < frequencies.length; pair++, to++) {
      // Models are trained with angles that were rounded so.
      const angle = Math.fround(position * frequencies[pair]);
      floats[to] = Math.cos(angle);
      floats[to + frequencies.length] = Math.sin(angle);
    }
  }

  embed(row: number, token: number, position: number): void {
    const { width } = this.config;
    const to = this.stream + row * width;
    this.space.takeColumn(to, this.#embedding, token);
    if (this.#positions === undefined) return;
    const from = this.#positions + position * width;
    const { floats } = this.space;
    for (let at = 0; at < width; at++) floats[to + at] += floats[from + at];
  }

  /** @param spare - Where to leave a copy of the rows' keys and values, for `restore`. */
  runLayers(rows: number, first: number, count: number, spare = 0): void {
    this.#run(rows, this.#records + first * RECORD_WORDS, first, count, spare);
  }

  /** Puts one of the `rows` that were left in `spare` into a cache. */
  restore(cache: Cache, position: number, spare: number, rows: number, row: number): void {
    const { layers, keyHeads, headSize } = this.config;
    const place = [cache.address, cache.capacity, position];
    this.space.call("restore_row", [...place, spare, rows, row, layers, keyHeads, headSize]);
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

  #run(rows: number, records: number, slot: number, count: number, spare = 0): void {
    this.space.call("run_layers", [rows, records, slot, count, spare].concat(this.#constants));
  }

  #place(name: string): Place {
    return this.places.get(name) as Place;
  }

  /** The addresses of a weight and its bias. Each is 0 if the model has none. */
  #pair(name: string): number[] {
    return ["weight", "bias"].map((part) => this.places.get(`${name}.${part}`)?.address ?? 0);
  }
}
