import { CircuitBuilder, circuitBasics, createEngine } from "@tracta/circuits";
import { Backend } from "@tracta/circuits/backend";
import { createRegistry } from "@tracta/core";
import { afterEach, expect, test, vi } from "vitest";

afterEach(() => vi.restoreAllMocks());

const builder = new CircuitBuilder([{ kind: "category", states: 2 }]);
const leaves = builder.bernoulli(0, new Array(1000).fill(0.5));
const circuit = builder.build(
  builder.sum([builder.sum([leaves], new Array(1e6).fill(1))], new Array(1000).fill(1)),
);
const rowsOf = (rows) => ({ rows, columns: [new Int8Array(rows)] });

/** Two backends that compute nothing, and move a clock by their cost for each row. */
async function race(gpuCost, backend = "auto") {
  let clock = 0;
  vi.spyOn(performance, "now").mockImplementation(() => clock);
  const rows = { cpu: 0, gpu: 0 };
  const standIn = (name, cost) => ({
    name,
    isAccelerator: name === "gpu",
    prepare: () => ({
      leastRows: 1e6,
      setParameters() {},
      async run(shard, { counts }) {
        if (Number.isNaN(cost)) throw new Error("The device is lost.");
        clock += 1e-6 * cost * shard.rows;
        rows[name] += shard.rows;
        return {
          logLikelihoods: new Float64Array(shard.rows),
          counts: counts && new Float32Array(0),
        };
      },
    }),
  });
  const register = (host) => {
    host.add(Backend, "cpu", () => standIn("cpu", 10), { priority: 10 });
    host.add(Backend, "gpu", () => standIn("gpu", gpuCost), { priority: 5 });
  };
  const registry = createRegistry([
    circuitBasics(),
    { name: "stand-ins", apiVersion: 1, register },
  ]);
  return { engine: await createEngine({ registry, backend }), rows };
}

test.each([
  [1, "gpu"],
  [9, "cpu"],
  [NaN, "cpu"],
])(
  "large work goes to an accelerator that is clearly faster: at a cost of %d, to the %s",
  async (cost, winner) => {
    const scoring = await race(cost);
    await (await scoring.engine.compile(circuit)).logLikelihood(rowsOf(1e6));
    expect(scoring.rows[winner]).toBeGreaterThan(1e6);
    expect(scoring.rows.cpu + scoring.rows.gpu).toBeLessThan(1.15e6);

    const training = await race(cost);
    await training.engine.train(circuit, rowsOf(1e6), { epochs: 1 });
    expect(training.rows[winner]).toBeGreaterThan(1e6);
    expect(training.rows.cpu + training.rows.gpu).toBeLessThan(1.1e6);
  },
);

test("small work, and a backend that was named, stay where they are", async () => {
  for (const [backend, count] of [
    ["auto", 1e4],
    ["cpu", 1e6],
  ]) {
    const { engine, rows } = await race(1, backend);
    await (await engine.compile(circuit)).logLikelihood(rowsOf(count));
    expect(rows).toEqual({ cpu: count, gpu: 0 });
  }
});
