/** Keeps maps in the kernel's memory, and applies them. `c/ternary.c` of the kernels has the layout. */
import { messageOf, TractaError, unavailable } from "@tracta/core";
import type { Heap } from "@tracta/kernels";
import { chooseBuild, type KernelBuild, type KernelChoice } from "@tracta/kernels";
import { loadTernaryKernels, TernaryFormat } from "@tracta/kernels/ternary";
import type { MapSize, MapValues } from "./graph.js";

/** In words: the arguments, and then the kernel's count. */
const PRODUCTS = 18;
const HEADER = 32;

/** Where a map's inputs and outputs lie, from the start of their row. By default, side by side. */
export interface Taps {
  readonly inputs: Int32Array;
  readonly outputs: Int32Array;
  /** A convolution's input channels. */
  readonly channels: number;
}

/** Applies a map to the rows that begin at `starts`, and writes those that begin at `outStarts`. */
export type Apply = (
  input: Float32Array,
  starts: Int32Array,
  outStarts: Int32Array,
  outSize: number,
) => Float32Array;

export const steps = (count: number, step = 1): Int32Array => {
  const starts = new Int32Array(count);
  for (let at = 0; at < count; at++) starts[at] = at * step;
  return starts;
};

function signedList(
  signs: ArrayLike<number>,
  sums: number,
  termOf: (row: number, sum: number) => number,
): Int32Array {
  const list = new Int32Array(2 * sums + 1 + signs.length);
  let end = 2 * sums + 1;
  for (let part = 0; part < 2 * sums; part++) {
    const sum = part >> 1;
    const sign = part % 2 === 0 ? 1 : -1;
    list[part] = end;
    for (let row = 0; row < signs.length / sums; row++)
      if (signs[row * sums + sum] === sign) list[end++] = termOf(row, sum);
  }
  list[2 * sums] = end;
  return list.subarray(0, end);
}

export class Machine {
  /** The multiplications made so far. */
  multiplications = 0;
  readonly #heap: Heap<"run_ternary">;
  #end = HEADER;

  constructor(
    readonly backend: KernelBuild,
    heap: Heap<"run_ternary">,
  ) {
    this.#heap = heap;
  }

  static start(backend: KernelChoice): Promise<Machine> {
    return chooseBuild(
      backend,
      async (build) => new Machine(build, await (await loadTernaryKernels(build)).createHeap()),
    ).catch(unavailable);
  }

  load({ form, inputs, units, outputs, groups }: MapSize, values: MapValues, taps?: Taps): Apply {
    const { first, scale, second, bias } = values;
    const share = (taps?.channels ?? inputs) / groups;
    const inputOf = (row: number, unit: number): number =>
      (Math.floor(row / share) * groups + Math.floor(unit / (units / groups))) * share +
      (row % share);
    const byUnit = (): Float32Array =>
      Float32Array.from(first, (_, at) => first[(at % inputs) * units + Math.floor(at / inputs)]);
    const fixed = [
      ...[inputs * groups, units, outputs],
      ...[
        taps?.inputs ?? steps(inputs),
        taps?.outputs ?? steps(outputs),
        form === "full" ? undefined : signedList(first, units, inputOf),
        form === "full" ? byUnit() : undefined,
        scale,
        second && signedList(second, outputs, (row) => row),
        bias,
      ].map((array) => this.#keep(array)),
    ];
    const scratchSize = (inputs * groups + units + outputs) * TernaryFormat.ternary.tile;
    return (input, starts, outStarts, outSize) => {
      const scratch = 16 * Math.ceil(this.#end / 16);
      const from = scratch + scratchSize;
      const to = from + input.length;
      const tables = to + outSize;
      this.#reserve(tables + 2 * starts.length);
      const { floats, integers } = this.#heap;
      floats.set(input, from);
      integers.set(starts, tables);
      integers.set(outStarts, tables + starts.length);
      integers.set([
        PRODUCTS,
        starts.length,
        from,
        tables,
        to,
        tables + starts.length,
        scratch,
        ...fixed,
      ]);
      this.#heap.call("run_ternary", 0);
      this.multiplications += new Float64Array(
        floats.buffer,
        floats.byteOffset + 4 * PRODUCTS,
        1,
      )[0];
      return floats.slice(to, tables);
    };
  }

  #keep(array?: Int32Array | Float32Array): number {
    if (!array) return 0;
    const start = this.#end;
    this.#end += array.length;
    this.#reserve(this.#end);
    (array instanceof Int32Array ? this.#heap.integers : this.#heap.floats).set(array, start);
    return start;
  }

  #reserve(words: number): void {
    try {
      // Addresses are 32-bit, and growth copies the heap.
      if (words > 2 ** 28) throw new RangeError("It needs more than 1 GiB.");
      if (words > this.#heap.floats.length) this.#heap.reserve(Math.ceil(1.5 * words));
    } catch (cause) {
      throw new TractaError(
        "limit-exceeded",
        `The network is too large to run: ${messageOf(cause)}`,
        { cause },
      );
    }
  }
}
