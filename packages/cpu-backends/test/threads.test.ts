import { circuitBasics, createEngine } from "@tracta/circuits";
import { createRandom, createRegistry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { afterEach, beforeEach, expect, test } from "vitest";
import { wideTree } from "./support/wide-tree.js";

const registry = createRegistry([circuitBasics(), cpuBackends()]);
const { circuit, rows } = wideTree(createRandom(1), { columns: 30, states: 48, rows: 6000 });

let workers = [];
const onWorker = (worker) => workers.push(worker);
beforeEach(() => {
  workers = [];
  process.on("worker", onWorker);
});
afterEach(() => void process.off("worker", onWorker));

test.each(["auto", "wasm"])("the number of threads changes no bit, on %s", async (backend) => {
  const results = [];
  for (const threads of [1, 2, 3]) {
    const engine = await createEngine({ registry, backend, threads });
    const trained = await engine.train(circuit, rows, { epochs: 4, batchSize: 1500 });
    const bits = (array) => Buffer.from(array.buffer).toString("base64");
    const logs = await (await engine.compile(trained.circuit)).logLikelihood(rows);
    results.push([bits(trained.circuit.blocks.at(-1).weights), bits(logs)].join());
    await engine.close();
  }
  expect(workers.length).toBeGreaterThanOrEqual(4);
  expect(new Set(results).size).toBe(1);
});

test("a worker that dies gives an error, and the next call works", async () => {
  const engine = await createEngine({ registry, threads: 2 });
  const onProgress = () => workers.forEach((worker) => void worker.terminate());
  const dying = engine.train(circuit, rows, { epochs: 1000, onProgress });
  await expect(dying).rejects.toMatchObject({
    code: "worker-failed",
    message: expect.stringContaining("one thread"),
  });
  await Promise.all(workers.map((worker) => worker.terminate()));
  expect((await engine.train(circuit, rows, { epochs: 1 })).logLikelihood).toBeLessThan(0);
  await engine.close();
});

test("small work starts no thread", async () => {
  const engine = await createEngine({ registry, threads: 2 });
  expect((await (await engine.compile(circuit)).query({ 0: 1 })).probability).toBeLessThan(1);
  expect(workers).toEqual([]);
});
