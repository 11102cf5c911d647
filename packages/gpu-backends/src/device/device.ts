import { messageOf, TractaError } from "@tracta/core";
import { LearningBinding } from "../learning/format.js";
import { Binding } from "../schedule/format.js";
import {
  KERNELS,
  type Kernel,
  LEARNING_KERNELS,
  LEARNING_SOURCE,
  type LearningKernel,
  SOURCE,
} from "../shaders/module.js";

/** The standard's flags. Dawn does not make them global in Node. */
export const Usage = { mapRead: 1, copyFrom: 4, copyTo: 8, uniform: 64, storage: 128 } as const;
const COMPUTE_STAGE = 4;

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|basic render|\bwarp\b/i;
const SCOPES = ["validation", "internal", "out-of-memory"] as const;

interface Module<Name extends string> {
  readonly layout: GPUBindGroupLayout;
  readonly kernels: Readonly<Record<Name, GPUComputePipeline>>;
}

export interface Pipelines {
  readonly passes: Module<Kernel>;
  readonly learning: Module<LearningKernel>;
}

/** A WebGPU device, its pipelines, and what has gone wrong with it. */
export class Device {
  readonly handle: GPUDevice;
  readonly name: string;
  readonly software: boolean;
  /** The most bytes in a buffer that a kernel reads or writes. */
  readonly mostBytes: number;
  #lost: string | undefined;
  #starved: string | undefined;
  #pipelines: Promise<Pipelines> | undefined;

  private constructor(handle: GPUDevice, info: GPUAdapterInfo) {
    const { maxBufferSize, maxStorageBufferBindingSize } = handle.limits;
    const maker = `${info.vendor} ${info.architecture}`.trim();
    this.handle = handle;
    this.name = info.description || maker || "an unnamed adapter";
    this.software = info.isFallbackAdapter || SOFTWARE.test(`${maker} ${info.description}`);
    this.mostBytes = Math.min(maxBufferSize, maxStorageBufferBindingSize, 2 ** 31);
    void handle.lost.then(({ message, reason }) => {
      this.#lost = `The GPU device was lost (${messageOf(message || reason)}). Load the model again, or use a CPU backend.`;
    });
  }

  static async open(gpu: GPU): Promise<Device> {
    try {
      const adapter = await gpu.requestAdapter({ powerPreference: "high-performance" });
      if (!adapter) throw new Error("there is no adapter");
      const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
      const requiredLimits = { maxBufferSize, maxStorageBufferBindingSize };
      return new Device(await adapter.requestDevice({ requiredLimits }), adapter.info);
    } catch (cause) {
      throw new TractaError(
        "unavailable",
        `WebGPU gives no device here (${messageOf(cause)}). Check the graphics driver, or use a CPU backend.`,
        { cause },
      );
    }
  }

  /** Why the device is not to be relied on, once it was lost or has run out of memory. */
  get failure(): string | undefined {
    return this.#lost ?? this.#starved;
  }

  get isLost(): boolean {
    return this.#lost !== undefined;
  }

  /** One set of pipelines serves every plan, as a plan is data to the kernels. */
  pipelines(): Promise<Pipelines> {
    this.#pipelines ??= this.attempt(() => this.#compile());
    return this.#pipelines;
  }

  /**
   * Turns whatever goes wrong in some calls to the device into a `TractaError`. WebGPU would go on
   * in silence, with zeros for results. `work` must make its calls before it first waits.
   */
  async attempt<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#lost) throw new TractaError("unavailable", this.#lost);
    for (const scope of SCOPES) this.handle.pushErrorScope(scope);
    const outcome = Promise.allSettled([(async () => work())()]);
    const [starved, ...others] = await Promise.all(
      SCOPES.map(() => this.handle.popErrorScope().catch(() => null)),
    );
    const [settled] = await outcome;
    const fault = starved ?? others.find((error) => error);
    if (!fault && settled.status === "fulfilled" && !this.#lost) return settled.value;

    const cause = settled.status === "rejected" ? settled.reason : undefined;
    if (cause instanceof TractaError) throw cause;
    // A mapping fails a moment before the loss that caused it is announced.
    await new Promise((resume) => setTimeout(resume));
    if (this.#lost) throw new TractaError("unavailable", this.#lost, { cause });
    if (starved) {
      this.#starved =
        'The GPU ran out of memory. Lower "batchBytes", fit a smaller model, or use a CPU backend.';
      throw new TractaError("limit-exceeded", this.#starved, { cause: starved });
    }
    throw new TractaError(
      "unavailable",
      `The GPU refused the work (${messageOf(fault?.message ?? cause)}). Use a CPU backend.`,
      { cause: fault ?? cause },
    );
  }

  /** Refuses what the device cannot hold. `what` completes "... need 3 MiB". */
  checkSize(what: string, bytes: number): void {
    if (bytes <= this.mostBytes) return;
    const [needed, offered] = [bytes, this.mostBytes].map((size) => (size / 2 ** 20).toFixed(1));
    throw new TractaError(
      "limit-exceeded",
      `${what} need ${needed} MiB, but this GPU's buffers hold ${offered} MiB. Use a smaller model or a CPU backend.`,
    );
  }

  async #compile(): Promise<Pipelines> {
    const [passes, learning] = await Promise.all([
      this.#compileModule(SOURCE, KERNELS, Binding, ["plan", "parameters", "batch"]),
      this.#compileModule(LEARNING_SOURCE, LEARNING_KERNELS, LearningBinding, [
        "recipes",
        "flows",
        "counts",
      ]),
    ]);
    return { passes, learning };
  }

  async #compileModule<Name extends string>(
    code: string,
    names: readonly Name[],
    bindings: Readonly<Record<string, number>>,
    readOnly: readonly string[],
  ): Promise<Module<Name>> {
    const { handle } = this;
    function bufferOf(name: string): GPUBufferBindingLayout {
      if (bindings[name] === 0) return { type: "uniform", hasDynamicOffset: name === "dispatch" };
      return { type: readOnly.includes(name) ? "read-only-storage" : "storage" };
    }
    const layout = handle.createBindGroupLayout({
      entries: Object.entries(bindings).map(([name, binding]) => ({
        binding,
        buffer: bufferOf(name),
        visibility: COMPUTE_STAGE,
      })),
    });
    const module = handle.createShaderModule({ code });
    const pipelineLayout = handle.createPipelineLayout({ bindGroupLayouts: [layout] });
    const compiled = names.map(async (entryPoint) => {
      const descriptor = { layout: pipelineLayout, compute: { module, entryPoint } };
      return [entryPoint, await handle.createComputePipelineAsync(descriptor)];
    });
    return { layout, kernels: Object.fromEntries(await Promise.all(compiled)) };
  }
}
