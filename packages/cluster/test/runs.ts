import { circuitBasics, createEngine, Learner, storeCircuit } from "@tracta/circuits";
import { createRandom, createRegistry, createTask } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { structureLearners } from "@tracta/structure-learning";
import { needsRedis, startRedis } from "@tracta/testing";
import { Redis } from "ioredis";
import { cluster, startWorker } from "../src/index.js";

export const random = createRandom(1);
export const causes = Array.from({ length: 4000 }, () => random.integer(3));
export const data = {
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

export async function learn(options, onProgress = undefined, backend = "wasm", changes = {}) {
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
export const alone = await learn();

export async function setUp(context, settings = []) {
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
