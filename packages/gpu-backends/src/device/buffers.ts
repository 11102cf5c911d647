import type { LearningBinding } from "../learning/format.js";
import type { Binding } from "../schedule/format.js";
import { Usage } from "./device.js";

const MAP_FOR_READING = 1;

type BufferName = keyof typeof Binding | keyof typeof LearningBinding | "marked";

const isUniform = (name: string): boolean => name === "dispatch" || name === "call";

/** The start of a buffer, to be read back. What `take` is given is valid only while it runs. */
export interface Part {
  readonly source: GPUBuffer;
  readonly bytes: number;
  take(data: ArrayBuffer, offset: number): void;
}

/** The buffers of one program. They grow on demand and are otherwise reused. */
export class Buffers {
  readonly #device: GPUDevice;
  readonly #bound = new Map<BufferName, GPUBuffer>();
  readonly #idleReaders: GPUBuffer[] = [];
  readonly #groups = new Map<GPUBindGroupLayout, GPUBindGroup>();

  constructor(device: GPUDevice) {
    this.#device = device;
  }

  /** A buffer of at least this size. One that had to grow has lost its contents. */
  reserve(name: BufferName, bytes = 0): GPUBuffer {
    const present = this.#bound.get(name);
    if (present && present.size >= bytes) return present;
    // Work that was already submitted keeps its memory until it is done.
    present?.destroy();
    const usage = Usage.copyTo | (isUniform(name) ? Usage.uniform : Usage.storage | Usage.copyFrom);
    const buffer = this.#device.createBuffer({ label: name, size: Math.max(16, bytes), usage });
    this.#bound.set(name, buffer);
    this.#groups.clear();
    return buffer;
  }

  write(
    name: BufferName,
    words: Uint32Array<ArrayBuffer> | Float32Array<ArrayBuffer>,
    bytes: number = words.byteLength,
  ): void {
    this.#device.queue.writeBuffer(this.reserve(name, bytes), 0, words);
  }

  group(layout: GPUBindGroupLayout, bindings: Partial<Record<BufferName, number>>): GPUBindGroup {
    const known = this.#groups.get(layout);
    if (known) return known;
    const entries = Object.entries(bindings).map(([name, binding]) => {
      const buffer = this.reserve(name as BufferName);
      return { binding, resource: isUniform(name) ? { buffer, size: 16 } : { buffer } };
    });
    const group = this.#device.createBindGroup({ layout, entries });
    this.#groups.set(layout, group);
    return group;
  }

  /** Has the parts copied for one read-back. Call what it returns after submitting the encoder. */
  fetch(encoder: GPUCommandEncoder, parts: readonly Part[]): () => Promise<void> {
    const size = parts.reduce((total, { bytes }) => total + bytes, 0);
    const reader = this.#reader(size);
    let end = 0;
    const placed = parts.map(({ source, bytes, take }) => {
      encoder.copyBufferToBuffer(source, 0, reader, end, bytes);
      end += bytes;
      return { take, offset: end - bytes };
    });
    return async () => {
      try {
        await reader.mapAsync(MAP_FOR_READING, 0, size);
        const data = reader.getMappedRange(0, size);
        for (const { take, offset } of placed) take(data, offset);
      } catch (error) {
        reader.destroy();
        throw error;
      }
      reader.unmap();
      this.#idleReaders.push(reader);
    };
  }

  #reader(size: number): GPUBuffer {
    const idle = this.#idleReaders.pop();
    if (idle && idle.size >= size) return idle;
    idle?.destroy();
    return this.#device.createBuffer({ size, usage: Usage.mapRead | Usage.copyTo });
  }

  /** Frees everything. The next use allocates afresh. */
  release(): void {
    for (const buffer of [...this.#bound.values(), ...this.#idleReaders.splice(0)])
      buffer.destroy();
    this.#bound.clear();
    this.#groups.clear();
  }
}
