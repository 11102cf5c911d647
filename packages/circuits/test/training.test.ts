import {
  CircuitBuilder,
  countParameters,
  createEngine,
  evidenceFromRows,
  selectRows,
} from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { enumerate } from "./support/enumeration.js";
import { markovChain, randomCircuit } from "./support/random-circuit.js";

const engine = await createEngine();
const draw = async (circuit, rows, seed) => ({
  rows,
  columns: await (await engine.compile(circuit)).sample(rows, { seed }),
});
const meanScore = async (circuit, rows) =>
  (await (await engine.compile(circuit)).logLikelihood(rows)).reduce((a, b) => a + b) / rows.rows;
const expectSame = (a, b) => {
  const [first, second] = [a, b].map((circuit) => enumerate(circuit).probabilities);
  expect(first).toEqual(second.map((p) => expect.closeTo(p, 10)));
};
const rows = await draw(markovChain(5, 0.8), 3000, 1);
const start = markovChain(5, 0.4);
const range = (from, to) =>
  selectRows(
    rows,
    Array.from({ length: to - from }, (_, at) => from + at),
  );

test("mini-batches reach the maximum, and leave the starting circuit alone", async () => {
  const best = await engine.train(start, rows, { epochs: 1, smoothing: 0 });
  const batched = await engine.train(start, rows, { epochs: 3, batchSize: 100 });
  expect(await meanScore(batched.circuit, rows)).toBeCloseTo(
    await meanScore(best.circuit, rows),
    2,
  );
  expect(batched.epochs).toBe(3);
  expect(start).toEqual(markovChain(5, 0.4));
});

test("a weight counts as so many copies of its row", async () => {
  const weighted = { ...range(0, 2), weights: Float64Array.of(3, 1) };
  const [a, b] = [weighted, selectRows(rows, [0, 0, 0, 1])].map((data) =>
    engine.train(start, data, { epochs: 2 }),
  );
  expectSame((await a).circuit, (await b).circuit);
});

test("pages give the same circuit as one table", async () => {
  const paged = { pages: 3, rows: 3000, load: (page) => range(1000 * page, 1000 * page + 1000) };
  const [a, b] = [paged, rows].map((data) => engine.train(start, data, { epochs: 2 }));
  expectSame((await a).circuit, (await b).circuit);
});

test("updating with new rows equals counting all rows at once", async () => {
  const exact = { epochs: 1, smoothing: 0 };
  const { circuit } = await engine.train(start, range(0, 2000), exact);
  const updated = await engine.train(circuit, range(2000, 3000), { ...exact, priorRows: 2000 });
  expectSame(updated.circuit, (await engine.train(start, rows, exact)).circuit);
});

test("validation stops an overfitting run, and keeps its best epoch", async () => {
  const flexible = randomCircuit(createRandom(2), { variables: 5, states: 2 });
  const [validation, scores] = [range(100, 600), []];
  const onProgress = ({ metrics }) => scores.push(metrics.validation);
  const result = await engine.train(flexible, range(0, 25), {
    epochs: 500,
    smoothing: 0.01,
    validation,
    onProgress,
  });
  expect(result.epochs).toBeLessThan(100);
  expect(result.bestEpoch).toBe(scores.indexOf(Math.max(...scores)) + 1);
  expect(await meanScore(result.circuit, validation)).toBeCloseTo(Math.max(...scores), 10);
});

test("a cancelled run resumes from its checkpoint to the same circuit", async () => {
  const flexible = randomCircuit(createRandom(2), { variables: 5, states: 2 });
  const options = { epochs: 9, batchSize: 96, seed: 3 };
  const [resumable, stop, epochs] = [
    await createEngine({ checkpoints: new Map() }),
    new AbortController(),
    [],
  ];
  const onProgress = ({ metrics }) => epochs.push(metrics.epoch) === 4 && stop.abort();
  const data = range(0, 400);
  await expect(
    resumable.train(flexible, data, { ...options, onProgress, signal: stop.signal }),
  ).rejects.toMatchObject({ code: "cancelled" });
  const resumed = await resumable.train(flexible, data, { ...options, onProgress });
  expect(epochs).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  expect(resumed).toEqual(await engine.train(flexible, data, options));
  expect(await resumable.train(flexible, data, options)).toEqual(resumed);
});

test("pruning drops the components that the rows do not use", async () => {
  const builder = new CircuitBuilder([0, 1].map(() => ({ kind: "category", states: 2 })));
  const product = builder.product([
    builder.bernoulli(0, [0.9, 0.01, 0.8, 0.02]),
    builder.categorical(1, [
      [1, 9],
      [9, 1],
      [3, 7],
      [8, 2],
    ]),
  ]);
  const pruned = await engine.prune(
    builder.build(builder.sum([product], [1, 1, 3, 1])),
    evidenceFromRows([[1, 1]]),
  );
  expect(pruned.blocks.map((block) => [...(block.parameters ?? block.weights ?? [])])).toEqual([
    [0.9, 0.8],
    [0.1, 0.3, 0.9, 0.7],
    [],
    [0.25, 0.75],
  ]);
});

test("a pruned DAG is a smaller distribution that still fits", async () => {
  for (const seed of [1, 2, 5, 7, 8]) {
    const circuit = randomCircuit(createRandom(seed), { variables: 4 });
    const own = await draw(circuit, 300, seed);
    const pruned = await engine.prune(circuit, own, { fraction: 0.7 });
    expect(countParameters(pruned)).toBeLessThanOrEqual(countParameters(circuit));
    expect(enumerate(pruned).probabilities.reduce((a, b) => a + b)).toBeCloseTo(1, 10);
    expect(await meanScore(pruned, own)).toBeGreaterThan((await meanScore(circuit, own)) - 0.5);
  }
});

test("refuses an unknown option, and no rows", async () => {
  await expect(engine.train(start, rows, { epoch: 3 })).rejects.toThrow(/"epoch" is not an option/);
  await expect(engine.train(start, range(0, 0))).rejects.toThrow(/at least one row/);
});
