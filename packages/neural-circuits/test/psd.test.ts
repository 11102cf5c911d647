import { readFileSync } from "node:fs";
import { CircuitBuilder, createEngine, evidenceFromRows } from "@tracta/circuits";
import { goodnessOfFit } from "@tracta/testing";
import { expect, test } from "vitest";
import { logKernelIntegral } from "../src/circuits/psd/leaf-layers.js";
import { psdRegistry } from "../src/circuits/psd/model.js";
import { balanced } from "../src/circuits/psd/vtree.js";
import { compilePsd, fitPsd, loadPsd, psdNode, trainPsd } from "../src/psd.js";
import {
  chances,
  circuitOf,
  kernels,
  mix,
  open,
  passOf,
  product,
  REAL,
  ROWS,
  signed,
  TERNARY,
  table,
  WORKED,
} from "./psd-support.js";
import { allStates, expectNear, fixture, range, sum } from "./support.js";

const dots = (rows, vector) => rows.map((row) => sum(row.map((weight, at) => weight * vector[at])));
/** The definition, with no sharing and no rescaling. */
function evaluate(layer, x) {
  if (layer.kind === "table") return layer.values.map((row) => row[x[layer.variable]]);
  if (layer.kind === "sum")
    return dots(
      layer.weights,
      layer.children.flatMap((child) => evaluate(child, x)),
    );
  const [left, right] = [evaluate(layer.left, x), evaluate(layer.right, x)];
  return left.flatMap((a, at) =>
    layer.kind === "product" ? a * right[at] : right.map((b) => a * b),
  );
}

const CHILDREN = [
  product(
    mix([product(table(0), table(1), "kronecker")], 4),
    mix([product(table(2), table(3))], 2),
  ),
  product(
    product(table(3, 1), table(2), "kronecker"),
    mix([product(table(0), table(1)), product(table(1), table(0))], 4),
    "kronecker",
  ),
];
const FACTOR = signed(2, 6);
const STATES = allStates([3, 3, 3, 3]);
const SQUARES = STATES.map((x) =>
  sum(evaluate({ kind: "sum", children: CHILDREN, weights: FACTOR }, x).map((v) => v * v)),
);
const agrees = (row, x) => row.every((cell, at) => cell === null || cell === x[at]);
const massOf = (row) => sum(SQUARES.filter((_, at) => agrees(row, STATES[at]))) / sum(SQUARES);
test("the worked case", async () => {
  const pass = passOf([REAL], psdNode(...WORKED));
  expect(Math.exp(pass.logValue([null]))).toBeCloseTo(0.416684, 6);
  const [{ matrix, logs }] = pass.values;
  expectNear(
    matrix.map((entry, at) => entry * Math.exp(logs[at >> 1] + logs[at % 2])),
    [1.772454, 1.120998, 1.120998, 0.886227],
    1e-6,
  );
  const model = await open([REAL], ...WORKED);
  expect([...(await chances(model, [[0], [1]]))]).toEqual([0, expect.closeTo(0.532838, 6)]);
  const { cdf, variance } = await model.distribution(0);
  expectNear([cdf(1), variance], [0.728664, 1.316599], 1e-6);
  const draws = (await model.sample(2000, { seed: 1 }))[0].sort();
  const gap = Math.max(...draws.map((x, at) => Math.abs(cdf(x) - (at + 0.5) / 2000))) + 0.5 / 2000;
  expect(gap * Math.sqrt(2000)).toBeLessThan(1.63);
  expect(Math.exp(logKernelIntegral([1, 2, 3], [0, 1, -0.5]))).toBeCloseTo(0.0482264, 7);
});

test("the normaliser and every marginal equal enumeration", async () => {
  const pass = passOf(TERNARY, psdNode(CHILDREN, FACTOR));
  expect(Math.exp(pass.logValue([null, null, null, null])) / sum(SQUARES)).toBeCloseTo(1, 10);
  const rows = allStates([4, 4, 4, 4]).map((row) => row.map((cell) => (cell === 3 ? null : cell)));
  const found = await chances(await open(TERNARY, CHILDREN, FACTOR), rows);
  expectNear(
    found.map((mass, at) => mass / massOf(rows[at])),
    rows.map(() => 1),
    1e-10,
  );
});

test("after a downward pass, every leaf's B and G give the root's value", () => {
  const block = psdNode(CHILDREN, FACTOR);
  const pass = passOf(TERNARY, block);
  const root = Math.exp(pass.logValue([null, [{ low: 2, high: 2, weight: 1 }], null, null]));
  pass.down(root);
  const leaves = pass.values.filter((_, at) => block.settings.layers[4 * at] === 1);
  expectNear(
    leaves.map(
      (leaf) => sum(leaf.square().map((entry, at) => entry * leaf.matrixSlopes[at])) / root,
    ),
    [1, 1, 1, 1],
    1e-10,
  );
});

test("rotating and scaling the factor change nothing", async () => {
  const [c, s] = [1e40 * Math.cos(1), 1e40 * Math.sin(1)];
  const turned = [
    [c, -s],
    [s, c],
  ].map(([p, q]) => FACTOR[0].map((value, at) => p * value + q * FACTOR[1][at]));
  expectNear(
    await chances(await open(TERNARY, CHILDREN, turned), STATES),
    STATES.map(massOf),
    1e-12,
  );
});

test("a diagonal factor gives a Gaussian mixture, even far in its tails", async () => {
  const [centres, etas, scales] = [
    [-1, 2],
    [0.5, 3],
    [1, 2],
  ];
  const model = await open(
    [REAL],
    [kernels(0, centres, etas)],
    [
      [scales[0], 0],
      [0, scales[1]],
    ],
  );
  const builder = new CircuitBuilder([REAL]);
  const units = builder.gaussian(
    [0],
    range(2).map((at) => ({ mean: [centres[at]], covariance: [[1 / (4 * etas[at])]] })),
  );
  const mixture = await compilePsd(
    builder.build(
      builder.sum(
        [units],
        range(2).map((at) => scales[at] ** 2 / Math.sqrt(etas[at])),
      ),
    ),
  );
  const rows = evidenceFromRows([
    [0],
    [1.7],
    [-300],
    [{ ranges: [{ low: 0.5, high: 2 }] }],
    [{ ranges: [{ low: 90, high: Infinity }] }],
  ]);
  expectNear(await model.logLikelihood(rows), await mixture.logLikelihood(rows), 1e-10);
});

test.each([[[null, null, null, null]], [[null, 1, null, null]]])(
  "samples given %j follow enumeration",
  async (given) => {
    const columns = await (await open(TERNARY, CHILDREN, FACTOR)).sample(6000, { given, seed: 2 });
    const counts = new Float64Array(81);
    for (const row of range(6000))
      counts[columns.reduce((code, column) => 3 * code + column[row], 0)]++;
    const wanted = STATES.map((x) => (agrees(given, x) ? massOf(x) / massOf(given) : 0));
    expect(goodnessOfFit(counts, wanted).pValue).toBeGreaterThan(0.001);
  },
);

test("integers have exact masses, moments and joint samples under a range", async () => {
  const variables = [{ kind: "integer" }, { kind: "integer" }];
  const child = product(
    kernels(0, [0, 1.3, 3], [0.2, 1, 0.05]),
    kernels(1, [2, 0, -1], [0.3, 0.1, 2]),
  );
  const model = await open(
    variables,
    [child],
    [
      [1, -1.5, 0.3],
      [0, 1, -2],
    ],
  );
  const points = allStates([41, 41]).map(([x, y]) => [x - 20, y - 20]);
  const masses = await chances(model, points);
  const centre = sum(masses.map((mass, at) => mass * points[at][0]));
  const { mean: found, variance } = await model.distribution(0);
  expectNear(
    [sum(masses), found, variance],
    [1, centre, sum(masses.map((mass, at) => mass * (points[at][0] - centre) ** 2))],
    1e-9,
  );
  const [xs, ys] = await model.sample(3000, { given: { 1: { ranges: [{ low: -1, high: 2 }] } } });
  const [counts, allowed] = [
    new Float64Array(41 * 41),
    masses.map((mass, at) => (Math.abs(points[at][1] - 0.5) < 2 ? mass : 0)),
  ];
  for (const row of range(3000)) counts[(xs[row] + 20) * 41 + ys[row] + 20]++;
  const total = sum(allowed);
  expect(
    goodnessOfFit(
      counts,
      allowed.map((mass) => mass / total),
    ).pValue,
  ).toBeGreaterThan(0.001);
});

test("784 variables have a finite normaliser, and samples", async () => {
  const variables = range(784).map((at) => (at % 8 ? TERNARY[0] : REAL));
  const leaf = (at) => (at % 8 ? table(at) : kernels(at, [0, 1], [9, 30]));
  const build = (tree) =>
    typeof tree === "number" ? leaf(tree) : mix([product(build(tree[0]), build(tree[1]))], 2);
  const block = psdNode([build(balanced(range(784)))], signed(2, 2));
  const logNormalizer = passOf(variables, block).logValue(variables.map(() => null));
  expect(Number.isFinite(logNormalizer)).toBe(true);
  const model = await compilePsd(circuitOf(variables, block));
  const logs = await model.logLikelihood({ rows: 2, columns: await model.sample(2) });
  expect(logs.every((log) => log < -100 && log > -900)).toBe(true);
});

test("unsupported structures and queries are refused", async () => {
  const [a, b, c] = range(3).map((at) => table(at));
  expect(() =>
    psdNode([product(a, product(b, c)), product(product(a, b), c)], signed(1, 4)),
  ).toThrow(/different vtrees/);
  expect(() => psdNode([a, b], signed(1, 4))).toThrow(/not smooth/);
  expect(() => psdNode([product(a, a)], signed(1, 2))).toThrow(/not decomposable/);
  expect(() => psdNode([psdNode(...WORKED)], [[1]])).toThrow(/nested/);
  await expect(open([REAL], WORKED[0], [[0, 0]])).rejects.toThrow(/zero everywhere/);
  const [model, engine] = [
    await open([REAL], ...WORKED),
    await createEngine({ registry: psdRegistry() }),
  ];
  await expect(model.mostProbable(evidenceFromRows([[null]]))).rejects.toThrow(/max-product/);
  await expect(engine.train(model.circuit, evidenceFromRows([[1]]))).rejects.toThrow(
    /EM does not apply/,
  );
  await expect(engine.prune(model.circuit, evidenceFromRows([[1]]))).rejects.toThrow(
    /Pruning by flow/,
  );
  await expect(fitPsd([[0], [3]], { variables: [TERNARY[0]] })).rejects.toThrow(
    /Row 1 has 3 in column 0/,
  );
  await expect(
    fitPsd([
      [1, null],
      [2, NaN],
    ]),
  ).rejects.toThrow(/Column 1 is empty/);
  await expect(loadPsd(fixture("gspn"))).rejects.toThrow(/kind "gspn", not "psd"/);
  await expect(fitPsd([])).rejects.toThrow(/at least one/);
  await expect(fitPsd(ROWS, { units: 100, product: "kronecker" })).rejects.toMatchObject({
    code: "limit-exceeded",
  });
});

test("a node is a leaf of an ordinary circuit", async () => {
  const builder = new CircuitBuilder([REAL, TERNARY[0]]);
  const plain = builder.gaussian([0], [{ mean: [0], covariance: [[1]] }]);
  const sides = [builder.input(psdNode(...WORKED)), plain].map((leaf, at) =>
    builder.product([leaf, builder.indicator(1, [at])]),
  );
  const model = await compilePsd(builder.build(builder.sum(sides, [0.25, 0.75])));
  expect((await model.query({ 0: 1 })).probability).toBeCloseTo(
    0.25 * 0.532838 + 0.75 * 0.241971,
    6,
  );
  expect((await model.distribution(0)).variance).toBeCloseTo(0.25 * 1.316599 + 0.75, 6);
  await expect(trainPsd(model.circuit, [[1, 0]])).rejects.toThrow(/all PSD nodes/);
});

test("a saved model keeps opening", async () => {
  const model = await loadPsd(readFileSync(fixture("psd")));
  expect((await chances(model, [[1]]))[0]).toBeCloseTo(0.532838, 6);
});
