import { createHash, randomUUID } from "node:crypto";
import type { TrainResult } from "@tracta/circuits";
import type {
  Backend,
  Executor,
  PassRequest,
  PassResult,
  Plan,
  Program,
  Shard,
  Trainers,
} from "@tracta/circuits/backend";
import type { ClusterOptions } from "../options.js";
import { Dispatcher } from "./dispatcher.js";

/** Rows times parameters, below which a shard is done here sooner than it is sent. */
const WORTH_SENDING = 1e5;
/** About the pairs of cells that one job counts. */
const PAIRS_PER_JOB = 2e7;

function nameOf(
  shape: readonly number[],
  arrays: readonly (NodeJS.ArrayBufferView | undefined)[],
): string {
  const hash = createHash("sha256").update(
    String([...shape, ...arrays.map((array) => array?.byteLength)]),
  );
  for (const array of arrays) if (array) hash.update(array);
  return hash.digest("base64url");
}

class RemoteProgram implements Program {
  readonly #name = randomUUID();
  #parameters: Float64Array = new Float64Array();
  #version = 0;
  #local: Promise<Program> | undefined;
  #localVersion = 0;

  constructor(
    readonly dispatcher: Dispatcher,
    readonly backend: Backend,
    readonly plan: Plan,
  ) {}

  get concurrency(): number {
    return this.dispatcher.concurrency;
  }

  setParameters(parameters: Float64Array): void {
    this.dispatcher.release(`${this.#name}-${this.#version++}`);
    this.#parameters = parameters;
  }

  async run(shard: Shard, request: PassRequest): Promise<PassResult> {
    const { supplied, gaussians, ...rows } = shard;
    let size = this.#parameters.length;
    for (const { parameters } of gaussians?.values() ?? []) size += parameters.length;
    if (shard.rows * size < WORTH_SENDING) return this.#runHere(shard, request);
    const work = {
      kind: "pass",
      backend: this.backend.name,
      request,
      plan: this.#name,
      parameters: `${this.#name}-${this.#version}`,
      supplied: supplied.size > 0 || gaussians ? randomUUID() : undefined,
    } as const;
    const blobs = new Map<string, unknown>([
      [work.plan, this.plan],
      [work.parameters, this.#parameters],
    ]);
    if (work.supplied) blobs.set(work.supplied, { supplied, gaussians });
    try {
      return (await this.dispatcher.run({
        work,
        blobs,
        rows: [nameOf([rows.rows, rows.codes.length], [rows.codes, rows.weights]), rows],
      })) as PassResult;
    } finally {
      if (work.supplied) this.dispatcher.release(work.supplied);
    }
  }

  dispose(): void {
    for (const name of [this.#name, `${this.#name}-${this.#version}`])
      this.dispatcher.release(name);
    void this.#local?.then((program) => program.dispose?.());
  }

  async #runHere(shard: Shard, request: PassRequest): Promise<PassResult> {
    this.#local ??= Promise.resolve(this.backend.prepare(this.plan));
    const program = await this.#local;
    if (this.#localVersion !== this.#version) program.setParameters(this.#parameters);
    this.#localVersion = this.#version;
    return program.run(shard, request);
  }
}

const trainersOf = (dispatcher: Dispatcher, backend: string): Trainers => ({
  async count() {
    await dispatcher.ready();
    return dispatcher.workers;
  },
  async train(circuit, rows, { validation, signal, ...options }) {
    const work = { kind: "train", backend, circuit: randomUUID(), options } as const;
    const blobs = new Map([[work.circuit, circuit]]);
    try {
      // Under a name of their own, the rows draw the run to no worker that is busy with them.
      const result = await dispatcher.run({
        work,
        blobs,
        signal,
        rows: [randomUUID(), { rows, validation }],
      });
      const { circuit: trained, ...outcome } = result as TrainResult;
      return { ...outcome, circuit: { variables: circuit.variables, blocks: trained.blocks } };
    } finally {
      dispatcher.release(work.circuit);
    }
  },
});

export const clusterExecutor = (options: ClusterOptions): Executor => ({
  start(backend) {
    const dispatcher = new Dispatcher(options);
    let checked: Promise<unknown> | undefined;
    return {
      name: backend.name,
      // The other abilities serve questions, which are not worth a trip.
      abilities: backend.abilities?.filter((ability) => ability === "gaussians"),
      async prepare(plan) {
        checked ??= dispatcher.ready();
        await checked;
        return new RemoteProgram(dispatcher, backend, plan);
      },
      trainers: trainersOf(dispatcher, backend.name),
      async pairStrengths(columns, task) {
        const rows = [
          nameOf(
            columns.map(({ count }) => count),
            columns.map(({ levels }) => levels),
          ),
          columns,
        ] as const;
        const before = (column: number): number => (column * (column - 1)) / 2;
        const strengths = new Float64Array(before(columns.length));
        // Each job pays for reading all the columns, so there are not many more than threads.
        await dispatcher.ready();
        const jobs = Math.max(
          1,
          Math.min(
            dispatcher.concurrency,
            Math.round((strengths.length * columns[0].levels.length) / PAIRS_PER_JOB),
          ),
        );
        const edge = (job: number): number => Math.round(columns.length * Math.sqrt(job / jobs));
        await Promise.all(
          Array.from({ length: jobs }, async (_, job) => {
            const part = await dispatcher.run({
              rows,
              blobs: new Map(),
              work: { kind: "pairs", from: edge(job), to: edge(job + 1) },
            });
            strengths.set(part as Float64Array, before(edge(job)));
            await task.pause();
          }),
        );
        return strengths;
      },
      close: () => dispatcher.close(),
    };
  },
});
