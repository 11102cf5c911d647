import { createRandom, createTask } from "@tracta/core";
import { loadDense } from "@tracta/numerics/dense";
import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import { logPartition, logWeights } from "../src/markov/boltzmann/layer.js";
import { exactGradient } from "../src/markov/boltzmann/training.js";
import { fitBoltzmannMachine, fitIsing, loadBoltzmannMachine } from "../src/markov.js";
import { sum, upTo } from "./support/close.js";

const random = createRandom(1);
const PATTERNS = { left: [1, 1, 1, 0, 0, 0], right: [0, 0, 0, 1, 1, 1], ends: [1, 0, 0, 0, 0, 1] };
const rows = upTo(600).map((at) => {
  const [shape, bits] = Object.entries(PATTERNS)[at % 3];
  return {
    shape,
    ...Object.fromEntries(
      bits.map((bit, place) => [`p${place}`, bit ^ Number(random.uniform() < 0.05)]),
    ),
  };
});
const ignore = ["shape"];
const QUICK = { epochs: 40, batch: 20, rate: 0.5 };

test.each([0, 3])(
  "with %d labels, log Z is the same from either side, and the gradient matches finite differences",
  async (labels) => {
    const [dense, task, height] = [await loadDense(), createTask(), 4 + labels];
    const normals = (length) => new Float64Array(length).map(() => random.normal());
    const layer = {
      weights: normals(height * 3),
      visibleBiases: normals(height),
      hiddenBiases: normals(3),
      labels,
    };
    expect(await logPartition(layer, task, undefined, "visible")).toBeCloseTo(
      await logPartition(layer, task, undefined, "hidden"),
      12,
    );
    const bare = Float64Array.of(1, 0, 1, 1, 0, 0, 0).slice(0, height);
    const score = async (own) =>
      logWeights(own, bare, dense).at(-1) - (await logPartition(own, task));
    const gradient = await exactGradient(layer, labels ? bare.with(-1, 1) : bare, dense, { task });
    for (const [part, found] of Object.entries(gradient)) {
      const moved = (at, by) =>
        score({ ...layer, [part]: layer[part].with(at, layer[part][at] + by) });
      expectClose(
        found,
        await Promise.all(
          upTo(found.length).map(
            async (at) => ((await moved(at, 1e-5)) - (await moved(at, -1e-5))) / 2e-5,
          ),
        ),
        1e-8,
      );
    }
  },
);

test.each([{}, { steps: 5 }, { method: "persistent" }, { method: "exact" }])(
  "%j learns a machine that equals its Ising model",
  async (options) => {
    const model = await fitBoltzmannMachine(rows, { ...QUICK, ignore, hidden: 4, ...options });
    const [scores, ising] = [await model.logLikelihood(rows), model.toIsing()];
    expect(sum(scores) / 600).toBeGreaterThan(
      (await fitIsing(rows, { ignore, edges: [] })).summary.logLikelihood + 1,
    );
    expect(await model.logPartition()).toBeCloseTo((await ising.moments()).logPartition, 10);
    expectClose(await ising.logLikelihood(rows), scores, 1e-10);
    const [drawn, { nodes }] = [(await model.sample(1500)).toObjects(), await ising.moments()];
    expectClose(
      model.columns.map((name) => sum(drawn.map((row) => row[name])) / 1500),
      model.columns.map((name) => nodes[name]),
      0.06,
    );
  },
);

test.each([[8], [[10, 8]]])(
  "hidden units %j with labels classify, draw and load again",
  async (hidden) => {
    const model = await loadBoltzmannMachine(
      (await fitBoltzmannMachine(rows, { ...QUICK, target: "shape", hidden })).toBytes(),
    );
    const accuracy = async (cases) =>
      (await model.predict(cases)).filter(({ predicted }, at) => predicted === cases[at].shape)
        .length / cases.length;
    expect(await accuracy(rows)).toBeGreaterThan(0.93);
    expect(await accuracy((await model.sample(300)).toObjects())).toBeGreaterThan(0.8);
    expect((await model.features(rows)).columns).toHaveLength(8);
    if (hidden !== 8) return expect(model.logLikelihood(rows)).rejects.toThrow(/stack/);
    const [joint, alone] = await model.logLikelihood([rows[0], { ...rows[0], shape: null }]);
    expect(Math.exp(joint - alone)).toBeCloseTo(
      (await model.predict(rows))[0].probabilities.left,
      10,
    );
    await expect(model.predict([rows[0], { ...rows[0], p2: null }])).rejects.toThrow(
      /Row 2 of column "p2"/,
    );
  },
);
