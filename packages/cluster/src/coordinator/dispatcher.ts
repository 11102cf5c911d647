/** Gets each piece of work done exactly once, by whichever workers there are. */
import { messageOf, TractaError, warnOnConsole } from "@tracta/core";
import { addressOf } from "../connection.js";
import type { ClusterOptions, Traffic } from "../options.js";
import { BEAT_MILLISECONDS, type Job, type Presence, RELEASE, type Reply } from "../protocol.js";
import { Link } from "./link.js";

export interface Errand {
  readonly work: Job["work"];
  /** The blob that workers keep, under a name that follows from its contents. */
  readonly rows: readonly [name: string, value: unknown];
  /** The others, by name. */
  readonly blobs: ReadonlyMap<string, unknown>;
  /** Gives up an errand whose rows no other one shares. */
  readonly signal?: AbortSignal;
}

interface Pending extends Errand {
  readonly id: number;
  resolve(result: Reply["result"]): void;
  reject(error: Error): void;
  worker?: string;
  jobId?: string;
  /** Whether it went without its rows, since the worker should have them. */
  light?: boolean;
  attempts: number;
  /** The watches in a row at which it was under way. */
  watches: number;
}

/** Jobs under way for each thread, so that no worker waits for the coordinator. */
const WINDOW = 4;
/** A shard leaves the worker that holds it only for one whose backlog is shorter by this many for each thread. */
const IMBALANCE = 3;
const MOST_ATTEMPTS = 20;
const FIRST_WAIT_MILLISECONDS = 3000;
/** An idle run lets go of Redis, so that it keeps no process alive. */
const IDLE_MILLISECONDS = 500;

export class Dispatcher {
  readonly #pending = new Map<number, Pending>();
  /** By the name of some rows, the worker that last had them. */
  readonly #holders = new Map<string, string>();
  /** Workers whose cache has proved too small. They get their rows with every job. */
  readonly #forgetful = new Set<string>();
  readonly #traffic = { jobs: 0, resent: 0, rowBytes: 0, parameterBytes: 0, replyBytes: 0 };
  #workers = new Map<string, Presence>();
  #opening: Promise<Link> | undefined;
  #link: Link | undefined;
  #timer: NodeJS.Timeout | undefined;
  #idle: NodeJS.Timeout | undefined;
  /** When Redis last answered, and when there last was a worker. */
  #heard = 0;
  #served = 0;
  #strangers = 0;
  #nextId = 0;

  constructor(readonly options: ClusterOptions) {}

  get concurrency(): number {
    return (
      WINDOW *
      Math.max(
        1,
        [...this.#workers.values()].reduce((sum, { threads }) => sum + threads, 0),
      )
    );
  }

  get workers(): number {
    return this.#workers.size;
  }

  /** Fails unless Redis and a worker are there. */
  async ready(): Promise<Link> {
    clearTimeout(this.#idle);
    this.#opening ??= this.#open();
    try {
      return await this.#opening;
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      this.#restIfIdle();
    }
  }

  async run(errand: Errand): Promise<Reply["result"]> {
    await this.ready();
    const { signal } = errand;
    const id = this.#nextId++;
    const giveUp = (): void => {
      this.#pending.get(id)?.reject(new TractaError("cancelled", "The run was cancelled."));
      this.#pending.delete(id);
      this.release(errand.rows[0]);
      this.#restIfIdle();
    };
    signal?.addEventListener("abort", giveUp);
    return new Promise<Reply["result"]>((resolve, reject) => {
      const pending = { ...errand, id, resolve, reject, attempts: 0, watches: 0 };
      this.#pending.set(id, pending);
      if (signal?.aborted) return giveUp();
      this.#traffic.jobs++;
      this.#send(pending);
    }).finally(() => signal?.removeEventListener("abort", giveUp));
  }

  release(name: string): void {
    this.#link?.remove(name);
  }

  async close(
    error: Error = new TractaError("cancelled", "The run was cancelled."),
  ): Promise<void> {
    const [link, pending] = [this.#link, [...this.#pending.values()]];
    clearInterval(this.#timer);
    clearTimeout(this.#idle);
    this.options.signal?.removeEventListener("abort", this.#cancel);
    [this.#link, this.#opening] = [undefined, undefined];
    this.#pending.clear();
    await link?.close(
      pending.flatMap(({ worker, jobId }) => (worker && jobId ? [[worker, jobId] as const] : [])),
    );
    for (const { reject } of pending) reject(error);
    if (link) this.options.onTraffic?.({ ...this.#traffic } satisfies Traffic);
  }

  readonly #cancel = (): void => void this.close();

  #restIfIdle(): void {
    clearTimeout(this.#idle);
    if (this.#link)
      this.#idle = setTimeout(() => this.#pending.size === 0 && this.#cancel(), IDLE_MILLISECONDS);
  }

  #fail(link: Link, error: unknown): void {
    if (link !== this.#link) return;
    void this.close(
      error instanceof TractaError
        ? error
        : new TractaError(
            "unavailable",
            `Redis at ${addressOf(this.options.redis)} failed: ${messageOf(error)}`,
          ),
    );
  }

  #noWorker(): TractaError {
    const where = `at ${addressOf(this.options.redis)}`;
    return new TractaError(
      "unavailable",
      this.#strangers > 0
        ? `Every worker ${where} is of another version than this one, ${RELEASE}. Install the same version of Tracta on all machines.`
        : `No worker is listening ${where}. Start one with: tracta worker --redis URL`,
    );
  }

  async #open(): Promise<Link> {
    const { redis, folder, signal } = this.options;
    const link = await Link.open(redis, folder);
    this.#link = link;
    this.#keepWatch(link);
    for (
      const deadline = Date.now() + FIRST_WAIT_MILLISECONDS;
      ;
      await new Promise((resolve) => setTimeout(resolve, 100))
    ) {
      if (signal?.aborted) throw new TractaError("cancelled", "The run was cancelled.");
      await this.#muster(link);
      if (this.#workers.size > 0) break;
      if (Date.now() > deadline) throw this.#noWorker();
    }
    signal?.addEventListener("abort", this.#cancel);
    link
      .listen((reply, bytes) => this.#receive(link, reply, bytes))
      .catch((error) => this.#fail(link, error));
    return link;
  }

  #keepWatch(link: Link): void {
    let [watching, ticked] = [false, Date.now()];
    [this.#heard, this.#served] = [ticked, ticked];
    this.#timer = setInterval(() => {
      // Time in which this process was busy itself is no sign of an outage.
      const late = Math.max(0, Date.now() - ticked - 2 * BEAT_MILLISECONDS);
      [this.#heard, this.#served, ticked] = [this.#heard + late, this.#served + late, Date.now()];
      const { patience = 30 } = this.options;
      if (ticked - this.#heard > 1000 * patience)
        return this.#fail(
          link,
          new Error(`it has not answered for ${patience} seconds. Run again once it is back.`),
        );
      if (this.#heard - this.#served > 1000 * patience) return this.#fail(link, this.#noWorker());
      if (watching) return;
      watching = true;
      this.#watch(link)
        .catch((error) => this.#fail(link, error))
        .finally(() => {
          watching = false;
        });
    }, BEAT_MILLISECONDS);
  }

  async #muster(link: Link): Promise<void> {
    const all = await link.roster();
    this.#workers = new Map(
      [...all].filter(([, { release, threads }]) => release === RELEASE && threads >= 1),
    );
    const strangers = all.size - this.#workers.size;
    if (strangers > this.#strangers && this.#workers.size > 0)
      (this.options.onWarning ?? warnOnConsole)({
        code: "other-version",
        message: `${strangers} of the workers are of another version than ${RELEASE}, and get no work.`,
      });
    [this.#strangers, this.#heard] = [strangers, Date.now()];
    if (this.#workers.size > 0) this.#served = this.#heard;
  }

  /** Sends again what lay with a worker that is gone, or what Redis has lost. */
  async #watch(link: Link): Promise<void> {
    await this.#muster(link);
    for (const pending of [...this.#pending.values()]) {
      const { worker, jobId } = pending;
      const orphaned = !worker || !this.#workers.has(worker);
      const lost =
        orphaned ||
        (++pending.watches > 2 && jobId !== undefined && !(await link.holds(worker, jobId)));
      if (lost && link === this.#link && this.#pending.has(pending.id) && pending.jobId === jobId)
        this.#send(pending);
    }
  }

  #choose(rows: string): string | undefined {
    const backlogs = new Map([...this.#workers.keys()].map((id) => [id, 0]));
    for (const { worker = "" } of this.#pending.values()) {
      const presence = this.#workers.get(worker);
      if (presence) backlogs.set(worker, (backlogs.get(worker) as number) + 1 / presence.threads);
    }
    const least = Math.min(...backlogs.values());
    // Ties go round, or every run would start on the same worker.
    const idle = [...backlogs.keys()].filter((id) => backlogs.get(id) === least);
    const idlest = idle[this.#holders.size % idle.length];
    const holder = this.#holders.get(rows) ?? "";
    return (backlogs.get(holder) ?? Infinity) < least + IMBALANCE ? holder : idlest;
  }

  #send(pending: Pending): void {
    const [
      link,
      {
        id,
        work,
        blobs,
        rows: [rows, value],
      },
    ] = [this.#link as Link, pending];
    [pending.worker, pending.jobId, pending.watches] = [undefined, undefined, 0];
    const worker = this.#choose(rows);
    if (!worker) return;
    if (pending.attempts++ > 0) this.#traffic.resent++;
    if (pending.attempts > MOST_ATTEMPTS) {
      this.#fail(
        link,
        new TractaError(
          "unavailable",
          `A job was lost ${MOST_ATTEMPTS} times. Check that the workers have the memory for this model, and that Redis evicts no keys.`,
        ),
      );
      return;
    }
    const held = this.#holders.get(rows) === worker && !this.#forgetful.has(worker);
    this.#holders.set(rows, worker);
    [pending.worker, pending.light] = [worker, held];
    const [jobId, onDisk, traffic] = [
      `${link.run}-${id}-${pending.attempts}`,
      link.folder !== undefined,
      this.#traffic,
    ];
    const count =
      (key: "rowBytes" | "parameterBytes") =>
      (bytes: number): void => {
        traffic[key] += bytes;
      };
    Promise.all([
      onDisk ? link.write(rows, value) : held || link.store(rows, value).then(count("rowBytes")),
      ...[...blobs].map(([name, blob]) => link.store(name, blob).then(count("parameterBytes"))),
    ])
      .then(() =>
        link.enqueue(worker, jobId, { release: RELEASE, run: link.run, id, rows, onDisk, work }),
      )
      .then(
        () => {
          if (pending.worker === worker) pending.jobId = jobId;
        },
        (error) => this.#fail(link, error),
      );
  }

  #receive(link: Link, { id, worker, result, missing, error }: Reply, bytes: number): void {
    const pending = this.#pending.get(id);
    this.#traffic.replyBytes += bytes;
    // A second reply to the same job finds nothing pending.
    if (!pending || (!result && worker !== pending.worker)) return;
    const [rows] = pending.rows;
    if (result) {
      this.#pending.delete(id);
      if (![...this.#pending.values()].some((other) => other.rows[0] === rows)) link.remove(rows);
      pending.resolve(result);
      this.#restIfIdle();
    } else if (missing) {
      if (missing === rows) this.#holders.delete(rows);
      if (missing === rows && pending.light) this.#forgetful.add(worker);
      link.forget(missing);
      this.#send(pending);
    } else
      this.#fail(link, new TractaError("unavailable", `The worker ${worker} failed: ${error}`));
  }
}
