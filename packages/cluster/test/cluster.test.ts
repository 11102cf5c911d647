/** Against a real Redis, with workers in this process. */
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { createServer } from "node:tls";
import { serialize } from "node:v8";
import { circuitBasics, createEngine, Learner, lowerCircuit, storeCircuit } from "@tracta/circuits";
import { createRandom, createRegistry, createTask } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { structureLearners } from "@tracta/structure-learning";
import { pairStrengths } from "@tracta/structure-learning/pairs";
import { freePort, needsRedis, REDIS_PASSWORD, startRedis, temporaryFolder } from "@tracta/testing";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { expect, test, vi } from "vitest";
import { cluster, startWorker } from "../src/index.js";
import { KEYS, PREFIX, queueOf, RELEASE } from "../src/protocol.js";
import { Bench } from "../src/worker/bench.js";
import { checkPlan } from "../src/worker/checks.js";

const random = createRandom(1);
const causes = Array.from({ length: 4000 }, () => random.integer(3));
const data = {
  variables: [
    ...Array.from({ length: 12 }, () => ({ kind: "category", states: 3 })),
    { kind: "integer" },
  ],
  leaves: [...new Array(12), "poisson"],
  rows: {
    rows: 4000,
    columns: [
      ...Array.from({ length: 12 }, () =>
        Int8Array.from(causes, (cause) => (random.integer(3) ? cause : random.integer(4) - 1)),
      ),
      Float64Array.from(causes),
    ],
  },
};

async function learn(options, onProgress = undefined, backend = "wasm", changes = {}) {
  const registry = createRegistry([
    circuitBasics(),
    cpuBackends(),
    structureLearners(),
    cluster(options),
  ]);
  const engine = await createEngine({
    registry,
    backend,
    threads: 1,
    executor: options && "bullmq",
  });
  const context = {
    engine,
    effort: "quick",
    random: createRandom(2),
    settings: { states: 8, trees: 1, epochs: 6 },
    task: createTask({ onProgress, signal: options?.signal }),
    ...changes,
  };
  try {
    const { circuit } = await (await registry.get(Learner, "hidden-tree")).learn(data, context);
    const scores = await (await engine.compile(circuit)).logLikelihood(data.rows);
    return {
      circuit,
      stored: storeCircuit(circuit),
      mean: scores.reduce((a, b) => a + b) / scores.length,
    };
  } finally {
    await engine.close();
  }
}
const alone = await learn();

async function setUp(context, settings = []) {
  needsRedis(context);
  const server = await startRedis(settings);
  const [client, workers, messages] = [
    new Redis(server.url, { maxRetriesPerRequest: null, lazyConnect: true }).on("error", () => {}),
    [],
    [],
  ];
  context.onTestFinished(async () => {
    await Promise.all(workers.map((worker) => worker.close()));
    client.disconnect();
    await server.stop();
  });
  const hire = async (options = {}) =>
    workers[
      workers.push(
        await startWorker({
          redis: server.url,
          threads: 1,
          onMessage: (message) => messages.push(message),
          ...options,
        }),
      ) - 1
    ];
  return { server, client, hire, messages, redis: server.url };
}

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

test("what is absent or wrong is named, and the password is not", async (context) => {
  const { redis, client, server } = await setUp(context);
  const failure = (url) =>
    learn({ redis: url }).catch((error) => `${error.message} ${error.cause}`);
  const messages = [
    await failure(redis),
    await failure(redis.replace(String(server.port), await freePort())),
    await failure(redis.replace("@", "x@")),
    await failure(`http://:${REDIS_PASSWORD}@127.0.0.1`),
  ];
  await client
    .multi()
    .sadd(KEYS.roster, "old")
    .set(KEYS.worker("old"), JSON.stringify({ release: "0", threads: 1 }))
    .exec();
  messages.push(await failure(redis));
  expect(messages).toEqual(
    [
      /No worker.*tracta worker/,
      /Cannot use Redis.*ECONNREFUSED/,
      /WRONGPASS/,
      /must be a URL/,
      /another version/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(messages.join()).not.toContain(REDIS_PASSWORD);
});

test("TLS comes through the URL, and an unknown certificate is refused", async (context) => {
  using folder = temporaryFolder();
  const [key, certificate, port] = [
    folder.file("key"),
    folder.file("certificate"),
    await freePort(),
  ];
  needsRedis(context);
  execFileSync(
    "openssl",
    [
      "req",
      "-x509",
      "-newkey",
      "rsa:2048",
      "-nodes",
      "-subj",
      "/CN=test",
      "-addext",
      "subjectAltName=IP:127.0.0.1",
      "-keyout",
      key,
      "-out",
      certificate,
    ],
    { stdio: "ignore" },
  );
  await setUp(context, [
    "--tls-port",
    String(port),
    "--tls-cert-file",
    certificate,
    "--tls-key-file",
    key,
    "--tls-auth-clients",
    "no",
  ]);
  const redis = `rediss://:${REDIS_PASSWORD}@127.0.0.1:${port}`;
  await expect(startWorker({ redis })).rejects.toThrow(/self.signed/);
  const script = `const { startWorker } = await import("@tracta/cluster"); await (await startWorker({ redis: process.argv[1] })).close(); console.log("served")`;
  const options = {
    cwd: new URL("..", import.meta.url),
    encoding: "utf8",
    env: { ...process.env, NODE_EXTRA_CA_CERTS: certificate },
  };
  expect(
    execFileSync(process.execPath, ["--input-type=module", "-e", script, redis], options),
  ).toBe("served\n");

  const names = [];
  const SNICallback = (name, reply) => reply(names.push(name) && new Error("Enough."));
  const named = createServer({ SNICallback }).on("tlsClientError", () => {});
  await new Promise((listening) => named.listen(0, "localhost", listening));
  await startWorker({ redis: `rediss://localhost:${named.address().port}` }).catch(() => {});
  named.close();
  expect(names[0]).toBe("localhost");
});

test("a Redis cluster serves, through a node that holds none of the keys", async (context) => {
  using folder = temporaryFolder();
  const start = async (name) =>
    setUp(context, [
      "--cluster-enabled",
      "yes",
      "--cluster-port",
      String(await freePort()),
      "--cluster-config-file",
      folder.file(name),
    ]);
  const [entry, holder] = [await start("entry"), await start("holder")];
  await holder.client.cluster("ADDSLOTSRANGE", 1, 16_383);
  await entry.client.cluster("ADDSLOTS", 0);
  const [, busPort] = await holder.client.config("GET", "cluster-port");
  await entry.client.cluster("MEET", "127.0.0.1", holder.server.port, busPort);
  for (const { client } of [entry, holder]) {
    await vi.waitFor(
      async () => expect(await client.cluster("INFO")).toContain("state:ok"),
      30_000,
    );
  }
  await holder.hire({ redis: entry.redis });
  expect((await learn({ redis: entry.redis })).stored).toEqual(alone.stored);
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
