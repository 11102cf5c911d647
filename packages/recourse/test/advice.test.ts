import { readFileSync } from "node:fs";
import { createRegistry, decodeModelFile, encodeModelFile } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import { expect, test } from "vitest";
import {
  evaluateRecourse,
  fitRecourse,
  loadRecourse,
  RecourseMethod,
  recourse,
} from "../dist/index.js";
import {
  applicants,
  classifier,
  follow,
  GRADES,
  keepsRules,
  lender,
  OPTIONS,
  range,
} from "./support.js";

const training = applicants(1500);
const asked = applicants(150, 2);
const model = await fitRecourse(training, {
  ...OPTIONS,
  margin: 0,
  classifier: async (rows) => classifier(rows),
});
const QUICK = { ...OPTIONS, generator: { steps: 3 } };
const POOR = { sex: "f", age: 30, grade: "school", income: 41.3, debt: 20, housing: "rent" };
const count = ({ changes }) => Object.keys(changes).length;

test.each(["par", "local-search", "generator", "nearest"])(
  "%s keeps every rule, and its answers hold",
  async (method) => {
    const answers = await model.adviseAll(asked, { method, count: 3, margin: 0.1 });
    const helped = range(asked.length).filter((at) => answers[at].status === "changed");
    expect(helped.length).toBeGreaterThan(method === "nearest" ? 10 : 50);
    for (const at of helped) {
      const plans = [answers[at], ...answers[at].alternatives];
      expect(new Set(plans.map(({ changes }) => Object.keys(changes).join())).size).toBe(
        plans.length,
      );
      for (const plan of plans) {
        const row = follow(asked[at], plan);
        expect(keepsRules(asked[at], row), JSON.stringify([asked[at], plan])).toBe(true);
        expect(plan.probability).toBe(lender(row));
        expect(plan.probability).toBeGreaterThanOrEqual(0.6);
        expect(count(plan)).toBeLessThanOrEqual(4);
      }
    }
  },
);

test("the search loses no validity, adds no change, and leaves no change that could go", async () => {
  const [drafts, answers] = await Promise.all(
    ["generator", "local-search"].map((method) => model.adviseAll(asked, { method })),
  );
  for (const [at, answer] of answers.entries()) {
    if (drafts[at].found)
      expect([answer.found, count(answer) <= count(drafts[at])]).toEqual([true, true]);
    const row = follow(asked[at], answer);
    for (const name of Object.keys(answer.changes)) {
      const back = { ...row, [name]: asked[at][name] };
      const [{ logLikelihood }] = await model.judge([back]);
      expect(
        keepsRules(asked[at], back) &&
          lender(back) >= 0.5 &&
          logLikelihood >= answer.logLikelihood - 0.5,
      ).toBe(false);
    }
  }
});

test.each([1, 2, 3])(
  "with %i changes it helps whom an exhaustive search helps, at nearly the same cost",
  async (maxChanges) => {
    const [own, best] = await Promise.all(
      ["par", "exhaustive"].map((method) =>
        model.adviseAll(asked.slice(0, 60), { method, rules: { maxChanges } }),
      ),
    );
    expect(own.map(({ found }) => found)).toEqual(best.map(({ found }) => found));
    const gaps = own.map(({ cost }, at) => Math.max(0, cost - best[at].cost));
    expect(gaps.reduce((a, b) => a + b) / gaps.length).toBeLessThan(0.1);
  },
);

test("each kind of row gets an explicit answer", async () => {
  const rich = { ...POOR, income: 69, debt: 3 };
  expect(await model.advise(rich)).toMatchObject({ found: true, status: "accepted", changes: {} });
  expect(await model.advise({ ...rich, income: 75.5 })).toMatchObject({
    changes: { income: { from: 75.5, to: 70 } },
    sentences: ["Lower income from 75.5 to 70."],
  });
  expect(await model.advise({ ...POOR, debt: 0 })).toMatchObject({
    ...{ found: false, status: "infeasible" },
    sentences: [expect.stringContaining("debt is 0")],
  });
  const stuck = await model.advise(POOR, { rules: { immutable: ["income", "debt"] } });
  expect(stuck).toMatchObject({ found: false, status: "not-found", probability: lender(POOR) });

  const odd = await model.advise({ ...POOR, age: null, sex: "x", housing: "boat", grade: "guild" });
  expect(odd.notes).toHaveLength(4);
  expect(odd).toMatchObject({ found: true, changes: { housing: { from: "boat" } } });
  for (const name of ["age", "sex", "grade"]) expect(odd.changes).not.toHaveProperty(name);
});

test("there are several plans, and a number lies in its interval", async () => {
  const { alternatives, changes, intervals } = await model.advise(
    { ...POOR, debt: 12, income: 48 },
    { count: 3 },
  );
  expect(alternatives).toHaveLength(2);
  expect(Object.keys(alternatives[0].changes).filter((name) => name in changes)).toEqual([]);
  expect(Object.keys(intervals).length).toBeGreaterThan(0);
  for (const [name, { low, high }] of Object.entries(intervals))
    expect(low <= changes[name].to && changes[name].to <= high).toBe(true);
});

test("a classifier without any slope is served too", async () => {
  const strict = (rows) =>
    rows.map((row) => Number(row.income > 60 && row.debt < 8 && row.housing === "own"));
  const own = await fitRecourse(training, {
    classifier: strict,
    ignore: ["approved"],
    generator: { steps: 1 },
  });
  expect(
    await evaluateRecourse(own, asked, { rules: { maxChanges: 3 }, retrained: strict }),
  ).toMatchObject({
    validity: 1,
    answers: { actionability: 1, causality: 1, probability: 1, retrainedValidity: 1 },
  });
});

test("what is typical only of rows with an empty cell is not advised", async () => {
  // Where the income is unknown, the column of debts holds a code.
  const rows = training.map((row, at) =>
    at % 2 ? row : { ...row, income: null, debt: -1, approved: "yes" },
  );
  const blind = (batch) =>
    batch.map(({ income }) => lender({ ...POOR, income: income ?? 99, debt: 15 }));
  const own = await fitRecourse(rows, { ...OPTIONS, rules: {}, classifier: blind });
  const loaded = await loadRecourse(own.toBytes(), { classifier: blind });
  const answers = await loaded.adviseAll(asked);
  expect(answers.every(({ found }) => found)).toBe(true);
  expect(
    answers.filter(({ changes }) => changes.debt?.to === -1 || changes.income?.to === null),
  ).toEqual([]);
});

test("a model of TensorFlow.js gives its gradients if it can, and nothing leaks", async () => {
  const tf = tensorFlow();
  const network = tf.sequential({
    layers: [tf.layers.dense({ inputShape: [2], units: 1, activation: "sigmoid" })],
  });
  network.setWeights([tf.tensor([[0.2], [-0.25]]), tf.tensor([-7])]);
  const before = tf.memory().numTensors;
  for (const [gradients, encode] of [
    ["classifier", ({ income, debt }) => [income, debt]],
    ["surrogate", ({ income, debt }) => [income, (50 * debt) / income]],
  ]) {
    const own = await fitRecourse(training, {
      ...QUICK,
      classifier: { tf, model: network, encode },
    });
    expect(own.summary.gradients).toBe(gradients);
    const [income, debt] = encode(follow(POOR, await own.advise(POOR)));
    expect(0.2 * income - 0.25 * debt).toBeGreaterThanOrEqual(7);
  }
  expect(tf.memory().numTensors).toBe(before);
});

test("the default classifier learns the rule, repeats with its seed, and is saved", async () => {
  const stages = new Set();
  const own = await fitRecourse(training, {
    ...OPTIONS,
    onProgress: ({ stage }) => stages.add(stage),
  });
  expect(stages).toContain("Training the generator");
  const answers = await own.adviseAll(asked);
  const changed = range(asked.length).filter((at) => answers[at].status === "changed");
  expect(
    changed.filter((at) => lender(follow(asked[at], answers[at])) >= 0.5).length,
  ).toBeGreaterThan(0.9 * changed.length);
  expect(await (await loadRecourse(own.toBytes())).adviseAll(asked)).toEqual(answers);
  expect(Buffer.from((await fitRecourse(training, OPTIONS)).toBytes()).equals(own.toBytes())).toBe(
    true,
  );
});

test("a saved model asks for the user's classifier, and format 1 stays readable", async () => {
  await expect((await loadRecourse(model.toBytes())).advise(POOR)).rejects.toThrow(/classifier/);
  expect(await (await loadRecourse(model.toBytes(), { classifier })).advise(POOR)).toEqual(
    await model.advise(POOR),
  );
  const saved = await loadRecourse(
    readFileSync(new URL("fixtures/recourse-1.tracta", import.meta.url)),
  );
  const row = follow(POOR, await saved.advise(POOR, { margin: 0.2 }));
  expect([keepsRules(POOR, row), lender(row) > 0.5]).toEqual([true, true]);
});

test.each([
  (file) => file.meta.features.pop(),
  (file) => file.meta.features[1].bins.lows.pop(),
  (file) => file.arrays.pool.fill(99),
  (file) => file.arrays["weights.bonus"].fill(Number.NaN),
  (file) => Object.assign(file.meta, { threshold: "high" }),
])("a damaged file is refused (%#)", async (damage) => {
  const file = decodeModelFile(model.toBytes());
  damage(file);
  await expect(loadRecourse(encodeModelFile(file))).rejects.toMatchObject({
    code: "invalid-model",
  });
});

test("a plugin's method is used, and held to the rules", async () => {
  const methods = {
    richer: { find: (problem) => problem.edit(problem.start, 3, 70) },
    lawless: { find: ({ row }) => row.with(3, 1000) },
  };
  const plugin = {
    ...{ name: "mine", apiVersion: 1 },
    register(host) {
      for (const name in methods) host.add(RecourseMethod, name, () => methods[name]);
    },
  };
  const own = await loadRecourse(model.toBytes(), {
    classifier,
    registry: createRegistry([recourse(), plugin]),
  });
  expect((await own.advise(POOR, { method: "richer" })).changes).toEqual({
    income: { from: 41.3, to: 70 },
  });
  await expect(own.advise(POOR, { method: "lawless" })).rejects.toMatchObject({
    code: "plugin-error",
  });
});

test.each([
  [{ rules: { increaseOnly: ["age"], decreaseOnly: ["age"] } }, /contradict.*"age"/],
  [{ rules: { ranges: { debt: { atLeast: 3.2, atMost: 3.8 } } } }, /contradict.*"debt"/],
  [{ rules: { labels: { housing: [] } } }, /contradict.*"housing"/],
  [{ rules: { increaseOnly: ["housing"] } }, /"housing".*no order/],
  [{ rules: { causes: [{ cause: "sex", effect: "age" }] } }, /"sex".*no order/],
  [{ rules: { immutable: ["height"] } }, /no column "height"/],
  [{ rules: { frozen: [] } }, /"frozen"/],
  [{ order: { grade: GRADES.slice(1) } }, /"grade".*lacks "none"/],
  [{ want: "maybe" }, /"maybe"/],
  [{ want: undefined }, /"want"/],
  [{ classifier, margin: 0.6 }, /margin/],
  [{ classifier: (rows) => rows.map(() => Number.NaN) }, /classifier gave NaN for the row/],
  [{ classifier: () => [0.5] }, /1 results/],
  [{ classifier: {} }, /must be a function/],
  [{ signal: AbortSignal.abort() }, /cancelled/],
])("%j is refused", async (options, message) => {
  await expect(fitRecourse(training, { ...QUICK, ...options })).rejects.toThrow(message);
});

test("a target with one class is refused, and a tiny table is not", async () => {
  const accepted = training.filter(({ approved }) => approved === "yes");
  await expect(fitRecourse(accepted, QUICK)).rejects.toThrow(/"approved" has only one class/);
  const rows = [0, 1, 2].map((x) => ({ x: 10 * x, same: 1, y: x > 1 }));
  const tiny = await fitRecourse(rows, { target: "y", want: true, generator: { steps: 3 } });
  expect((await tiny.advise(rows[0])).changes).toEqual({ x: { from: 0, to: 20 } });
});
