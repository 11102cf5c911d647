/**
 * The backend `tracta`: the stock WebAssembly backend's memory and kernels under another name, with
 * ours in front. The backend `wasm` itself stays as it is.
 */

import type { KernelConfig, KernelFunc, Tensor, TensorInfo } from "@tensorflow/tfjs";
import { type KernelBuild, loadNativeKernels } from "@tracta/kernels";
import {
  nativeTensorKernels,
  type TensorKernels,
  wasmTensorKernels,
} from "@tracta/kernels/tensors";
import { sizeOf } from "@tracta/numerics";
import { absent, type TensorFlow, unwrap } from "../tensorflow.js";
import { ADAM_KERNEL, adamStep } from "./adam.js";
import type { TensorBackend } from "./contract.js";
import { einsumByProducts } from "./einsum.js";
import { type FastKernel, type StockBackend, TensorHeap } from "./heap.js";
import { MAP_KERNELS } from "./maps.js";
import { PIECE_KERNELS } from "./pieces.js";
import { PRODUCT_KERNELS } from "./products.js";

export const CPU_BACKEND = "tracta";

const FAST: Readonly<Record<string, FastKernel | undefined>> = {
  ...MAP_KERNELS,
  ...PIECE_KERNELS,
  ...PRODUCT_KERNELS,
  [ADAM_KERNEL]: adamStep,
};
/** The WebAssembly backend cannot hold what these take or give. */
const UNSUPPORTED = /Complex|FFT|Real$|Imag$|Draw|Ragged|Regex/;

/** Runs a kernel that only the JavaScript backend has, on copies. */
function borrow(tf: TensorFlow, stock: StockBackend, { kernelFunc }: KernelConfig): KernelFunc {
  return ({ inputs, attrs }) => {
    // Its first use would otherwise print advice to install another package.
    const cpu = Object.assign(tf.findBackend("cpu"), { firstUse: false });
    const copies: Record<string, TensorInfo> = {};
    for (const [name, input] of Object.entries(inputs)) {
      if (!input) continue;
      const { shape, dtype, dataId } = input;
      copies[name] = { shape, dtype, dataId: cpu.write(stock.readSync(dataId), shape, dtype) };
    }
    const result = kernelFunc({ inputs: copies, attrs, backend: cpu }) as TensorInfo;
    const values = cpu.readSync(result.dataId);
    for (const { dataId } of [result, ...Object.values(copies)]) cpu.disposeData(dataId);
    return stock.makeOutput(result.shape, result.dtype, undefined, values);
  };
}

function suitsFastKernels(inputs: Readonly<Record<string, TensorInfo | undefined>>): boolean {
  for (const name in inputs) {
    const input = inputs[name];
    if (
      input &&
      (input.dtype !== (name === "segmentIds" ? "int32" : "float32") || sizeOf(input.shape) === 0)
    )
      return false;
  }
  return true;
}

function register(tf: TensorFlow, heap: TensorHeap): void {
  const kernels = new Map<string, Omit<KernelConfig, "kernelName" | "backendName">>();
  for (const config of tf.getKernelsForBackend("cpu")) {
    if (!UNSUPPORTED.test(config.kernelName))
      kernels.set(config.kernelName, { kernelFunc: borrow(tf, heap.stock, config) });
  }
  for (const { kernelName, kernelFunc, setupFunc } of tf.getKernelsForBackend("wasm"))
    kernels.set(kernelName, { kernelFunc, setupFunc });
  kernels.set(ADAM_KERNEL, { kernelFunc: () => heap.create([0]) });
  kernels.set("Einsum", {
    kernelFunc({ inputs, attrs }) {
      const result = tf.tidy(() =>
        einsumByProducts(tf, attrs?.equation as string, Object.values(inputs) as Tensor[]),
      );
      // The engine wraps what a kernel returns in a tensor of its own.
      heap.stock.incRef(result.dataId);
      result.dispose();
      return { dataId: result.dataId, shape: result.shape, dtype: result.dtype };
    },
  });
  for (const [kernelName, { kernelFunc: plain, setupFunc }] of kernels) {
    const fast = FAST[kernelName];
    const kernelFunc: KernelFunc = fast
      ? (call) =>
          (suitsFastKernels(call.inputs) &&
            fast(heap, call.inputs as Record<string, TensorInfo>, call.attrs as never)) ||
          plain(call)
      : plain;
    tf.registerKernel({ kernelName, kernelFunc, setupFunc, backendName: CPU_BACKEND });
  }
  tf.registerBackend(CPU_BACKEND, () => heap.stock, 0);
}

type Listener = (...given: unknown[]) => void;
interface Emitter {
  listeners?(event: string): Listener[];
  off(event: string, listener: Listener): void;
}

/**
 * In Node the stock module adds listeners that rethrow every uncaught error of the program. They
 * defeat the program's own handlers, and change its exit code.
 */
async function withoutRethrowing<Result>(start: () => Promise<Result>): Promise<Result> {
  const host = (globalThis as { process?: Emitter }).process;
  const events = ["uncaughtException", "unhandledRejection"];
  const before = events.flatMap((event) => host?.listeners?.(event) ?? []);
  const result = await start();
  for (const event of events)
    for (const listener of host?.listeners?.(event) ?? [])
      if (!before.includes(listener) && /\bthrow (ex|reason)\b/.test(String(listener)))
        host?.off(event, listener);
  return result;
}

async function startStock(tf: TensorFlow, wasmUrl: string | undefined): Promise<StockBackend> {
  const { setWasmPaths } = await unwrap(
    "@tensorflow/tfjs-backend-wasm",
    import("@tensorflow/tfjs-backend-wasm").catch(absent),
  );
  // Our module cannot be given a shared memory, and does the heavy work on one thread anyway.
  tf.env().set("WASM_HAS_MULTITHREAD_SUPPORT", false);
  if (wasmUrl)
    setWasmPaths(
      Object.fromEntries(
        ["", "-simd", "-threaded-simd"].map((kind) => [`tfjs-backend-wasm${kind}.wasm`, wasmUrl]),
      ),
    );
  if (await withoutRethrowing(() => tf.setBackend("wasm"))) return tf.backend() as StockBackend;
  throw new Error(
    'Its WebAssembly did not load. In a browser, serve tfjs-backend-wasm-simd.wasm and give its address as "wasmUrl".',
  );
}

let stock: StockBackend | undefined;
let heap: TensorHeap | undefined;
let portable: TensorKernels | undefined;

/** Makes `tracta` the current backend, on these kernels, and returns their instruction set. */
async function startCpu(tf: TensorFlow, kind: KernelBuild, wasmUrl?: string): Promise<string> {
  stock ??= await startStock(tf, wasmUrl);
  const { wasm } = stock;
  if (kind === "wasm")
    portable ??= await wasmTensorKernels(wasm.asm.memory, (bytes) => wasm._malloc(bytes));
  const kernels =
    kind === "wasm" ? (portable as TensorKernels) : nativeTensorKernels(wasm.asm.memory);
  if (!heap) {
    heap = new TensorHeap(stock, kernels);
    register(tf, heap);
  }
  heap.kernels = kernels;
  await tf.setBackend(CPU_BACKEND);
  return kernels.variant;
}

export async function loadCpu(build: KernelBuild): Promise<TensorBackend> {
  // Without the addon this throws, so that the registry knows before anything is started.
  if (build === "native") loadNativeKernels();
  return { start: (tf, { wasmUrl }) => startCpu(tf, build, wasmUrl) };
}
