import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { normalCdf } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { needsPeer, runPython } from "@tracta/testing";
import { expect, test } from "vitest";
import { chooseCutset, HEURISTICS } from "../src/circuits/conditional/cutset.js";
import { Density } from "../src/circuits/conditional/density.js";
import {
  Conditioned,
  chainGaussian,
  chainLogDensity,
  Mask,
} from "../src/circuits/conditional/gaussian.js";
import { condition, densityOf, scatter } from "../src/circuits/conditional/mixture.js";
import { Network } from "../src/circuits/conditional/network.js";
import { standardize, toGrid } from "../src/circuits/fitting/rows.js";
import {
  fitConditionalDensity,
  fitGaussian,
  loadConditionalDensity,
} from "../src/conditional-density.js";
import {
  allStates,
  expectGradient,
  expectNear,
  fixture,
  mean,
  normals,
  peer,
  range,
  sum,
} from "./support.js";

const dense = await loadDense();
const CHAIN = Float64Array.of(1, 0.5, 2, 1, 0, -1, 0.5, -1, 2);
const WORKED = chainGaussian(CHAIN, 3);
const MIXTURE = [
  { weight: 0.3, ...WORKED },
  {
    weight: 0.7,
    mean: Float64Array.of(9, -8, 4),
    root: Float64Array.of(1, 0, 0, -1, 2, 0, 0.5, 0.5, 1),
  },
];
const rowsOf = (flat, width) =>
  range(flat.length / width).map((row) => [...flat.subarray(row * width, (row + 1) * width)]);

test("the worked case", () => {
  const root = rowsOf(WORKED.root, 3);
  expectNear(WORKED.mean, [1, 0.5, -1], 1e-12);
  expectNear(
    root.flatMap((a) => root.map((b) => sum(a.map((x, at) => x * b[at])))),
    [1, 0.5, 0, 0.5, 0.5, 0.5, 0, 0.5, 5],
    1e-12,
  );
  const third = Conditioned.on(WORKED, new Mask([null, 1.5, null])).normalOf(2);
  expectNear([third.mean, third.sd ** 2], [0, 4.5], 1e-12);
  expectNear(Conditioned.on(WORKED, new Mask([null, null, 1])).complete(), [1, 0.7, 1], 1e-12);
  // At the mean only the determinant is left, and the deviations multiply to 1.
  expect(Conditioned.on(WORKED, new Mask([1, 0.5, -1])).logWeight).toBeCloseTo(
    -1.5 * Math.log(2 * Math.PI),
    12,
  );
});

test("the chain and the mixture equal SciPy's and scikit-learn's", async (context) => {
  const requirements = ["numpy", "scipy", "scikit-learn"];
  await needsPeer(context, requirements);
  const points = rowsOf(
    normals(30).map((x) => 4 * x),
    3,
  );
  const input = {
    kind: "full",
    points,
    weights: [0.3, 0.7],
    means: MIXTURE.map((c) => [...c.mean]),
    roots: MIXTURE.map((c) => rowsOf(c.root, 3)),
  };
  const { first, scores } = await runPython(peer("densities"), { requirements, input });
  expectNear(
    points.map((y) => chainLogDensity(CHAIN, y)),
    first,
    1e-9,
  );
  expectNear(
    points.map((x) => densityOf(MIXTURE)(Float64Array.from(x))),
    scores,
    1e-9,
  );
});

test("a mixture's conditional is its joint over its marginal", () => {
  const { parts, shares, logDensity } = condition(MIXTURE, new Mask([5, null, 2]));
  const normal = ({ mean: centre, sd }, x) =>
    Math.exp(-0.5 * ((x - centre) / sd) ** 2) / sd / Math.sqrt(2 * Math.PI);
  for (const x of [-5, 0, 2.5]) {
    const wanted = Math.exp(densityOf(MIXTURE)(Float64Array.of(5, x, 2)) - logDensity);
    expect(sum(parts.map((part, at) => shares[at] * normal(part.normalOf(1), x)))).toBeCloseTo(
      wanted,
      12,
    );
  }
});

test("the network's gradient matches finite differences", () => {
  const network = new Network(2, 3, [5, 3], dense);
  const parameters = network
    .initialize(createRandom(1))
    .map((value, at) => value + 0.3 * Math.sin(at));
  const [x, y] = [Float64Array.from(normals(16)), Float64Array.from(normals(24, 2))];
  expectGradient(parameters, (gradient) => network.loss(parameters.slice(), x, y, gradient), 1e-5);
});

// With the first variable as the cutset, the worked case is a model whose biases are linear in it.
const linear = new Density(
  { cutset: [0], shifts: [0, 0, 0], scales: [1, 1, 1], components: 1, widths: [] },
  Float64Array.of(1, 1, 1, 1, 1, 0, 0, 0),
  dense,
  (x) => Array.from(x, (value) => Float64Array.of(0.5, 2, 0.5 * value, -1 - value, 2)),
);

test.each(allStates([2, 2, 2]))(
  "weighted answers match the closed form under mask %i%i%i",
  (...filled) => {
    const cells = [0.4, 1.1, -2].map((cell, at) => (filled[at] ? cell : null));
    const exact = Conditioned.on(WORKED, new Mask(cells));
    const { logDensity, error = 0 } = linear.evidence(cells, createRandom(1), 2000);
    expect(Math.abs(Math.expm1(logDensity - exact.logWeight))).toBeLessThan(4 * error + 1e-12);
    const posterior = linear.posterior(cells, createRandom(2), 2000);
    expect(posterior.effectiveSamples === undefined).toBe(filled[0] === 1);
    for (const at of range(3).filter((own) => !filled[own])) {
      const { mean: centre, sd } = exact.normalOf(at);
      expect(Math.abs(posterior.marginal(at).moments.mean - centre)).toBeLessThan(
        (4 * sd) / Math.sqrt(posterior.effectiveSamples ?? 1e24),
      );
    }
  },
);

test("ranges are exact alone, and sampled together", () => {
  const above = (low) => [{ low, high: Infinity, weight: 1 }];
  const lone = linear.evidence([above(2), null, null], createRandom());
  expect(lone).toEqual({ logDensity: expect.closeTo(Math.log(normalCdf(-1)), 10) });
  const { logDensity, error } = linear.evidence([above(1), above(0.5), null], createRandom(), 2000);
  // An orthant of two normals with a correlation of √½.
  expect(Math.abs(Math.exp(logDensity) / 0.375 - 1)).toBeLessThan(4 * error);
});

const random = createRandom(4);
const ARCH = range(500).map(() => {
  const x = 2 * random.normal();
  return { x: 50 + x, y: x * x + 0.5 * random.normal() };
});
const arch = await fitConditionalDensity(ARCH, {
  cutset: ["x"],
  width: 4,
  epochs: 40,
  starts: 2,
  components: 2,
});

test("a trained density integrates to 1, and the mode approaches the grid's", async () => {
  const grid = allStates([120, 200]).map(([i, j]) => ({ x: 38 + 0.2 * i, y: -20 + 0.5 * j }));
  const logs = await arch.score(grid);
  expect(Math.abs(0.1 * sum(logs.map(({ logDensity }) => Math.exp(logDensity))) - 1)).toBeLessThan(
    1e-3,
  );
  expect(await arch.score([grid[777]])).toEqual([logs[777]]);
  const line = await arch.score(range(2000).map((at) => ({ x: 45 + at / 200, y: 6 })));
  const scores = [];
  for (const samples of [3, 30, 300, 3000]) {
    const [{ values, exact }] = await arch.predict([{ y: 6 }], { method: "mode", samples });
    expect(exact).toBe(false);
    scores.push((await arch.score([{ ...values, y: 6 }]))[0].logDensity);
  }
  expect(scores).toEqual(scores.toSorted((a, b) => a - b));
  expect(scores[3]).toBeCloseTo(Math.max(...line.map(({ logDensity }) => logDensity)), 2);
});

test("it predicts, samples and saves, and beats one Gaussian", async () => {
  const [{ values, low, high, exact }] = await arch.predict([{ x: 52, y: 0 }], {
    query: ["y"],
    level: 0.9,
  });
  expect([exact, Math.abs(values.y - 4) < 0.7, low.y < values.y, high.y > values.y]).toEqual([
    true,
    true,
    true,
    true,
  ]);
  const drawn = await arch.sample(300, { given: { y: 9 } });
  expect(drawn.exact).toBe(false);
  expect(mean(drawn.rows.map(({ x }) => Math.abs(x - 50)))).toBeCloseTo(3, 0);
  expect((await arch.sample(2)).exact).toBe(true);
  const [own, plain] = await Promise.all(
    [arch, await fitGaussian(ARCH)].map((model) =>
      model.evaluate(ARCH.slice(0, 80), { shares: [0.2] }),
    ),
  );
  expect(own[0].rmse).toBeLessThan(0.85 * plain[0].rmse);
  expect(await (await loadConditionalDensity(arch.toBytes())).predict([{ y: 3 }])).toEqual(
    await arch.predict([{ y: 3 }]),
  );
  const [{ logDensity }] = await (
    await loadConditionalDensity(readFileSync(fixture("conditional-density")))
  ).score([{ a: 0.5, b: 0.2 }]);
  expect(logDensity.toFixed(6)).toMatchInlineSnapshot(`"-0.515582"`);
});

const WIDE = range(300).map(() => {
  const [a, b, c] = range(3).map(() => random.normal());
  return { a, b: a + b, c: a + b + c, d: random.normal() + 0.3 * c, e: random.normal() - a };
});

test.each(HEURISTICS)("negating a column leaves the choice of %s", (heuristic) => {
  const grid = toGrid(WIDE.map(Object.values));
  const { covariance } = scatter(grid);
  const [plain, negated] = [1, -1].map((sign) => {
    const scales = range(5).map((at) => (at === 1 ? sign : 1) * Math.sqrt(covariance[6 * at]));
    return chooseCutset(
      scatter(standardize(grid, [0, 0, 0, 0, 0], scales)).covariance,
      5,
      3,
      heuristic,
    );
  });
  expect(negated).toEqual(plain);
  expect(new Set(plain).size).toBe(3);
});

test("a tree keeps only its strongest links", async () => {
  const chain = WIDE.map(({ a, b, c }) => ({ a, b, c }));
  const [full, tree] = await Promise.all(
    [false, true].map((own) => fitGaussian(chain, { tree: own })),
  );
  const third = async (model, a) => (await model.predict([{ a, b: 1 }]))[0].values.c;
  expect(await third(tree, 5)).toBeCloseTo(await third(tree, -5), 3);
  expect(await third(full, 5)).not.toBeCloseTo(await third(full, -5), 3);
});

test("it drops columns, fills gaps and tunes, and refuses bad input by name", async () => {
  const rows = WIDE.map((row, at) => ({
    ...row,
    b: at % 5 ? row.b : null,
    twin: 2 * row.a,
    same: 1.5,
    kind: "ab"[at % 2],
    stars: at % 4,
  }));
  const quick = { epochs: 10, starts: 1, width: 3, components: 1 };
  const model = await fitConditionalDensity(rows, { ...quick, rate: [0, 0.1] });
  expect(model.dropped.map(Object.values)).toEqual([
    ["twin", "correlated"],
    ["same", "constant"],
    ["kind", "discrete"],
    ["stars", "discrete"],
  ]);
  expect((await model.predict([{ a: 1, b: 2, d: 0, e: -1 }]))[0].values.c).toBeGreaterThan(1);
  await expect(model.predict([{}], { query: ["twin"] })).rejects.toThrow(
    /"twin" was dropped as correlated/,
  );
  await expect(model.score([{ a: "one" }])).rejects.toThrow(/Row 1 has "one" in column "a"/);
  await expect(fitConditionalDensity([{ same: 1 }, { same: 1 }])).rejects.toThrow(
    /no continuous column/,
  );
  await expect(fitConditionalDensity(rows, { heuristic: "best" })).rejects.toThrow(/most-variance/);
  await expect(fitConditionalDensity(rows, { signal: AbortSignal.abort() })).rejects.toThrow(
    /cancelled/,
  );
  const error = await fitConditionalDensity(rows, { ...quick, rate: 1e200 }).catch(
    (thrown) => thrown,
  );
  expect(error.code).toBe("diverged");
  expect(Number.isFinite((await error.checkpoint.score([WIDE[0]]))[0].logDensity)).toBe(true);
});

test("rows with none of the model's columns are refused, and empty ones are not", async () => {
  const model = await fitGaussian(range(20).map((at) => ({ a: Math.sin(at), b: Math.cos(at) })));
  await expect(model.score([{ A: 1 }])).rejects.toThrow(/"A", but none of the model's/);
  expect(await model.score([{}])).toEqual([{ logDensity: 0, exact: true }]);
});
