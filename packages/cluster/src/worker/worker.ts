import { randomUUID } from "node:crypto";
import { serialize } from "node:v8";
import { circuitBasics } from "@tracta/circuits";
import { checkOptionNames, createRegistry, is, messageOf, readSettings } from "@tracta/core";
import { countCores } from "@tracta/core/threads";
import { cpuBackends } from "@tracta/cpu-backends";
import { Queue, Worker } from "bullmq";
import { addressOf, briefly, connect } from "../connection.js";
import type { RunningWorker, WorkerOptions } from "../options.js";
import {
  BEAT_MILLISECONDS,
  isName,
  type Job,
  KEYS,
  MISSED_BEATS,
  PREFIX,
  queueOf,
  RELEASE,
  type Reply,
} from "../protocol.js";
import { Bench, MissingBlob } from "./bench.js";
import { checkJob } from "./checks.js";

const RULES = {
  threads: is.whole(1, 1024),
  cache: is.real(0),
  folder: is.text(),
} as const;
/** A worker without work for this many beats lets go of the rows that it holds. */
const IDLE_BEATS = 600;
/** A reply to a run that has ended goes after this long. A live run would ask again. */
const LATE_SECONDS = 60;

export async function start(options: WorkerOptions): Promise<RunningWorker> {
  checkOptionNames("startWorker", options ?? {}, [
    ...Object.keys(RULES),
    "redis",
    "registry",
    "onMessage",
  ]);
  const {
    redis: url,
    registry = createRegistry([circuitBasics(), cpuBackends()]),
    onMessage: log = console.error,
    ...numbers
  } = options;
  const {
    threads = countCores(),
    cache = 1024,
    folder,
  } = readSettings("startWorker", RULES, numbers);
  const [id, redis] = [randomUUID().slice(0, 13), await connect(url)];
  const bench = new Bench(redis, { registry, threads, folder, log, cacheBytes: cache * 2 ** 20 });
  let [jobs, idleBeats] = [0, 0];

  async function serve(job: Job): Promise<void> {
    let outcome: Omit<Reply, "id" | "worker">;
    idleBeats = 0;
    try {
      checkJob(job);
      outcome = { result: await bench.do(job) };
      jobs++;
    } catch (error) {
      outcome =
        error instanceof MissingBlob ? { missing: error.message } : { error: messageOf(error) };
      if (outcome.error) log(outcome.error);
    }
    if (!isName(job?.run)) return;
    const replies = KEYS.replies(job.run);
    await redis
      .pipeline()
      .rpush(replies, serialize({ id: job.id, worker: id, ...outcome }))
      .expire(replies, LATE_SECONDS)
      .exec();
  }

  // The coordinator sends a lost job again, so BullMQ need not look for stalled ones.
  const queueOptions = { connection: redis, prefix: PREFIX };
  const worker = new Worker<Job>(queueOf(id), ({ data }) => serve(data), {
    ...{
      ...queueOptions,
      concurrency: 2 * threads,
      drainDelay: 1,
      runRetryDelay: 250,
      skipStalledCheck: true,
    },
    ...{ removeOnComplete: { count: 0 }, removeOnFail: { count: 0 } },
  }).on("error", () => undefined);
  const beat = (): Promise<unknown> =>
    redis
      .multi()
      .set(
        KEYS.worker(id),
        JSON.stringify({ release: RELEASE, threads }),
        "PX",
        MISSED_BEATS * BEAT_MILLISECONDS,
      )
      .sadd(KEYS.roster, id)
      .exec();
  await beat();
  let connected = true;
  const timer = setInterval(() => {
    if (++idleBeats === IDLE_BEATS) bench.cache.clear();
    if (connected !== (redis.status === "ready"))
      log(connected ? `Lost Redis at ${addressOf(url)}, and waiting for it.` : "Redis is back.");
    connected = redis.status === "ready";
    if (connected) beat().catch(() => undefined);
  }, BEAT_MILLISECONDS);

  return {
    id,
    status: () => ({ jobs, cachedBytes: bench.cache.bytes }),
    async close() {
      clearInterval(timer);
      await briefly(redis.multi().del(KEYS.worker(id)).srem(KEYS.roster, id).exec());
      await briefly(worker.close(!connected));
      const queue = new Queue(queueOf(id), queueOptions).on("error", () => undefined);
      await briefly(queue.obliterate({ force: true }).then(() => queue.close()));
      redis.disconnect();
      await bench.close();
    },
  };
}
