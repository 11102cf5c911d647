/**
 * WebGPU answers a call that it cannot carry out with an event, and goes on. TensorFlow.js does not
 * listen, and would hand out whatever the buffer held before.
 */

import type { KernelFunc, TensorInfo } from "@tensorflow/tfjs";
import type { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";
import { limitExceeded, messageOf, TractaError } from "@tracta/core";
import type { TensorFlow } from "../tensorflow.js";

const SCOPES = ["validation", "internal", "out-of-memory"] as const;
const BYTES_PER_NUMBER = 4;

const failed = new WeakSet<object>();

/** Whether a backend's device was lost or has refused work, so that its tensors cannot be trusted. */
export const hasFailed = (backend: object): boolean => failed.has(backend);

/** A word that a copy overwrites. The device drops a submission that it refuses, and leaves this. */
const UNWRITTEN = 0x7fc0beef;

/** A buffer's bytes, read without awaiting; undefined if the device did not deliver them. */
function copyNow(
  backend: WebGPUBackend,
  source: GPUBuffer,
  map: (buffer: GPUBuffer) => boolean,
): ArrayBuffer | undefined {
  const { size } = source;
  const reader = backend.device.createBuffer({
    size,
    usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ,
  });
  try {
    backend.queue.writeBuffer(reader, 0, Uint32Array.of(UNWRITTEN));
    backend.ensureCommandEncoderReady();
    backend.endComputePassEncoder();
    // The library keeps its encoder to itself, and the copy must share a submission with the work.
    (backend as unknown as { commandEncoder: GPUCommandEncoder }).commandEncoder.copyBufferToBuffer(
      source,
      0,
      reader,
      0,
      size,
    );
    backend.submitQueue();
    const bytes = map(reader) ? reader.getMappedRange().slice(0) : undefined;
    return bytes && new Uint32Array(bytes)[0] !== UNWRITTEN ? bytes : undefined;
  } finally {
    reader.destroy();
  }
}

/** Makes every read of a result throw once the device has failed, refuses tensors that it cannot hold, and lets Node read without awaiting. */
export function surfaceDeviceErrors(
  backend: WebGPUBackend,
  mapNow?: (buffer: GPUBuffer) => boolean,
): void {
  const { device } = backend;
  let failure: string | undefined;
  const fail = (reason: string): void => {
    failure ??= `${reason} Its tensors are lost. Call setUpTensorFlow again for a new device, or with the backend "cpu".`;
    failed.add(backend);
  };
  void device.lost.then(({ message, reason }) =>
    fail(`The GPU device was lost (${messageOf(message || reason)}).`),
  );

  const openScopes = (): void => {
    for (const scope of SCOPES) device.pushErrorScope(scope);
  };
  /** Settles once the device has judged every call so far. */
  let judged: Promise<unknown> = Promise.resolve();
  function judge(): Promise<unknown> {
    const verdicts = SCOPES.map(async () => {
      const error = await device.popErrorScope().catch(() => null);
      if (error) fail(`The GPU refused the work (${messageOf(error.message)}).`);
    });
    openScopes();
    judged = Promise.all([judged, ...verdicts]).then(() => undefined);
    return judged;
  }
  function check(): void {
    if (failure) throw new TractaError("unavailable", failure);
  }
  openScopes();

  const getBufferData = backend.getBufferData.bind(backend);
  backend.getBufferData = async (buffer) => {
    // The read submits its work before it first waits, so the scopes hold all that it depends on.
    const [read] = await Promise.allSettled([getBufferData(buffer), judge()]);
    if (read.status === "fulfilled") {
      check();
      return read.value;
    }
    // A mapping fails a moment before the loss that caused it is announced.
    await new Promise((resume) => setTimeout(resume));
    fail(`The GPU gave no result (${messageOf(read.reason)}).`);
    throw new TractaError("unavailable", failure as string, { cause: read.reason });
  };

  const readSync = backend.readSync.bind(backend);
  backend.readSync = (id) => {
    const { values, dtype, resource } = backend.tensorMap.get(id);
    if (!mapNow || values || dtype === "string" || dtype === "complex64") return readSync(id);
    check();
    const bytes = copyNow(backend, resource as GPUBuffer, mapNow);
    void judge();
    if (!bytes) fail("The GPU gave no result.");
    check();
    const numbers = bytes as ArrayBuffer;
    if (dtype === "float32") return new Float32Array(numbers);
    return dtype === "int32" ? new Int32Array(numbers) : Uint8Array.from(new Int32Array(numbers));
  };

  const mostBytes = Math.min(
    device.limits.maxStorageBufferBindingSize,
    device.limits.maxBufferSize,
  );
  const runProgram = backend.runWebGPUProgram.bind(backend);
  backend.runWebGPUProgram = (program, inputs, ...rest) => {
    check();
    for (const shape of [program.outputShape, ...inputs.map((input) => input.shape)]) {
      if (shape.reduce((bytes, size) => bytes * size, BYTES_PER_NUMBER) <= mostBytes) continue;
      throw limitExceeded(
        `A tensor of shape [${shape}] is past the ${Math.floor(mostBytes / 2 ** 20)} MiB that this GPU binds at once. Use smaller batches, or the backend "cpu".`,
      );
    }
    return runProgram(program, inputs, ...rest);
  };
}

/** The stock kernel binds all its terms at once, but a shader has only so many buffers. */
export function addManyInGroups(tf: TensorFlow): void {
  const stock = tf.getKernel("AddN", "webgpu");
  const kernelFunc: KernelFunc = ({ inputs, ...call }) => {
    const backend = call.backend as WebGPUBackend;
    const add = (terms: readonly TensorInfo[]): TensorInfo =>
      // The library passes this kernel's inputs as a list, against its own type.
      stock.kernelFunc({ ...call, inputs: terms as unknown as typeof inputs }) as TensorInfo;
    const terms = inputs as unknown as TensorInfo[];
    const most = backend.device.limits.maxStorageBuffersPerShaderStage - 1;
    let sum = add(terms.slice(0, most));
    for (let at = most; at < terms.length; at += most - 1) {
      const earlier = sum;
      sum = add([earlier, ...terms.slice(at, at + most - 1)]);
      backend.disposeData(earlier.dataId);
    }
    return sum;
  };
  tf.unregisterKernel("AddN", "webgpu");
  tf.registerKernel({ ...stock, kernelFunc });
}
