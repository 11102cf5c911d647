/** A run's presence in Redis, and in the shared folder: its blobs, its jobs and its replies. */
import { randomUUID } from "node:crypto";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { writeAtomically } from "@tracta/core";
import { Queue } from "bullmq";
import { briefly, type Connection, connect, second } from "../connection.js";
import {
  isName,
  type Job,
  KEEP_SECONDS,
  KEYS,
  PREFIX,
  type Presence,
  queueOf,
  type Reply,
} from "../protocol.js";

export class Link {
  readonly run: string = randomUUID();
  readonly #listener: Connection;
  readonly #queues = new Map<string, Queue>();
  readonly #stored = new Map<string, Promise<unknown>>();
  readonly #written = new Map<string, Promise<void>>();
  #closed = false;

  private constructor(
    readonly redis: Connection,
    readonly folder: string | undefined,
  ) {
    this.#listener = second(redis);
  }

  static async open(url: string, folder?: string): Promise<Link> {
    return new Link(await connect(url), folder);
  }

  async listen(receive: (reply: Reply, bytes: number) => void): Promise<void> {
    while (!this.#closed) {
      const found = await this.#listener.blpopBuffer(KEYS.replies(this.run), 5);
      if (found) receive(deserialize(found[1]), found[1].length);
    }
  }

  /** The workers that are alive. The queues of the others are removed. */
  async roster(): Promise<Map<string, Presence>> {
    const ids = (await this.redis.smembers(KEYS.roster)).filter(isName).sort();
    const found = ids.length > 0 ? await this.redis.mget(ids.map(KEYS.worker)) : [];
    for (const id of ids.filter((_, at) => !found[at])) {
      await this.#queue(id).obliterate({ force: true });
      await this.redis.srem(KEYS.roster, id);
    }
    return new Map(ids.flatMap((id, at) => (found[at] ? [[id, JSON.parse(found[at])]] : [])));
  }

  /** Uploads a value, unless it is there already. Returns the bytes that it sent. */
  async store(name: string, value: unknown): Promise<number> {
    const bytes = this.#stored.has(name) ? undefined : serialize(value);
    if (bytes)
      this.#stored.set(name, this.redis.set(KEYS.blob(this.run, name), bytes, "EX", KEEP_SECONDS));
    await this.#stored.get(name);
    return bytes?.length ?? 0;
  }

  async write(name: string, value: unknown): Promise<void> {
    const folder = join(this.folder as string, this.run);
    if (!this.#written.has(name))
      this.#written.set(
        name,
        mkdir(folder, { recursive: true }).then(() =>
          writeAtomically(join(folder, name), serialize(value)),
        ),
      );
    await this.#written.get(name);
  }

  /** Takes a blob for lost, so that it is stored again. */
  forget(name: string): void {
    this.#stored.delete(name);
  }

  remove(name: string): void {
    if (this.#stored.delete(name))
      this.redis.unlink(KEYS.blob(this.run, name)).catch(() => undefined);
  }

  async enqueue(worker: string, jobId: string, job: Job): Promise<void> {
    await this.#queue(worker).add("work", job, {
      jobId,
      removeOnComplete: true,
      removeOnFail: true,
    });
  }

  async holds(worker: string, jobId: string): Promise<boolean> {
    return (await this.#queue(worker).getJob(jobId)) !== undefined;
  }

  /** @param jobs - Those that are still under way, by their worker and id. */
  async close(jobs: readonly (readonly [string, string])[]): Promise<void> {
    this.#closed = true;
    this.#listener.disconnect();
    const keys = [
      KEYS.replies(this.run),
      ...[...this.#stored.keys()].map((name) => KEYS.blob(this.run, name)),
    ];
    await briefly(
      Promise.all([
        ...jobs.map(([worker, jobId]) => this.#queue(worker).remove(jobId)),
        this.redis.unlink(keys),
      ]),
    );
    await briefly(Promise.all([...this.#queues.values()].map((queue) => queue.close())));
    this.redis.disconnect();
    await Promise.allSettled(this.#written.values());
    if (this.folder) await rm(join(this.folder, this.run), { recursive: true, force: true });
  }

  #queue(worker: string): Queue {
    const options = { connection: this.redis, prefix: PREFIX, streams: { events: { maxLen: 10 } } };
    const queue =
      this.#queues.get(worker) ?? new Queue(queueOf(worker), options).on("error", () => undefined);
    this.#queues.set(worker, queue);
    return queue;
  }
}
