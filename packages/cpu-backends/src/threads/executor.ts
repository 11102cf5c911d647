import {
  type Backend,
  type Executor,
  type PassRequest,
  type PassResult,
  type Plan,
  type Program,
  type Shard,
  Step,
} from "@tracta/circuits/backend";
import { countCores } from "#threads";
import { type BackendRecipe, recipeOf } from "../backends.js";
import { type Member, Pool } from "./pool.js";
import type { WorkerSource } from "./protocol.js";
import { Starters } from "./starters.js";

/** In multiply-adds: a shard below this is done sooner than it is sent. */
const WORTH_SENDING = 1.5e7;
/** In multiply-adds: about what could be done in the time that workers take to start. */
const WORTH_STARTING = 2e9;
/** In multiply-adds of a matrix product: what a Gaussian unit costs beside its quadratic form. */
const GAUSSIAN_UNIT_WORK = 200;
/** Each worker holds its own copy of a model, so many cores are used only when asked for. */
const MOST_BY_DEFAULT = 8;

/** What the programs of one engine share. */
interface Crew {
  readonly backend: Backend;
  readonly recipe: BackendRecipe;
  readonly pool: Pool;
  readonly starters: Starters;
  workSeen: number;
  programs: number;
}

/** Runs each shard here or on a worker. The same kernels give the same bits in either place. */
class ThreadedProgram implements Program {
  readonly concurrency: number;
  readonly #crew: Crew;
  readonly #plan: Plan;
  readonly #id: number;
  readonly #rowWork: number;
  #parameters: Float64Array = new Float64Array(0);
  #version = 0;
  #local: Promise<Program> | undefined;
  #localVersion = 0;
  #shared: Float64Array | undefined;
  #sharedVersion = 0;

  constructor(crew: Crew, plan: Plan) {
    [this.#crew, this.#plan, this.#id] = [crew, plan, crew.programs++];
    this.concurrency = 2 * crew.pool.size;
    const { steps, offsets, units } = plan;
    this.#rowWork = steps.reduce(
      (total, kind, step) =>
        total + 8 * units[step] + (kind === Step.sum ? offsets[step + 1] - offsets[step] : 0),
      0,
    );
  }

  setParameters(parameters: Float64Array): void {
    this.#parameters = parameters;
    this.#version++;
  }

  async run(shard: Shard, request: PassRequest): Promise<PassResult> {
    const crew = this.#crew;
    let rowWork = this.#rowWork;
    for (const [step, { parameters }] of shard.gaussians ?? [])
      rowWork += 2 * parameters.length + GAUSSIAN_UNIT_WORK * this.#plan.units[step];
    const work = shard.rows * rowWork * (request.counts ? 3 : 1);
    if (work >= WORTH_SENDING) crew.workSeen += work;
    while (work >= WORTH_SENDING && crew.workSeen >= WORTH_STARTING) {
      const starter = await crew.starters.current();
      if (!starter) break;
      let member: Member | undefined;
      try {
        member = crew.pool.pick(starter);
        return await this.#send(member, shard, request);
      } catch (error) {
        if (member?.proven || crew.starters.proven) throw error;
        await member?.stop();
        crew.starters.giveUp(starter, error);
      } finally {
        crew.starters.proven ||= member?.proven === true;
      }
    }
    this.#local ??= Promise.resolve(crew.backend.prepare(this.#plan));
    const program = await this.#local;
    if (this.#localVersion !== this.#version) program.setParameters(this.#parameters);
    this.#localVersion = this.#version;
    return program.run(shard, request);
  }

  dispose(): void {
    for (const member of this.#crew.pool.members) member.forget(this.#id);
  }

  #send(member: Member, shard: Shard, request: PassRequest): Promise<PassResult> {
    const known = member.versions.get(this.#id);
    member.versions.set(this.#id, this.#version);
    return member.run({
      ...{ program: this.#id, shard, request },
      setUp: known === undefined ? { recipe: this.#crew.recipe, plan: this.#plan } : undefined,
      parameters: known === this.#version ? undefined : this.#share(),
    });
  }

  /** One copy for all workers where memory can be shared; a page needs special headers for that. */
  #share(): Float64Array {
    if (typeof SharedArrayBuffer === "undefined") return this.#parameters;
    this.#shared ??= new Float64Array(new SharedArrayBuffer(this.#parameters.byteLength));
    if (this.#sharedVersion !== this.#version) this.#shared.set(this.#parameters);
    this.#sharedVersion = this.#version;
    return this.#shared;
  }
}

/** Spreads the `wasm` and `native` backends over workers. Other backends stay as they are. */
export function threadExecutor(embedded?: WorkerSource): Executor {
  const starters = new Starters(embedded);
  return {
    start(backend, { threads }) {
      const recipe = recipeOf(backend);
      const pool = new Pool(threads ?? Math.min(MOST_BY_DEFAULT, countCores()));
      if (!recipe || pool.size === 1) return backend;
      const crew: Crew = { backend, recipe, pool, starters, workSeen: 0, programs: 0 };
      return {
        name: backend.name,
        abilities: backend.abilities,
        prepare: (plan) => new ThreadedProgram(crew, plan),
        close: () => pool.close(),
      };
    },
  };
}
