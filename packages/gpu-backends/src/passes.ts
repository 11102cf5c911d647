import type { PassRequest, PassResult, Plan, Shard } from "@tracta/circuits/backend";
import {
  type Batch,
  batchWords,
  countUnits,
  packBatch,
  packParameters,
  unpackAnswers,
} from "./batch.js";
import { Buffers } from "./device/buffers.js";
import { Commands } from "./device/commands.js";
import type { Device, Pipelines } from "./device/device.js";
import { Contents } from "./learning/format.js";
import type { Recipes } from "./learning/recipes.js";
import { type Layout, layOut } from "./schedule/layout.js";
import { countGroups, type Dispatch, makeSchedule, type Schedule } from "./schedule/schedule.js";

export interface Verdict {
  /** The rows that the device cannot hold. */
  readonly doubtful: Set<number>;
  /** False if float32 was too coarse for a Gaussian. */
  isSound: boolean;
}

/** Adds to the work of a batch, after its counts. */
type Sequel = (commands: Commands, isFirst: boolean, isLast: boolean) => void;

/** A plan on a device. Its schedule and parameters stay there; only rows and answers travel. */
export class Passes {
  readonly layout: Layout;
  readonly buffers: Buffers;
  readonly #device: Device;
  readonly #pipelines: Pipelines;
  readonly #plan: Plan;
  readonly #batchBytes: number;
  readonly #schedule: Schedule;
  /** Where each dispatch finds its own words in the uniform buffer. */
  readonly #slots = new Map<Dispatch, number>();
  #parameters: Float64Array = new Float64Array(0);
  #onDevice: "nothing" | "plan" | "parameters" = "nothing";
  #recipes: Recipes | undefined;

  constructor(device: Device, pipelines: Pipelines, plan: Plan, batchBytes: number) {
    this.#device = device;
    this.#pipelines = pipelines;
    this.#plan = plan;
    this.#batchBytes = Math.min(batchBytes, device.mostBytes);
    this.layout = layOut(plan);
    this.#schedule = makeSchedule(plan, this.layout);
    const { words, upward, downward, counting } = this.#schedule;
    device.checkSize("The circuit's connections", words.byteLength);
    const stride = device.handle.limits.minUniformBufferOffsetAlignment;
    for (const dispatch of [...upward, ...downward, ...counting])
      this.#slots.set(dispatch, this.#slots.size * stride);
    this.buffers = new Buffers(device.handle);
  }

  setParameters(parameters: Float64Array): void {
    this.#parameters = parameters;
    if (this.#onDevice === "parameters") this.#onDevice = "plan";
  }

  release(): void {
    this.buffers.release();
    this.#onDevice = "nothing";
    this.#recipes = undefined;
  }

  /** Fills those parts of `result` that it has. Counts that it has no room for stay on the device. */
  async run(
    shard: Shard,
    request: PassRequest,
    result: PassResult,
    recipes?: Recipes,
    sequel?: Sequel,
  ): Promise<Verdict> {
    const verdict = { doubtful: new Set<number>(), isSound: true };
    const batches = this.#cut(shard, request);
    const works = batches.map((batch, at) => (commands: Commands) => {
      if (at === 0) this.#upload(recipes);
      this.#encode(commands, batch, request, result, verdict);
      sequel?.(commands, at === 0, at === batches.length - 1);
    });
    await this.submit(...works);
    return verdict;
  }

  /** Makes a submission of each work. All are queued before anything is awaited, so they can share buffers. */
  async submit(...works: ((commands: Commands) => void)[]): Promise<void> {
    const submitOne = async (work: (typeof works)[number]): Promise<unknown> => {
      const commands = new Commands(this.#device, this.#pipelines, this.buffers);
      work(commands);
      return commands.submit();
    };
    try {
      await this.#device.attempt(() => Promise.all(works.map(submitOne)));
    } catch (error) {
      // A buffer whose allocation failed would spoil every later run.
      this.release();
      throw error;
    }
  }

  /** Cuts a shard into as few batches as the device's buffers allow. */
  #cut(shard: Shard, { counts, flows: wanted = [] }: PassRequest): Batch[] {
    const { valueLines, flowLines } = this.layout;
    const { fixed, perRow, computed } = batchWords(this.#plan, this.layout, { shard, wanted });
    const lines = counts || wanted.length > 0 ? flowLines : 0;
    const rowBytes =
      4 * Math.max(2 * valueLines, lines, perRow + computed, 2 + countUnits(this.#plan, wanted));
    this.#device.checkSize("The values of one row", 4 * fixed + rowBytes);
    const most = Math.max(1, Math.floor((this.#batchBytes - 4 * fixed) / rowBytes));
    const batches: Batch[] = [];
    for (let start = 0; start < shard.rows; start += most)
      batches.push({ shard, start, rows: Math.min(most, shard.rows - start), wanted });
    return batches;
  }

  #upload(recipes?: Recipes): void {
    const { buffers } = this;
    if (this.#onDevice === "nothing") {
      const stride = this.#device.handle.limits.minUniformBufferOffsetAlignment;
      const slots = new Uint32Array((this.#slots.size * stride) / 4);
      for (const [{ first, jobs, serial }, offset] of this.#slots)
        slots.set([first, jobs, serial], offset / 4);
      buffers.write("dispatch", slots);
      buffers.write("plan", this.#schedule.words);
    }
    if (this.#onDevice !== "parameters")
      buffers.write("parameters", packParameters(this.#parameters));
    this.#onDevice = "parameters";
    if (!recipes || recipes === this.#recipes) return;
    buffers.write("recipes", recipes.words);
    buffers.write("state", recipes.state);
    buffers.reserve("partials", 4 * recipes.partialWords);
    this.#recipes = recipes;
  }

  /** One batch's passes and its read-back. Counts add up on the device. */
  #encode(
    commands: Commands,
    batch: Batch,
    request: PassRequest,
    result: PassResult,
    verdict: Verdict,
  ): void {
    const { layout, buffers } = this;
    const plan = this.#plan;
    const { shard, start, rows, wanted } = batch;
    const { upward, downward, counting } = this.#schedule;
    const descends = request.counts || wanted.length > 0;
    const wantedLines = countUnits(plan, wanted);
    const answerBytes = 4 * rows * (2 + wantedLines);
    const countBytes = request.counts ? 4 * this.#parameters.length : 0;

    const words = packBatch(plan, layout, batch, verdict.doubtful, this.#recipes);
    buffers.write(
      "batch",
      words,
      words.byteLength + 4 * rows * batchWords(plan, layout, batch).computed,
    );
    buffers.reserve("values", 8 * rows * layout.valueLines);
    buffers.reserve("flows", descends ? 4 * rows * layout.flowLines : 0);
    const answers = buffers.reserve("answers", answerBytes);
    const counts = buffers.reserve("counts", countBytes);
    if (request.counts && start === 0) commands.encoder.clearBuffer(counts);
    if (shard.gaussians)
      commands.learn("gaussianValues", rows * (this.#recipes?.words[Contents.normalCount] ?? 0));
    const dispatches: Dispatch[] = [
      ...upward,
      ...(descends ? downward : []),
      ...(request.counts ? counting : []),
      { kernel: "answer", first: 0, jobs: 1 + wantedLines, serial: 1 },
    ];
    for (const dispatch of dispatches)
      commands.compute(
        dispatch.kernel,
        countGroups(dispatch, rows),
        this.#slots.get(dispatch) ?? 0,
      );

    commands.read({
      source: answers,
      bytes: answerBytes,
      take: (data) => unpackAnswers(plan, batch, data, result),
    });
    if (result.counts && countBytes > 0 && start + rows === shard.rows) {
      const take = (data: ArrayBuffer, offset: number): void =>
        result.counts?.set(new Float32Array(data, offset, countBytes / 4));
      commands.read({ source: counts, bytes: countBytes, take });
    }
    if (!shard.gaussians) return;
    const take = (data: ArrayBuffer, offset: number): void => {
      verdict.isSound &&= new Float32Array(data, offset, 1)[0] === 0;
    };
    commands.read({ source: buffers.reserve("state"), bytes: 4, take });
  }
}
