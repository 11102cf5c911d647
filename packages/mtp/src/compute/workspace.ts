/** A memory of our own with the tensor kernels on it. Addresses count 32-bit words. */
import { messageOf, TractaError, unavailable } from "@tracta/core";
import { chooseBuild, type KernelBuild, type KernelChoice } from "@tracta/kernels";
import {
  nativeTensorKernels,
  TensorFormat,
  type TensorKernelName,
  type TensorKernels,
  wasmTensorKernels,
} from "@tracta/kernels/tensors";

import type { Precision } from "../models/contract.js";

/** A matrix in the order in which the kernels read it. A row of `depth` values gives `columns`. */
export interface Matrix {
  readonly address: number;
  readonly depth: number;
  readonly columns: number;
  readonly precision: Precision;
}

export interface ComputeOptions {
  /** `auto`, `native` or `wasm`. */
  readonly backend?: string;
  readonly threads?: number;
}

const PAGE_WORDS = 16_384;
const MOST_WORDS = 2 ** 30 - PAGE_WORDS;
const ARGUMENTS = 16;
const ARGUMENT_WORDS = 48;

export const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

function columnWords(depth: number, precision: Precision): number {
  if (precision !== "int8") return precision === "float32" ? depth : depth / 2;
  const { scaleGroup } = TensorFormat;
  return Math.ceil(depth / scaleGroup) * (1 + scaleGroup / 4);
}

const scalar = new Float32Array(1);
const scalarBits = new Int32Array(scalar.buffer);

/** A float as a kernel's argument. */
export function bitsOf(value: number): number {
  scalar[0] = value;
  return scalarBits[0];
}

export class Workspace {
  /** Views of the whole memory. `allocate` may replace them. */
  floats: Float32Array = new Float32Array(0);
  integers: Int32Array = new Int32Array(0);
  backend: KernelBuild = "native";
  threads = 1;
  // Unlike an ArrayBuffer it grows in place, so the weights are never held twice.
  readonly #memory = new WebAssembly.Memory({ initial: 0 });
  #kernels!: TensorKernels;
  #used = ARGUMENTS + ARGUMENT_WORDS;
  readonly #freed = new Map<number, number[]>();

  private constructor() {}

  static async create({ backend = "auto", threads = 1 }: ComputeOptions = {}): Promise<Workspace> {
    const space = new Workspace();
    space.allocate(0);
    await chooseBuild(backend as KernelChoice, async (build) => {
      const allocate = (bytes: number): number => 4 * space.allocate(bytes / 4);
      space.#kernels =
        build === "native"
          ? nativeTensorKernels(space.#memory)
          : await wasmTensorKernels(space.#memory, allocate);
      space.backend = build;
      // Only the addon has threads of its own.
      space.threads = build === "native" ? threads : 1;
    }).catch(unavailable);
    return space;
  }

  /** New memory is zero, and starts on a 64-byte boundary. */
  allocate(words: number): number {
    const address = this.#used;
    const end = address + roundUp(words, 16);
    if (end > this.floats.length) {
      const pages = Math.ceil((end - this.floats.length) / PAGE_WORDS);
      try {
        if (end > MOST_WORDS) throw new RangeError("the limit is 4 GiB");
        this.#memory.grow(pages);
      } catch (cause) {
        throw new TractaError(
          "limit-exceeded",
          `The model and its caches do not fit in memory (${messageOf(cause)}). Use a smaller model, a lower precision, or fewer tokens.`,
          { cause },
        );
      }
      this.floats = new Float32Array(this.#memory.buffer);
      this.integers = new Int32Array(this.#memory.buffer);
    }
    this.#used = end;
    return address;
  }

  /** For what was allocated so far and is yet to be filled. */
  preferHugePages(): void {
    this.#kernels.preferHugePages?.();
  }

  /** Memory that `release` takes back. It holds whatever its last user left. */
  borrow(words: number): number {
    return this.#freed.get(words)?.pop() ?? this.allocate(words);
  }

  release(address: number, words: number): void {
    this.#freed.set(words, [...(this.#freed.get(words) ?? []), address]);
  }

  view(address: number, words: number): Float32Array {
    return this.floats.subarray(address, address + words);
  }

  store(values: ArrayLike<number>): number {
    const address = this.allocate(values.length);
    this.floats.set(values, address);
    return address;
  }

  call(kernel: TensorKernelName, words: readonly number[]): void {
    for (let at = 0; at < words.length; at++) this.integers[ARGUMENTS + at] = words[at];
    this.#kernels.call(kernel, ARGUMENTS);
  }

  matrix(depth: number, columns: number, precision: Precision = "float32"): Matrix {
    const words = columnWords(depth, precision) * roundUp(columns, TensorFormat.packedColumns);
    return { address: this.allocate(words), depth, columns, precision };
  }

  /** Fills `count` lines of a matrix from `first` on. Lines are its columns if `transposed`. */
  pack(matrix: Matrix, source: number, first: number, count: number, transposed: boolean): void {
    const { address, depth, columns } = matrix;
    const precision = TensorFormat.precision[matrix.precision];
    this.call("pack_matrix", [
      address,
      depth,
      columns,
      precision,
      source,
      first,
      count,
      Number(transposed),
    ]);
  }

  /** Only a transposed matrix can be stored as int8. */
  storeMatrix(
    values: Float32Array,
    depth: number,
    transposed = false,
    precision?: Precision,
  ): Matrix {
    const matrix = this.matrix(depth, values.length / depth, precision);
    const line = transposed ? depth : matrix.columns;
    const words = roundUp(line, 2 ** 16);
    const source = this.borrow(words);
    const most = Math.floor(words / line);
    for (let first = 0; first * line < values.length; first += most) {
      const slab = values.subarray(first * line, (first + most) * line);
      this.floats.set(slab, source);
      this.pack(matrix, source, first, slab.length / line, transposed);
    }
    this.release(source, words);
    return matrix;
  }

  /** out = activation(rows × matrix + bias). A bias at address 0 is none. */
  multiply(
    out: number,
    input: number,
    rows: number,
    matrix: Matrix,
    bias = 0,
    activation = 0,
  ): void {
    const { address, depth, columns } = matrix;
    const precision = TensorFormat.precision[matrix.precision];
    const words = [
      out,
      input,
      address,
      bias,
      rows,
      depth,
      columns,
      precision,
      0,
      activation,
      this.threads,
    ];
    this.call("multiply_packed", words);
  }

  takeColumn(out: number, { address, depth, precision }: Matrix, column: number): void {
    this.call("take_column", [out, address, depth, TensorFormat.precision[precision], column]);
  }

  /** In place, on `scale` times each row. */
  softmax(address: number, rows: number, size: number, scale = 1): void {
    this.call("softmax_rows", [address, rows, size, bitsOf(scale)]);
  }
}
