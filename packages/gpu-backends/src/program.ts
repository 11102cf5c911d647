import {
  type PassRequest,
  type PassResult,
  type Plan,
  type Program,
  ReferenceProgram,
  type Shard,
} from "@tracta/circuits/backend";
import {
  type Batch,
  batchWords,
  countUnits,
  packBatch,
  packParameters,
  unpackAnswers,
} from "./batch.js";
import { Buffers, type Part } from "./device/buffers.js";
import type { Device, Pipelines } from "./device/device.js";
import { type Layout, layOut } from "./schedule/layout.js";
import { countGroups, type Dispatch, makeSchedule, type Schedule } from "./schedule/schedule.js";

/** A plan on a device. Its schedule and parameters stay there; only rows and answers travel. */
export class GpuProgram implements Program {
  /** The host packs one shard while the device runs another and a third is read back. */
  readonly concurrency = 3;
  readonly #device: Device;
  readonly #pipelines: Pipelines;
  readonly #plan: Plan;
  readonly #batchBytes: number;
  readonly #layout: Layout;
  readonly #schedule: Schedule;
  /** Where each dispatch finds its own words in the uniform buffer. */
  readonly #slots = new Map<Dispatch, number>();
  readonly #buffers: Buffers;
  readonly #exact: ReferenceProgram;
  #parameters: Float64Array = new Float64Array(0);
  #onDevice: "nothing" | "plan" | "parameters" = "nothing";

  static async create(device: Device, plan: Plan, batchBytes: number): Promise<GpuProgram> {
    device.checkSize("The circuit's parameters", 4 * plan.offsets[plan.steps.length]);
    return new GpuProgram(device, await device.pipelines(), plan, batchBytes);
  }

  private constructor(device: Device, pipelines: Pipelines, plan: Plan, batchBytes: number) {
    [this.#device, this.#pipelines, this.#plan] = [device, pipelines, plan];
    this.#batchBytes = Math.min(batchBytes, device.mostBytes);
    this.#layout = layOut(plan);
    this.#schedule = makeSchedule(plan, this.#layout);
    const { words, upward, downward, counting } = this.#schedule;
    device.checkSize("The circuit's connections", words.byteLength);
    const stride = device.handle.limits.minUniformBufferOffsetAlignment;
    for (const dispatch of [...upward, ...downward, ...counting])
      this.#slots.set(dispatch, this.#slots.size * stride);
    this.#buffers = new Buffers(device.handle, pipelines.layout);
    this.#exact = new ReferenceProgram(plan);
  }

  setParameters(parameters: Float64Array): void {
    this.#parameters = parameters;
    this.#exact.setParameters(parameters);
    if (this.#onDevice === "parameters") this.#onDevice = "plan";
  }

  async run(shard: Shard, request: PassRequest): Promise<PassResult> {
    const result = {
      logLikelihoods: new Float64Array(shard.rows),
      counts: request.counts ? new Float32Array(this.#parameters.length) : undefined,
      flows: request.flows?.map((step) => new Float32Array(shard.rows * this.#plan.units[step])),
    };
    const batches = this.#cut(shard, request);
    const doubtful = new Set<number>();
    try {
      // Every batch is queued before anything is awaited, so runs can share the work buffers.
      await this.#device.attempt(() => {
        this.#upload();
        return Promise.all(batches.map(async (batch) => this.#submit(batch, result, doubtful)));
      });
    } catch (error) {
      // A buffer whose allocation failed would spoil every later run.
      this.dispose();
      throw error;
    }
    this.#exact.redo(doubtful, shard, request, result);
    return result;
  }

  dispose(): void {
    this.#buffers.release();
    this.#onDevice = "nothing";
  }

  /** Cuts a shard into as few batches as the device's buffers allow. */
  #cut(shard: Shard, { counts, flows: wanted = [] }: PassRequest): Batch[] {
    const { valueLines, flowLines } = this.#layout;
    const { fixed, perRow } = batchWords(this.#plan, this.#layout, { shard, wanted });
    const lines = counts || wanted.length > 0 ? flowLines : 0;
    const rowBytes =
      4 * Math.max(2 * valueLines, lines, perRow, 2 + countUnits(this.#plan, wanted));
    this.#device.checkSize("The values of one row", 4 * fixed + rowBytes);
    const most = Math.max(1, Math.floor((this.#batchBytes - 4 * fixed) / rowBytes));
    const batches: Batch[] = [];
    for (let start = 0; start < shard.rows; start += most)
      batches.push({ shard, start, rows: Math.min(most, shard.rows - start), wanted });
    return batches;
  }

  #upload(): void {
    if (this.#onDevice === "nothing") {
      const stride = this.#device.handle.limits.minUniformBufferOffsetAlignment;
      const slots = new Uint32Array((this.#slots.size * stride) / 4);
      for (const [{ first, jobs, serial }, offset] of this.#slots)
        slots.set([first, jobs, serial], offset / 4);
      this.#buffers.write("dispatch", slots);
      this.#buffers.write("plan", this.#schedule.words);
    }
    if (this.#onDevice !== "parameters")
      this.#buffers.write("parameters", packParameters(this.#parameters));
    this.#onDevice = "parameters";
  }

  /** Queues a batch as one submission, and reads it back. Counts add up on the device. */
  #submit(batch: Batch, result: PassResult, doubtful: Set<number>): Promise<unknown> {
    const [plan, layout, buffers] = [this.#plan, this.#layout, this.#buffers];
    const { handle, mostBytes } = this.#device;
    const { shard, start, rows, wanted } = batch;
    const { upward, downward, counting } = this.#schedule;
    const descends = result.counts !== undefined || wanted.length > 0;
    const wantedLines = countUnits(plan, wanted);
    const answerBytes = 4 * rows * (2 + wantedLines);
    const countBytes = result.counts?.byteLength ?? 0;

    buffers.write("batch", packBatch(plan, layout, batch, doubtful));
    buffers.reserve("values", 8 * rows * layout.valueLines);
    buffers.reserve("flows", descends ? 4 * rows * layout.flowLines : 0);
    const answers = buffers.reserve("answers", answerBytes);
    const counts = buffers.reserve("counts", countBytes);
    const encoder = handle.createCommandEncoder();
    if (result.counts && start === 0) encoder.clearBuffer(counts);
    this.#encode(encoder, rows, [
      ...upward,
      ...(descends ? downward : []),
      ...(result.counts ? counting : []),
      { kernel: "answer", first: 0, jobs: 1 + wantedLines, serial: 1 },
    ]);

    const parts: Part[] = [
      {
        source: answers,
        bytes: answerBytes,
        take: (data) => unpackAnswers(plan, batch, data, result),
      },
    ];
    if (countBytes > 0 && start + rows === shard.rows) {
      const take = (data: ArrayBuffer, offset: number): void =>
        result.counts?.set(new Float32Array(data, offset, countBytes / 4));
      parts.push({ source: counts, bytes: countBytes, take });
    }
    const together = answerBytes + countBytes <= mostBytes;
    const reads = (together ? [parts] : parts.map((part) => [part])).map((group) =>
      buffers.fetch(encoder, group),
    );
    handle.queue.submit([encoder.finish()]);
    return Promise.all(reads.map((read) => read()));
  }

  #encode(encoder: GPUCommandEncoder, rows: number, dispatches: readonly Dispatch[]): void {
    const widest = this.#device.handle.limits.maxComputeWorkgroupsPerDimension;
    const { group } = this.#buffers;
    const pass = encoder.beginComputePass();
    for (const dispatch of dispatches) {
      const groups = countGroups(dispatch, rows);
      const height = Math.ceil(groups / widest);
      pass.setPipeline(this.#pipelines.kernels[dispatch.kernel]);
      pass.setBindGroup(0, group, [this.#slots.get(dispatch) ?? 0]);
      pass.dispatchWorkgroups(Math.ceil(groups / height), height);
    }
    pass.end();
  }
}
