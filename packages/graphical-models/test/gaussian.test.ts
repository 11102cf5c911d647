import { createRandom } from "@tracta/core";
import { cholesky, choleskyInverse, dotAt } from "@tracta/numerics";
import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import {
  fitGaussianGraph,
  gaussianGraphPath,
  loadGaussianGraph,
  selectNeighbours,
} from "../src/markov.js";
import { listen, QUIET, sum, upTo } from "./support/close.js";

const TIGHT = { tolerance: 1e-12, iterations: 2000 };
const four = (a = 5, b = 6) => ({
  columns: [..."abcd"],
  covariance: [
    [10, 1, a, 4],
    [1, 10, 2, b],
    [a, 2, 10, 3],
    [4, b, 3, 10],
  ],
});
const SQUARE = ["ab", "bc", "cd", "da"].map((edge) => [...edge]);

/** Rows in which each column leans on the one before, unless a block of `block` starts there. */
function chain(rows, size, seed, block = size) {
  const random = createRandom(seed);
  return upTo(rows).map(() => {
    let value = 0;
    return Object.fromEntries(
      upTo(size).map((at) => {
        value = (at % block ? 0.7 * value : 0) + random.normal();
        return [`x${at}`, value];
      }),
    );
  });
}

function covarianceOf(rows) {
  const columns = Object.keys(rows[0])
    .map((name) => rows.map((row) => row[name]))
    .map((values) => values.map((value) => value - sum(values) / rows.length));
  return columns.flatMap((a) =>
    columns.map((b) => sum(a.map((value, row) => value * b[row])) / rows.length),
  );
}

test.each([
  [5, 6],
  [0, -3],
  [500, 900],
])("a known graph has its fit, with %d and %d as the absent covariances", async (a, b) => {
  const { covariance, precision, summary, graph } = await fitGaussianGraph(four(a, b), {
    ...TIGHT,
    edges: SQUARE,
  });
  expectClose(covariance, four(1.314206, 0.870472).covariance.flat(), 1e-6);
  expectClose(
    [0, 5, 10, 15, 1, 3, 6, 11].map((cell) => precision[cell]),
    [0.119657, 0.10477, 0.113697, 0.128584, -0.007859, -0.047179, -0.019921, -0.032375],
    1e-6,
  );
  expect([precision[2], precision[7], summary.converged, graph.isChordal()]).toEqual([
    0,
    0,
    true,
    false,
  ]);
  expect(summary.objective).toBeCloseTo(-12.894907, 6);
});

test("the lasso on four variables has exact zeros", async () => {
  const model = await fitGaussianGraph(four(), { ...TIGHT, penalty: 2.5, penalizeDiagonal: true });
  expectClose(
    [2, 3, 7, 11].map((cell) => model.precision[cell]),
    [-0.016509, -0.009472, -0.024306, -0.001353],
    1e-6,
  );
  expect(model.edges().map(({ from, to }) => from + to)).toEqual(["bd", "ac", "ad", "cd"]);
  expect(model.partialCorrelation("a", "b")).toBe(0);
});

test.each([
  [60, 12, false],
  [8, 20, false],
  [8, 20, true],
])(
  "a path on %d rows of %d columns is optimal, with and without screening",
  async (count, size, penalizeDiagonal) => {
    const rows = chain(count, size, count, 4);
    const sample = covarianceOf(rows);
    const options = {
      ...TIGHT,
      standardize: false,
      penalizeDiagonal,
      edgePenalties: [
        ["x0", "x1", Infinity],
        ["x9", "x2", 0.01],
      ],
    };
    for await (const { covariance, precision, summary } of gaussianGraphPath(rows, {
      ...options,
      path: [0.05, 1, 0.3],
    })) {
      const own = { 1: Infinity, [size]: Infinity, [9 * size + 2]: 0.01, [2 * size + 9]: 0.01 };
      const gaps = precision.map((entry, cell) => {
        const penalty =
          own[cell] ?? (cell % (size + 1) === 0 && !penalizeDiagonal ? 0 : summary.penalty);
        const gap = covariance[cell] - sample[cell];
        return entry === 0 ? Math.abs(gap) - penalty : Math.abs(gap - penalty * Math.sign(entry));
      });
      expect(Math.max(...gaps)).toBeLessThan(1e-8);
      const product = precision.map((_, cell) =>
        dotAt(
          covariance.subarray(cell - (cell % size)).subarray(0, size),
          precision,
          (cell % size) * size,
        ),
      );
      expectClose(
        product,
        product.map((_, cell) => Number(cell % (size + 1) === 0)),
        1e-9,
      );
      expectClose(
        (await fitGaussianGraph(rows, { ...options, penalty: summary.penalty, screening: false }))
          .precision,
        precision,
        1e-8,
      );
    }
  },
);

test("BIC, cross-validation and neighbourhoods find a chain, whatever the units", async () => {
  const rows = chain(1500, 8, 1).map((row) => ({ ...row, x3: 1e5 * row.x3 }));
  const links = upTo(7).map((at) => [`x${at}`, `x${at + 1}`]);
  for (const penalty of ["bic", "cross-validation"]) {
    const model = await fitGaussianGraph(rows, { penalty });
    expect(
      model
        .edges()
        .slice(0, 7)
        .map(({ from, to }) => [from, to])
        .sort(),
    ).toEqual(links);
    expect(model.summary.scores[0].edges).toBe(0);
    expect(model.summary.scores.toSorted((a, b) => a.score - b.score)[0].penalty).toBe(
      model.summary.penalty,
    );
  }
  expect((await selectNeighbours(rows)).edges()).toEqual(links);
  const [both, either] = await Promise.all(
    ["and", "or"].map((rule) => selectNeighbours(rows.slice(0, 20), { rule, penalty: 0.1 })),
  );
  expect(either.edges()).toEqual(expect.arrayContaining(both.edges()));
  expect(either.edgeCount).toBeGreaterThan(both.edgeCount);
});

test("BIC looks past an early rise", async () => {
  const covariance = upTo(20).map((row) => upTo(20).map((column) => 0.9 ** Math.abs(row - column)));
  const { graph, summary } = await fitGaussianGraph({
    columns: upTo(20).map(String),
    covariance,
    rows: 8,
  });
  expect(Math.min(...summary.scores.slice(1, 4).map(({ score }) => score))).toBeGreaterThan(
    summary.scores[0].score,
  );
  expect(graph.components()).toHaveLength(1);
});

test("EM never lowers the likelihood, and recovers the variance of a half-empty column", async () => {
  const random = createRandom(2);
  const rows = upTo(20_000).map((at) => {
    const x = random.normal();
    return { x, y: at % 2 ? null : 0.8 * x + 0.6 * random.normal() };
  });
  const model = await fitGaussianGraph(rows, { ...QUIET, penalty: 0, tolerance: 1e-8 });
  expectClose(model.covariance, [1, 0.8, 0.8, 1], 0.03);
  const { rounds, logLikelihood } = model.summary;
  expect(rounds.length).toBeGreaterThan(5);
  expect(rounds).toEqual(rounds.toSorted((a, b) => a - b));
  expect(sum(await model.logLikelihood(rows)) / rows.length).toBeCloseTo(logLikelihood, 9);
});

test("conditioning, scoring, filling and sampling agree with the covariance", async () => {
  const model = await loadGaussianGraph(
    (await fitGaussianGraph({ ...four(), mean: [1, 2, 3, 4] }, { ...TIGHT, penalty: 0 })).toBytes(),
  );
  const given = model.condition({ a: 3 });
  expectClose(given.mean, [2.2, 4, 4.8], 1e-9);
  expectClose(given.covariance.slice(0, 3), [9.9, 1.5, 5.6], 1e-9);
  const [alone, all] = await model.logLikelihood([{ a: 3 }, { a: 3, b: 0, c: 5, d: 2 }]);
  expect(alone).toBeCloseTo(-0.2 - Math.log(20 * Math.PI) / 2, 9);
  expect((await given.logLikelihood([{ b: 0, c: 5, d: 2 }]))[0]).toBeCloseTo(all - alone, 9);
  const [filled] = (await model.impute([{ a: 3, b: null, note: "kept" }])).toObjects();
  expect(filled).toMatchObject({
    a: 3,
    b: expect.closeTo(2.2, 9),
    d: expect.closeTo(4.8, 9),
    note: "kept",
  });
  expectClose(
    (await fitGaussianGraph(await model.sample(20_000), { penalty: 0 })).covariance,
    model.covariance,
    0.35,
  );
});

test.each(
  [true, false].flatMap((standardize) =>
    [1e-2, 1e-5, 1e-9].map((penalty) => [penalty, standardize]),
  ),
)(
  "a wide table with a repeated column and wild scales gives a positive definite matrix or says not, at %d",
  async (penalty, standardize) => {
    const rows = chain(10, 29, 7).map((row) =>
      Object.fromEntries(
        [...Object.values(row), row.x4].map((value, at) => [
          `x${at}`,
          value * 10 ** ((at % 25) / 2 - 6),
        ]),
      ),
    );
    const { options, told } = listen();
    const found = await fitGaussianGraph(rows, {
      ...options,
      penalty,
      standardize,
    }).catch((error) => error);
    if (found instanceof Error)
      return expect([found.code, standardize && penalty > 1e-6]).toEqual(["not-converged", false]);
    expect(cholesky(found.precision.slice(), 30)).toBe(true);
    expect(told().includes("not-converged")).toBe(!found.summary.converged);
  },
);

test("names what it leaves out or cannot fit", async () => {
  const { options, told } = listen();
  const rows = chain(5, 8, 1);
  await fitGaussianGraph(
    rows.map((row, at) => ({
      ...row,
      flat: 2,
      word: at % 2 ? "a" : "b",
      twin: at % 2 ? "c" : "d",
    })),
    options,
  );
  expect(told()).toMatch(/implied by other labels: "twin".*constant: "flat"/s);
  await expect(fitGaussianGraph(rows, { penalty: 0 })).rejects.toThrow(/fewer rows than columns/);
  await expect(fitGaussianGraph(rows, { edges: [["x0", "y"]] })).rejects.toThrow(/no column "y"/);
  await expect(fitGaussianGraph(rows, { penalty: -1 })).rejects.toMatchObject({
    code: "invalid-option",
  });
  await expect(fitGaussianGraph(four())).rejects.toThrow(/"rows"/);
  await expect(fitGaussianGraph(rows, { signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: "cancelled",
  });
});

test("a block large enough for the kernels meets the conditions of the optimum", async () => {
  const [size, penalty, rows] = [131, 0.15, chain(200, 131, 3)];
  const { precision, graph } = await fitGaussianGraph(rows, {
    ...TIGHT,
    penalty,
    standardize: false,
  });
  expect(graph.components()).toHaveLength(1);
  const [sample, factor] = [covarianceOf(rows), Float64Array.from(precision)];
  const inverse = new Float64Array(size * size);
  expect(cholesky(factor, size)).toBe(true);
  choleskyInverse(factor, size, inverse);
  const faults = sample.map((entry, cell) => {
    const [slope, bound] = [inverse[cell] - entry, cell % (size + 1) ? penalty : 0];
    return precision[cell]
      ? Math.abs(slope - bound * Math.sign(precision[cell]))
      : Math.abs(slope) - bound;
  });
  expect(Math.max(...faults)).toBeLessThan(1e-7);
});
