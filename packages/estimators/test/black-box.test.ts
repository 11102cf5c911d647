import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import {
  createEstimator,
  diagnose,
  diagnosisPlot,
  diagnosisTable,
  EstimatorKind,
  estimateBound,
  estimateGradient,
  estimateProgram,
  policyGradient,
} from "../src/index.js";
import { B, C, make, near, objectiveOf, statistics, tiled } from "./support/problems.js";

const BOUND = [0.404707, -0.206178, 0.044399, -0.05874];

test("enumeration gives the multi-sample bound", async () => {
  const { values, gradient } = await estimateBound(await make("exact"), B, objectiveOf(B), {
    samples: 2,
  });
  near(expect, [...values, ...gradient], [6.415311, ...BOUND], 2e-6);
});

test.for([["vimco", 1.05], ["disarm", 0.624], ["rloo"], ["double-cv"]])(
  "%s is unbiased on the bound",
  async ([name, variance]) => {
    const estimator = await make(name, name === "double-cv" ? { coefficient: -1 } : {});
    const found = statistics(
      (await estimateBound(estimator, tiled(B, 100_000), objectiveOf(B), { samples: 2 })).gradient,
      BOUND,
    );
    expect(found.z).toBeLessThan(4.5);
    if (variance) expect(Math.abs(found.variance / variance - 1)).toBeLessThan(0.03);
  },
);

test.for(["vimco", "arsm"])("%s is unbiased on a bound over categories", async (name) => {
  const { gradient } = await estimateBound(await make("exact"), C, objectiveOf(C), { samples: 2 });
  expect(
    statistics(
      (await estimateBound(await make(name), tiled(C, 30_000), objectiveOf(C), { samples: 2 }))
        .gradient,
      [...gradient],
    ).z,
  ).toBeLessThan(4.5);
});

test("a dominant weight keeps the bound's gradient finite", async () => {
  const { gradient } = await estimateBound(
    await make("vimco"),
    tiled(B, 50),
    (points) => points.map(([bit]) => 2000 * bit),
    { samples: 3 },
  );
  expect(gradient.every(Number.isFinite)).toBe(true);
});

test.for(["disarm", "rloo", "exact"])("%s is unbiased through two layers", async (name) => {
  const rows = 100_000;
  const program = async ({ examples, sample }) => {
    const first = sample(
      "first",
      tiled({ shape: [1, 2], values: B.values.slice(0, 2) }, examples.length),
    ).values;
    const values = new Float64Array(first.length).map(
      (_, at) => B.values[2 + (at % 2)] + (1 - 2 * (at % 2)) * (first[at & ~1] - 2 * first[at | 1]),
    );
    const second = sample("second", { shape: [examples.length, 2], values }).values;
    return Array.from(
      examples,
      (_, row) =>
        2 +
        Math.exp(
          0.5 * first[2 * row] -
            first[2 * row + 1] +
            0.25 * second[2 * row] +
            0.75 * second[2 * row + 1],
        ),
    );
  };
  const { values, layers } = await estimateProgram(await make(name), program, { examples: rows });
  expect(statistics(values, [3.894081]).z).toBeLessThan(4.5);
  expect(statistics(layers.get("first").gradient, [0.154877, -0.395624]).z).toBeLessThan(4.5);
  expect(statistics(layers.get("second").gradient, [0.098218, 0.12008]).z).toBeLessThan(4.5);
});

const walk = (state = 0, time = 0) => ({
  observe: () => state,
  clone: () => walk(state, time),
  step(action) {
    const reward = [
      [1, 0, 2],
      [0, 3, -1],
    ][state][action];
    [state, time] = [(state + action) % 2, time + 1];
    return { reward, done: time === 3 };
  },
});
const policy = (state) =>
  [
    [0.5, 0, -0.5],
    [-0.3, 0.4, 0],
  ][state];

test.for([
  ["arsm", undefined],
  ["ars", undefined],
  ["arsm", 99],
])("the policy gradient of %s with a budget of %s", async ([name, rollouts]) => {
  const [estimator, episodes] = [await make(name), 8000];
  const all = new Float64Array(6 * episodes);
  for (let episode = 0; episode < episodes; episode++)
    for (const { observation, gradient } of policyGradient(estimator, walk(), policy, {
      discount: 0.5,
      rollouts,
    }).steps)
      for (const [action, entry] of gradient.entries())
        all[6 * episode + 3 * observation + action] += entry;
  expect(
    statistics(all, [0.06965, -0.3751, 0.305451, -0.059551, 0.216704, -0.157153]).z < 4.5,
  ).toBe(rollouts === undefined);
});

test("a budget limits the rollouts", async () => {
  const estimator = await make("rloo", { samples: 200 });
  expect(policyGradient(estimator, walk(), policy, { rollouts: 4 }).steps.length).toBe(2);
});

test("auto is unbiased, with or without a gradient, and a seed repeats", async () => {
  const { evaluate } = objectiveOf(B);
  for (const [problem, objective, name] of [
    [B, objectiveOf(B), "disarm"],
    [B, evaluate, "disarm"],
    [C, objectiveOf(C).evaluate, "disarm-iw"],
  ])
    expect(await estimateGradient(await make("auto"), problem, objective)).toEqual(
      await estimateGradient(await make(name), problem, objective),
    );
});

test("a schedule follows the gradients taken, and is saved", async () => {
  const steps = [];
  const settings = { temperature: (step) => steps.push(step) };
  const [first, second] = [
    await make("gumbel-softmax", settings),
    await make("gumbel-softmax", settings),
  ];
  for (const learn of [true, false, true])
    await estimateGradient(first, B, objectiveOf(B), { learn });
  second.setState(first.getState());
  await estimateGradient(second, B, objectiveOf(B));
  expect(steps.slice(-1)).toEqual([2]);
});

test("bad input is refused with a way out", async () => {
  const { evaluate } = objectiveOf(B);
  const use = async (name, logits = B, objective = evaluate, settings = {}) =>
    estimateGradient(await make(name, settings), logits, objective);
  await expect(use("disarn")).rejects.toThrow(/"disarm"/);
  await expect(use("disarm", C)).rejects.toThrow(/does not take categorical.*disarm-iw/);
  await expect(use("zgr")).rejects.toThrow(/has none.*"disarm"/);
  await expect(use("vimco")).rejects.toThrow(/only the multi-sample bound/);
  await expect(use("rloo", B, evaluate, { samples: 1 })).rejects.toThrow(/samples/);
  await expect(use("rloo", B, evaluate, { sample: 3 })).rejects.toThrow(/"samples"/);
  await expect(use("rloo", { shape: [4], values: B.values })).rejects.toThrow(
    /\[examples, variables\]/,
  );
  await expect(use("rloo", { shape: [1, 5], values: B.values })).rejects.toThrow(/need 5 values/);
  await expect(use("rloo", { shape: [1, 1], values: [Number.NaN] })).rejects.toThrow(
    /logit of example 0 is NaN/,
  );
  await expect(use("rloo", B, () => 3)).rejects.toThrow(/not their mean/);
  await expect(use("rloo", B, (points) => points.map(async () => 1))).rejects.toThrow(
    /Promise.all/,
  );
  await expect(use("rloo", B, () => [1, Number.NaN])).rejects.toMatchObject({ code: "diverged" });
  await expect(use("exact", { shape: [1, 40], values: new Float64Array(40) })).rejects.toThrow(
    /2\^40/,
  );
  await expect(use("rloo", tiled(B, 20_000), evaluate, { samples: 4096 })).rejects.toMatchObject({
    code: "limit-exceeded",
  });
  await expect(estimateGradient(createEstimator("rloo"), B, evaluate)).rejects.toThrow(
    /await createEstimator/,
  );
  await expect(estimateBound(await make("vimco"), B, evaluate, { samples: 1 })).rejects.toThrow(
    /at least 2/,
  );
  await expect(
    estimateProgram(await make("rloo"), ({ sample }) => sample("a", B).map(() => 0), {
      examples: 1,
    }),
  ).rejects.toThrow(/has 2/);
  const other = await make("rodeo");
  expect(() => other.setState({ "/steps": { shape: [1], values: Float64Array.of(1) } })).toThrow(
    /not one of/,
  );
});

test("diagnose takes in an outside estimator, shows its bias, and keeps its name as text", async () => {
  const lazy = {
    families: ["binary"],
    unbiased: true,
    needs: "values",
    propose: ({ logits }) => ({
      count: 1,
      points: new Float32Array(logits.length),
      combine: () => logits.map(() => 0),
    }),
  };
  const plugins = [
    {
      name: "outside",
      apiVersion: 1,
      register: (host) => host.add(EstimatorKind, "<lazy>", () => lazy),
    },
  ];
  const diagnosis = await diagnose(tiled(B, 2), objectiveOf(B).evaluate, { plugins, draws: 2000 });
  expect(diagnosis.measurements.filter(({ largestZ }) => largestZ > 4.5)).toMatchObject([
    { name: "<lazy>", bias: expect.closeTo(Math.hypot(...B.gradient), 5) },
  ]);
  expect(diagnosisTable(diagnosis)).toMatch(/<lazy> +yes +0.456/);
  expect(diagnosisPlot(diagnosis)).toContain("&#60;lazy&#62;");
  expect(diagnosisPlot(diagnosis)).not.toMatch(/NaN|Infinity/);
});

test("the bias meter needs no enumeration, and can be cancelled", async () => {
  const wide = {
    shape: [1, 20],
    values: new Array(20).fill(1),
    w: new Array(20).fill(0).fill(2, 0, 1),
  };
  const { reference, measurements } = await diagnose(wide, objectiveOf(wide), {
    estimators: ["disarm", "st"],
    draws: 20_000,
  });
  const p = 1 / (1 + Math.exp(-1));
  const bias = p * (1 - p) * (2 * (p * Math.E ** 2 + 1 - p) - (Math.E ** 2 - 1));
  expect(reference).toBe("rloo");
  near(
    expect,
    measurements.map(({ squaredBias }) => 20 * squaredBias),
    [0, bias ** 2],
    0.04,
  );
  await expect(diagnose(B, objectiveOf(B), { signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: "cancelled",
  });
});

test("black boxes load no TensorFlow.js", () => {
  const script = `const { createEstimator } = await import("@tracta/estimators"); await createEstimator("rodeo"); console.log("_tfGlobals" in globalThis)`;
  expect(
    execFileSync(process.execPath, ["--input-type=module", "-e", script], {
      cwd: new URL("..", import.meta.url),
      encoding: "utf8",
    }),
  ).toBe("false\n");
});

test("a bias's interval holds the truth, and noise is not shown as a bias", async () => {
  let [falseAlarms, covered, noisy] = [0, 0, 0];
  for (let seed = 0; seed < 40; seed++) {
    const options = { estimators: ["disarm", "st"], draws: 200, seed };
    const [unbiased, biased] = (await diagnose(B, objectiveOf(B), options)).measurements;
    falseAlarms += Number(unbiased.biasInterval[0] > 0);
    noisy += Number(unbiased.netBias > 0);
    covered += Number(biased.biasInterval[0] < 0.084 && 0.084 < biased.biasInterval[1]);
  }
  expect(noisy).toBeGreaterThan(5);
  expect(falseAlarms).toBeLessThanOrEqual(2);
  expect(covered).toBeGreaterThanOrEqual(35);
});

test("diagnose measures by weights", async () => {
  // One weight that is added to every logit, in both examples.
  const pullBack = (gradient) => [gradient.reduce((a, b) => a + b)];
  const diagnosis = await diagnose(tiled(B, 2), objectiveOf(B), { estimators: ["st"], pullBack });
  near(expect, diagnosis.gradient, [2 * pullBack(B.gradient)[0]], 1e-5);
  expect(diagnosis.measurements[0].biasInterval[0]).toBeGreaterThan(0);
  expect(diagnosisTable(diagnosis)).toContain("By the weights");
  await expect(diagnose(B, objectiveOf(B), { pullBack: () => {} })).rejects.toThrow(/an array/);
});
