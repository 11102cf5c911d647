import { readdirSync } from "node:fs";
import { serialize } from "node:v8";
import { circuitBasics, lowerCircuit } from "@tracta/circuits";
import { createRegistry } from "@tracta/core";
import { pairStrengths } from "@tracta/structure-learning/pairs";
import { temporaryFolder } from "@tracta/testing";
import { Queue } from "bullmq";
import { expect, test, vi } from "vitest";
import { KEYS, PREFIX, queueOf, RELEASE } from "../src/protocol.js";
import { Bench } from "../src/worker/bench.js";
import { checkPlan } from "../src/worker/checks.js";
import { alone, data, learn, random, setUp } from "./runs.js";

/** Calls `act` once, while the second epoch's first job is on its way. */
function midway(act) {
  let done = false;
  return ({ metrics }) => {
    if (done || !metrics?.epoch) return;
    done = true;
    setTimeout(act, 1);
  };
}

test("two runs share workers, get the model of one machine, and leave no key", async (context) => {
  const { redis, hire, client } = await setUp(context);
  const workers = [await hire(), await hire()];
  const traffic = [];
  for (const found of await Promise.all(
    [0, 1].map((run) =>
      learn({
        redis,
        onTraffic: (own) => {
          traffic[run] = own;
        },
      }),
    ),
  ))
    expect(found).toEqual(alone);
  expect(workers.every((worker) => worker.status().jobs > 10)).toBe(true);
  // Seven passes went through the rows, and the pairs through theirs.
  expect(traffic[0].rowBytes).toBeLessThan(5 * 4000 * 13);
  expect(await client.keys(`${PREFIX}:run:*`)).toEqual([]);
  await Promise.all(workers.map((worker) => worker.close()));
  expect(await client.keys("*")).toEqual([]);
});

test("candidates train side by side, and the choice is that of one machine", async (context) => {
  const { redis, hire, client, messages } = await setUp(context);
  const workers = [await hire(), await hire(), await hire(), await hire()];
  const search = { effort: "default", settings: { trees: 1 } };
  const train = vi.spyOn(Bench.prototype, "do");
  context.onTestFinished(() => train.mockRestore());
  expect(await learn({ redis }, undefined, "auto", search)).toEqual(
    await learn(undefined, undefined, "auto", search),
  );

  // The first four runs went to four workers.
  const runs = train.mock.calls.flatMap(([job], at) =>
    job.work.kind === "train" ? [train.mock.contexts[at]] : [],
  );
  expect(new Set(runs.slice(0, 4)).size).toBe(workers.length);
  expect(messages).toEqual([]);
  expect(await client.keys(`${PREFIX}:run:*:*-*`)).toEqual([]);
});

test("workers may leave and join", async (context) => {
  const { redis, hire } = await setUp(context);
  const first = await hire();
  let second = first;
  expect(
    await learn(
      { redis },
      midway(async () => {
        await first.close();
        second = await hire({ threads: 2 });
      }),
    ),
  ).toEqual(alone);
  expect([second !== first, second.status().jobs > 0]).toEqual([true, true]);
});

test("every job may be delivered twice", async (context) => {
  const { redis, hire } = await setUp(context);
  const worker = await hire();
  const { add } = Queue.prototype;
  const twice = vi
    .spyOn(Queue.prototype, "add")
    .mockImplementation(async function (name, job, options) {
      await add.call(this, name, job, { ...options, jobId: `${options.jobId}-again` });
      return add.call(this, name, job, options);
    });
  context.onTestFinished(() => twice.mockRestore());
  expect(await learn({ redis })).toEqual(alone);
  expect(worker.status().jobs).toBeGreaterThan(1.2 * twice.mock.calls.length);
});

test("Redis may restart, and lose all its keys", async (context) => {
  const { redis, hire, server } = await setUp(context);
  await hire();
  const { add } = Queue.prototype;
  let [jobs, resent] = [0, 0];
  // One job is held back, so that it is surely in Redis when that dies.
  const spy = vi
    .spyOn(Queue.prototype, "add")
    .mockImplementation(async function (name, job, options) {
      const doomed = ++jobs === 20;
      const added = await add.call(this, name, job, { ...options, delay: doomed ? 600_000 : 0 });
      if (doomed) void server.stop().then(server.start);
      return added;
    });
  context.onTestFinished(() => spy.mockRestore());
  const onTraffic = (traffic) => {
    resent = traffic.resent;
  };
  expect(await learn({ redis, onTraffic })).toEqual(alone);
  expect(resent).toBeGreaterThan(0);
});

test("a small cache is kept to, and a shared folder keeps rows out of Redis", async (context) => {
  const { redis, hire } = await setUp(context);
  using folder = temporaryFolder();
  const small = await hire({ cache: 1.06 });
  let [largest, rowBytes] = [0, -1];
  expect(
    await learn({ redis }, () => {
      largest = Math.max(largest, small.status().cachedBytes);
    }),
  ).toEqual(alone);
  expect(largest).toBeLessThanOrEqual(1.06 * 2 ** 20);
  await expect(learn({ redis, folder: folder.path })).rejects.toThrow(/option `folder`/);
  await small.close();
  await hire({ folder: folder.path });
  expect(
    await learn({
      redis,
      folder: folder.path,
      onTraffic: (traffic) => {
        rowBytes = traffic.rowBytes;
      },
    }),
  ).toEqual(alone);
  expect([rowBytes, readdirSync(folder.path)]).toEqual([0, []]);
});

test("other kernels give nearly the same likelihood", async (context) => {
  const { redis, hire, messages } = await setUp(context);
  await hire({ registry: createRegistry([circuitBasics()]) });
  expect(Math.abs((await learn({ redis })).mean - alone.mean)).toBeLessThan(1e-4);
  expect(messages).toEqual([expect.stringMatching(/reference stands in/)]);
});

test("a run can be cancelled, and gives up on a Redis that stays away", async (context) => {
  const { redis, hire, server, client } = await setUp(context);
  await hire();
  const stop = new AbortController();
  await expect(
    learn(
      { redis, signal: stop.signal },
      midway(() => stop.abort()),
    ),
  ).rejects.toMatchObject({ code: "cancelled" });
  await vi.waitFor(async () =>
    expect(
      (await client.keys(`${PREFIX}:run:*`)).filter((key) => !key.endsWith("replies")),
    ).toEqual([]),
  );
  await expect(learn({ redis, patience: 2 }, midway(server.stop))).rejects.toThrow(
    /has not answered for 2 seconds/,
  );
});

test("a worker's timers keep firing while it counts pairs", async () => {
  const columns = Array.from({ length: 400 }, () => ({
    count: 3,
    levels: new Uint8Array(2000).map(() => random.integer(3)),
  }));
  const bench = new Bench({ getBuffer: async () => serialize(columns) }, { cacheBytes: 2 ** 24 });
  let turns = 0;
  const counter = setInterval(() => turns++, 1);
  const strengths = await bench.do({ rows: "r", work: { kind: "pairs", from: 100, to: 400 } });
  clearInterval(counter);
  expect(turns).toBeGreaterThan(10);
  expect(strengths).toEqual(pairStrengths(columns, 100, 400));
});

test("malformed jobs are dropped with a message, and the worker goes on", async (context) => {
  const { redis, hire, client, messages } = await setUp(context);
  const queue = new Queue(queueOf((await hire()).id), { connection: client, prefix: PREFIX });
  const { plan, parameters, shardOf } = await lowerCircuit(
    alone.circuit,
    createRegistry([circuitBasics()]),
  );
  const { supplied, ...rows } = shardOf(data.rows).shard;
  for (const [name, value] of Object.entries({
    plan,
    parameters,
    supplied,
    rows: { ...rows, codes: rows.codes.with(5, 99) },
  }))
    await client.set(KEYS.blob("run", name), serialize(value));
  const job = {
    release: RELEASE,
    run: "run",
    id: 0,
    rows: "rows",
    work: {
      kind: "pass",
      backend: "wasm",
      request: {},
      plan: "plan",
      parameters: "parameters",
      supplied: "supplied",
    },
  };
  for (const bad of [
    null,
    { ...job, release: "0" },
    { ...job, rows: "../rows" },
    { ...job, work: { kind: "eval" } },
    job,
  ])
    await queue.add("work", bad);
  await vi.waitFor(
    () =>
      expect(messages).toEqual(
        [/contents/, /another version/, /names/, /work/, /codes/].map((pattern) =>
          expect.stringMatching(pattern),
        ),
      ),
    10_000,
  );
  expect(await learn({ redis })).toEqual(alone);
  for (const [name, value] of [
    ["children", 9999],
    ["units", 7],
    ["offsets", -3],
    ["steps", 9],
  ])
    expect(() => checkPlan({ ...plan, [name]: plan[name].with(1, value) }), name).toThrow(
      /malformed/,
    );
});
