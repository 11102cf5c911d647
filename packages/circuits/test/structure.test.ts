import {
  CircuitBuilder,
  createEngine,
  evidenceFromRows,
  inspectCircuit,
  mixCircuits,
  restoreCircuit,
  storeCircuit,
} from "@tracta/circuits";
import { createRandom, TractaError } from "@tracta/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { enumerate } from "./support/enumeration.js";
import { markovChain, randomCircuit } from "./support/random-circuit.js";

const engine = await createEngine();
const binary = (count) => Array.from({ length: count }, () => ({ kind: "category", states: 2 }));
const leaf = (variable) => ({
  kind: "input",
  family: "bernoulli",
  variables: [variable],
  units: 1,
  parameters: Float64Array.of(0.5),
});

test("tells unsmooth, overlapping and unstructured circuits apart", () => {
  const sum = { kind: "sum", children: [0, 1], units: 1, weights: Float64Array.of(0.5, 0.5) };
  const product = { kind: "product", children: [0, 1], units: 1 };
  expect(inspectCircuit({ variables: binary(2), blocks: [leaf(0), leaf(1), sum] })).toMatchObject({
    smooth: false,
    decomposable: true,
  });
  expect(
    inspectCircuit({ variables: binary(1), blocks: [leaf(0), leaf(0), product] }),
  ).toMatchObject({ smooth: true, decomposable: false });
  expect(inspectCircuit(markovChain(5)).structuredDecomposable).toBe(true);

  const builder = new CircuitBuilder(binary(3));
  const [a, b, c] = [0, 1, 2].map((variable) => builder.bernoulli(variable, [0.5]));
  const splits = [
    builder.product([builder.product([a, b]), c]),
    builder.product([a, builder.product([b, c])]),
  ];
  expect(inspectCircuit(builder.build(builder.sum(splits, [1, 1])))).toEqual({
    smooth: true,
    decomposable: true,
    structuredDecomposable: false,
  });
});

test.each([
  [/not smooth/, (b) => b.sum([b.bernoulli(0, [0.5]), b.bernoulli(1, [0.5])], [1, 1])],
  [
    /not decomposable/,
    (b) => b.product([b.bernoulli(0, [0.5]), b.bernoulli(0, [0.5]), b.bernoulli(1, [0.5])]),
  ],
  [/no leaf covers variable 1/, (b) => b.bernoulli(0, [0.5])],
  [
    /different numbers of units/,
    (b) => b.product([b.bernoulli(0, [0.5]), b.bernoulli(1, [0.5, 0.5])]),
  ],
  [/exactly one unit/, (b) => b.product([b.bernoulli(0, [0.5, 0.1]), b.bernoulli(1, [0.5, 0.5])])],
  [/cannot take 3 weights/, (b) => b.sum([b.bernoulli(0, [0.5, 0.1])], [1, 1, 1])],
  [/one probability per unit/, (b) => b.product([b.bernoulli(0, [1.5]), b.bernoulli(1, [0.5])])],
])("refuses a circuit: %s", async (message, make) => {
  const builder = new CircuitBuilder(binary(2));
  await expect(async () => engine.compile(builder.build(make(builder)))).rejects.toThrow(message);
});

test("proves determinism only where it holds", async () => {
  expect((await engine.compile(markovChain(3000))).deterministic).toBe(true);
  expect(
    (await engine.compile(mixCircuits([markovChain(4), markovChain(4, 0.2)]))).deterministic,
  ).toBe(false);
});

test("a mixture of circuits is their weighted sum", async () => {
  const parts = [1, 2].map((seed) =>
    randomCircuit(createRandom(seed), { variables: 4, states: 3 }),
  );
  const [first, second] = parts.map(enumerate);
  const logs = await (await engine.compile(mixCircuits(parts, [1, 3]))).logLikelihood(
    evidenceFromRows(first.rows),
  );
  for (const [at, log] of logs.entries()) {
    expect(Math.exp(log)).toBeCloseTo(
      0.25 * first.probabilities[at] + 0.75 * second.probabilities[at],
      12,
    );
  }
});

test("a stored circuit comes back whole, and a damaged one is refused or still works", async () => {
  const circuit = randomCircuit(createRandom(3), { variables: 4 });
  const { meta, arrays } = storeCircuit(circuit);
  expect(restoreCircuit({ meta: JSON.parse(JSON.stringify(meta)), arrays })).toEqual(circuit);

  const graph = arrays["circuit.graph"];
  const damage = fc.tuple(
    fc.nat(graph.length - 1),
    fc.oneof(fc.integer({ min: -3, max: 40 }), fc.integer()),
  );
  const outcome = async ([at, value]) => {
    try {
      const restored = restoreCircuit({
        meta,
        arrays: { ...arrays, "circuit.graph": graph.with(at, value) },
      });
      expect((await (await engine.compile(restored)).query({})).probability).toBeCloseTo(1, 5);
    } catch (error) {
      if (!(error instanceof TractaError)) throw error;
    }
  };
  await fc.assert(fc.asyncProperty(damage, outcome), { seed: 1, numRuns: 400 });
});
