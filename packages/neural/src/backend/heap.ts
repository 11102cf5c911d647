import type { DataType, KernelBackend, TensorInfo } from "@tensorflow/tfjs";
import { limitExceeded } from "@tracta/core";
import { TensorFormat, type TensorKernelName, type TensorKernels } from "@tracta/kernels/tensors";
import { sizeOf } from "@tracta/numerics";

/** The parts of the stock WebAssembly backend that ours builds on. */
export interface StockBackend extends KernelBackend {
  readonly wasm: {
    readonly asm: { readonly memory: WebAssembly.Memory };
    readonly HEAP32: Int32Array;
    readonly HEAPF32: Float32Array;
    _malloc(bytes: number): number;
  };
  getMemoryOffset(dataId: object): number;
  makeOutput(shape: number[], dtype: DataType, memoryOffset?: number, values?: unknown): TensorInfo;
}

const CALL_WORDS = 32;

/** Our kernels, at work in the stock backend's memory. Addresses count words. */
export class TensorHeap {
  readonly panel: number;
  readonly #call: number;

  constructor(
    readonly stock: StockBackend,
    public kernels: TensorKernels,
  ) {
    const start = stock.wasm._malloc(4 * (CALL_WORDS + TensorFormat.panelWords) + 64);
    this.#call = 16 * Math.ceil(start / 64);
    this.panel = this.#call + CALL_WORDS;
  }

  /** A view that the next allocation may empty. */
  get floats(): Float32Array {
    return this.stock.wasm.HEAPF32;
  }

  addressOf({ dataId }: TensorInfo): number {
    return this.stock.getMemoryOffset(dataId) / 4;
  }

  /** A float32 tensor whose values are not yet set. */
  create(shape: readonly number[]): TensorInfo {
    const size = sizeOf(shape);
    const tensor = size < 2 ** 29 ? this.stock.makeOutput([...shape], "float32") : undefined;
    if (tensor && this.addressOf(tensor) !== 0) return tensor;
    if (tensor) this.free(tensor);
    throw limitExceeded(
      `There is no room for a tensor of shape [${shape}]. Use smaller batches, or dispose of tensors.`,
    );
  }

  zeros(shape: readonly number[]): TensorInfo {
    const tensor = this.create(shape);
    this.floats.fill(0, this.addressOf(tensor), this.addressOf(tensor) + sizeOf(shape));
    return tensor;
  }

  free({ dataId }: TensorInfo): void {
    this.stock.disposeData(dataId);
  }

  /** Calls a kernel with the fields of its structure in C, where floats follow the integers. */
  call(
    kernel: TensorKernelName,
    integers: readonly number[],
    floats: readonly number[] = [],
  ): void {
    const { HEAP32, HEAPF32 } = this.stock.wasm;
    let at = this.#call;
    for (const integer of integers) HEAP32[at++] = integer;
    for (const float of floats) HEAPF32[at++] = float;
    this.kernels.call(kernel, this.#call);
  }
}

/** Gives undefined to leave the work to the stock kernel. Its inputs are float32 and not empty. */
export type FastKernel<Attributes = never> = (
  heap: TensorHeap,
  inputs: Readonly<Record<string, TensorInfo>>,
  attributes: Attributes,
) => TensorInfo | TensorInfo[] | undefined;
