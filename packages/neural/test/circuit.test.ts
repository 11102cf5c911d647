import { CircuitBuilder, chooseBins, createEngine } from "@tracta/circuits";
import {
  adam,
  dense,
  differentiableCircuit,
  setUpTensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { expect, test } from "vitest";
import { values } from "./support/finite-differences.js";
import { EVIDENCE, smallCircuit } from "./support/gradient-checks.js";

const { tf } = await setUpTensorFlow({ backend: "wasm" });
const engine = await createEngine();
const exact = async (circuit, evidence) =>
  [...(await (await engine.compile(circuit)).logLikelihood(evidence))].map((log) =>
    expect.closeTo(log, 4),
  );
/** The same logits for every row, which takes the path of plain tensor operations. */
const byRow = (logits, rows) => tf.tile(tf.expandDims(logits), [rows, 1]);

test("both paths give the engine's likelihoods, under any logits and soft evidence", async () => {
  const op = await differentiableCircuit(smallCircuit().circuit);
  expect(op.logLikelihood({ evidence: EVIDENCE }).arraySync()).toEqual(
    await exact(smallCircuit().circuit, EVIDENCE),
  );
  const [logits, soft] = [values(tf, [op.size], 1, 3), values(tf, [4, 3], 2, 5)];
  const changed = await op.toCircuit(logits);
  expect(changed.blocks[0].parameters[3]).toBe(0);
  const weighted = {
    rows: 4,
    columns: EVIDENCE.columns.with(
      0,
      tf
        .exp(soft)
        .arraySync()
        .map((weights) => ({ weights })),
    ),
  };
  for (const own of [logits, byRow(logits, 4)]) {
    expect(op.logLikelihood({ logits: own, evidence: EVIDENCE }).arraySync()).toEqual(
      await exact(changed, EVIDENCE),
    );
    expect(
      op.logLikelihood({ logits: own, evidence: EVIDENCE, soft: { 0: soft } }).arraySync(),
    ).toEqual(await exact(changed, weighted));
  }
  expect(() => op.logLikelihood({ soft: { 0: tf.zeros([4, 2]) } })).toThrow(
    "shape [4,3], not [4,2]",
  );
  expect(() => op.logLikelihood({ soft: { 2: soft } })).toThrow('"leaves"');
});

test("a histogram keeps its density, and an impossible row spoils no gradient", async () => {
  const bins = chooseBins(
    Float64Array.from({ length: 50 }, (_, at) => at ** 1.5),
    "real",
  );
  const builder = new CircuitBuilder([
    { kind: "real", bins },
    { kind: "category", states: 2 },
  ]);
  const histogram = builder.input({
    family: "histogram",
    variables: [0],
    units: 1,
    parameters: Float64Array.from(bins.marginal),
  });
  const circuit = builder.build(builder.product([histogram, builder.indicator(1, [1])]));
  const evidence = { rows: 2, columns: [Float64Array.of(30, 7), Int8Array.of(1, 0)] };
  const op = await differentiableCircuit(circuit);
  for (const logits of [op.initialLogits(), byRow(op.initialLogits(), 2)]) {
    expect(op.logLikelihood({ logits, evidence }).arraySync()).toEqual(
      await exact(circuit, evidence),
    );
    const gradient = tf
      .grad((logits) => op.logLikelihood({ logits, evidence }))(logits)
      .dataSync();
    expect([gradient.every(Number.isFinite), gradient.some((slope) => slope > 0.1)]).toEqual([
      true,
      true,
    ]);
  }
});

test("a network learns to drive a circuit", async () => {
  const builder = new CircuitBuilder([0, 1].map(() => ({ kind: "category", states: 2 })));
  const op = await differentiableCircuit(
    builder.build(
      builder.sum([builder.product([0, 1].map((at) => builder.bernoulli(at, [0.4, 0.6])))], [1, 1]),
    ),
  );
  // Two bits agree if the input is 1, and differ if it is -1: no product of marginals can say so.
  const evidence = { rows: 4, columns: [Int8Array.of(0, 1, 0, 1), Int8Array.of(0, 1, 1, 0)] };
  const [weights, x] = [new Weights(), tf.tensor([[1], [1], [-1], [-1]])];
  const head = dense(weights, "head", 1, op.size);
  const loss = () => tf.neg(tf.mean(op.logLikelihood({ logits: head(x), evidence })));
  await train(weights, { loss, steps: 200, optimizer: adam({ rate: 0.1 }) });
  expect(loss().arraySync()).toBeCloseTo(Math.LN2, 1.7);
});
