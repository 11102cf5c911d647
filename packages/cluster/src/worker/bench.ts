/** Does jobs, with their rows and programs kept from one to the next. */
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { deserialize } from "node:v8";
import { type Circuit, createEngine, type TrainResult } from "@tracta/circuits";
import {
  Backend,
  Executor,
  type LevelledColumn,
  type PassResult,
  type Plan,
  type Program,
  type Shard,
} from "@tracta/circuits/backend";
import { messageOf, option, type Registry, TractaError } from "@tracta/core";
import { PairCounts } from "@tracta/structure-learning/pairs";
import type { Connection } from "../connection.js";
import {
  type Job,
  KEYS,
  type LeafInputs,
  type PairWork,
  type PassWork,
  type Reply,
  type StoredRows,
  type TrainingRows,
  type TrainWork,
} from "../protocol.js";
import { Cache } from "./cache.js";
import { checkPass, checkPlan, checkRows, demand } from "./checks.js";

/** The coordinator answers this by storing the blob again. */
export class MissingBlob extends Error {}

/** A program holds its parameters, their float32 copy and the counts, for each thread. */
const BYTES_PER_PARAMETER = 20;

const WATCH_MILLISECONDS = 100;

/** About ten milliseconds of counting pairs. */
const CELLS_PER_SLICE = 5e6;

/** A program that takes new parameters only between runs, as a late duplicate may ask for old ones. */
class HeldProgram {
  #version = "";
  #gate: Promise<unknown> = Promise.resolve();
  readonly #running = new Set<Promise<unknown>>();

  constructor(
    readonly plan: Plan,
    readonly cells: Int32Array,
    readonly program: Program,
  ) {}

  async run(work: PassWork, shard: Shard, fetch: () => Promise<unknown>): Promise<PassResult> {
    const started = this.#gate.then(async () => {
      if (this.#version !== work.parameters) {
        const [parameters] = await Promise.all([fetch(), Promise.allSettled(this.#running)]);
        demand(
          parameters instanceof Float64Array && parameters.length === this.plan.offsets.at(-1),
          "parameters",
        );
        this.program.setParameters(parameters);
        this.#version = work.parameters;
      }
      const result = this.program
        .run(shard, work.request)
        .finally(() => this.#running.delete(result));
      this.#running.add(result);
      return { result };
    });
    this.#gate = started.catch(() => undefined);
    return (await started).result;
  }

  dispose(): void {
    void this.#gate
      .then(() => Promise.allSettled(this.#running))
      .then(() => this.program.dispose?.());
  }
}

export interface BenchOptions {
  readonly registry: Registry;
  readonly threads: number;
  readonly cacheBytes: number;
  readonly folder?: string;
  log(message: string): void;
}

export class Bench {
  readonly cache: Cache;
  readonly #backends = new Map<string, Promise<ReturnType<Executor["start"]>>>();
  #lastTurn: Promise<void> = Promise.resolve();

  constructor(
    readonly redis: Connection,
    readonly options: BenchOptions,
  ) {
    this.cache = new Cache(options.cacheBytes);
  }

  do(job: Job): Promise<Reply["result"]> {
    const { work } = job;
    if (work.kind === "train") return this.#train(job, work);
    return work.kind === "pairs" ? this.#countPairs(job, work) : this.#pass(job, work);
  }

  async close(): Promise<void> {
    this.cache.clear();
    await Promise.allSettled(
      [...this.#backends.values()].map(async (backend) => (await backend).close?.()),
    );
  }

  /** Resolves in a turn of the event loop of its own, however many jobs wait for one. */
  #turn(): Promise<void> {
    this.#lastTurn = this.#lastTurn.then(() => setImmediate());
    return this.#lastTurn;
  }

  async #fetch<Value>({ run, rows, onDisk }: Job, name: string): Promise<[Value, number]> {
    const { folder = "" } = this.options;
    const unreadable = (cause?: unknown): never => {
      throw new TractaError(
        "file-error",
        `This run keeps its shards in a shared folder, which the worker cannot read${cause ? ` (${messageOf(cause)})` : ""}. Start it with ${option("folder")}.`,
      );
    };
    const bytes =
      !onDisk || name !== rows
        ? await this.redis.getBuffer(KEYS.blob(run, name))
        : folder
          ? await readFile(join(folder, run, name)).catch(unreadable)
          : unreadable();
    if (!bytes) throw new MissingBlob(name);
    return [deserialize(bytes), bytes.length];
  }

  /** The coordinator's backend, so that the bits agree, or else the best here. */
  #backend(name: string): Promise<Backend> {
    const { registry, threads, log } = this.options;
    const start = async (): Promise<ReturnType<Executor["start"]>> => {
      const plain = await registry.get(Backend, name).catch(() => registry.choose(Backend));
      if (plain.name !== name)
        log(
          `The backend ${name} is not available here, so ${plain.name} stands in. It rounds differently.`,
        );
      return threads > 1
        ? (await registry.get(Executor, "threads")).start(plain, { threads })
        : plain;
    };
    const backend = this.#backends.get(name) ?? start();
    this.#backends.set(name, backend);
    return backend;
  }

  async #pass(job: Job, work: PassWork): Promise<PassResult> {
    const { rows, highest } = await this.cache.get(`rows ${job.rows}`, async () => {
      const [stored, bytes] = await this.#fetch<StoredRows>(job, job.rows);
      return [{ rows: stored, highest: checkRows(stored) }, bytes];
    });
    const { supplied, gaussians }: LeafInputs = work.supplied
      ? (await this.#fetch<LeafInputs>(job, work.supplied))[0]
      : { supplied: new Map() };
    const held = await this.cache.get(`plan ${work.plan}`, async () => {
      const [plan, bytes] = await this.#fetch<Plan>(job, work.plan);
      const cells = checkPlan(plan);
      const program = await (await this.#backend(work.backend)).prepare(plan);
      return [
        new HeldProgram(plan, cells, program),
        this.options.threads *
          (2 ** 20 + 4 * bytes + BYTES_PER_PARAMETER * (plan.offsets.at(-1) as number)),
      ];
    });
    const shard = { ...rows, supplied, gaussians };
    if (gaussians && !(await this.#backend(work.backend)).abilities?.includes("gaussians"))
      throw new TractaError("unavailable", "It has no kernels for Gaussians. Allow WebAssembly.");
    checkPass(held.plan, held.cells, highest, shard, work.request);
    return held.run(work, shard, async () => (await this.#fetch(job, work.parameters))[0]);
  }

  /** The engine checks the circuit, the rows and the options, as it does anyone's. */
  async #train(job: Job, work: TrainWork): Promise<TrainResult> {
    const [{ rows, validation }] = await this.#fetch<TrainingRows>(job, job.rows);
    const [circuit] = await this.#fetch<Circuit>(job, work.circuit);
    const { name: backend } = await this.#backend(work.backend);
    // A batch is two shards, so more threads would idle.
    const engine = await createEngine({
      registry: this.options.registry,
      backend,
      threads: Math.min(2, this.options.threads),
    });
    const giveUp = new AbortController();
    const watch = setInterval(async () => {
      const isWanted = await this.redis.exists(KEYS.blob(job.run, work.circuit)).catch(() => true);
      if (!isWanted) giveUp.abort();
    }, WATCH_MILLISECONDS);
    try {
      return await engine.train(circuit, rows, {
        ...work.options,
        validation,
        signal: giveUp.signal,
      });
    } catch (error) {
      throw giveUp.signal.aborted ? new MissingBlob(work.circuit) : error;
    } finally {
      clearInterval(watch);
      await engine.close();
    }
  }

  async #countPairs(job: Job, { from, to }: PairWork): Promise<Float64Array> {
    const columns = await this.cache.get(`levels ${job.rows}`, () =>
      this.#fetch<LevelledColumn[]>(job, job.rows),
    );
    demand(Array.isArray(columns) && columns.length > 0 && to <= columns.length, "columns");
    demand(
      columns.every(
        ({ count, levels }) =>
          Number.isInteger(count) &&
          count > 0 &&
          count < 256 &&
          levels instanceof Uint8Array &&
          levels.length === columns[0].levels.length,
      ),
      "columns",
    );
    // In slices, between which this thread sends its heartbeats.
    const before = (column: number): number => (column * (column - 1)) / 2;
    const strengths = new Float64Array(before(to) - before(from));
    const slice = Math.max(1, Math.floor(CELLS_PER_SLICE / (to * columns[0].levels.length)));
    const pairs = new PairCounts(columns);
    for (let b = from; b < to; b++) {
      if ((b - from) % slice === 0) await this.#turn();
      for (let a = 0, at = before(b) - before(from); a < b; a++)
        strengths[at++] = pairs.strength(a, b);
    }
    return strengths;
  }
}
