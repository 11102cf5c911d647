import { LearningBinding } from "../learning/format.js";
import { Binding, GROUP_THREADS } from "../schedule/format.js";
import type { Kernel, LearningKernel } from "../shaders/module.js";
import type { Buffers, Part } from "./buffers.js";
import type { Device, Pipelines } from "./device.js";

/** The work of one submission, and what it reads back. */
export class Commands {
  readonly #device: Device;
  readonly #pipelines: Pipelines;
  readonly #buffers: Buffers;
  readonly #encoder: GPUCommandEncoder;
  readonly #parts: Part[] = [];
  #pass: GPUComputePassEncoder | undefined;

  constructor(device: Device, pipelines: Pipelines, buffers: Buffers) {
    this.#device = device;
    this.#pipelines = pipelines;
    this.#buffers = buffers;
    this.#encoder = device.handle.createCommandEncoder();
  }

  /** For copies, which cannot stand inside a compute pass. */
  get encoder(): GPUCommandEncoder {
    this.#pass?.end();
    this.#pass = undefined;
    return this.#encoder;
  }

  /** @param slot - Where the dispatch finds its own words in the uniform buffer. */
  compute(kernel: Kernel, groups: number, slot: number): void {
    const { layout, kernels } = this.#pipelines.passes;
    this.#dispatch(kernels[kernel], this.#buffers.group(layout, Binding), [slot], groups);
  }

  learn(kernel: LearningKernel, threads: number): void {
    if (threads === 0) return;
    const { layout, kernels } = this.#pipelines.learning;
    this.#dispatch(
      kernels[kernel],
      this.#buffers.group(layout, LearningBinding),
      [],
      Math.ceil(threads / GROUP_THREADS),
    );
  }

  read(part: Part): void {
    this.#parts.push(part);
  }

  /** Submits at once, and resolves when all has been read. */
  submit(): Promise<unknown> {
    const { encoder } = this;
    const parts = this.#parts;
    const bytes = parts.reduce((total, part) => total + part.bytes, 0);
    const groups =
      bytes > 0 && bytes <= this.#device.mostBytes ? [parts] : parts.map((part) => [part]);
    const reads = groups.map((group) => this.#buffers.fetch(encoder, group));
    this.#device.handle.queue.submit([encoder.finish()]);
    return Promise.all(reads.map((read) => read()));
  }

  #dispatch(
    pipeline: GPUComputePipeline,
    group: GPUBindGroup,
    offsets: number[],
    groups: number,
  ): void {
    const height = Math.ceil(groups / this.#device.handle.limits.maxComputeWorkgroupsPerDimension);
    this.#pass ??= this.#encoder.beginComputePass();
    this.#pass.setPipeline(pipeline);
    this.#pass.setBindGroup(0, group, offsets);
    this.#pass.dispatchWorkgroups(Math.ceil(groups / height), height);
  }
}
