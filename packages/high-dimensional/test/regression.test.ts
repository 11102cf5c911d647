import { expectClose } from "@tracta/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { classifierPath, fitRegression, fuseSignal, regressionPath } from "../src/index.js";
import { draw, inner, mean, rowsOf, slopesOf, solve, sum, upTo, weightsOf } from "./support.js";

const sample = draw();
const { x, y, data } = sample;
const columns = upTo(100).map((at) => x.map((row) => row[at] - mean(x.map((own) => own[at]))));
const predictionsOf = (model) => model.predict(data).map(({ predicted }) => predicted);

test("reduced ridge regression equals the direct one", async () => {
  const matrix = columns.map((a, row) =>
    columns.map((b, at) => inner(a, b) + (row === at ? 20 * 0.3 : 0)),
  );
  const model = await fitRegression(data, {
    target: "y",
    method: "ridge",
    penalty: 0.3,
    standardize: false,
  });
  expectClose(
    weightsOf(model, 100),
    solve(
      matrix,
      columns.map((own) => inner(own, y)),
    ),
    1e-8,
  );
  expectClose(
    predictionsOf(model),
    x.map((row) => model.intercepts[0] + inner(row, weightsOf(model, 100)[0])),
    1e-10,
  );
});

test.each([0, 2, 3].flatMap((classes) => [1, 0.4].map((alpha) => [classes, alpha])))(
  "with %i classes and alpha %d, the whole path is optimal",
  async (classes, alpha) => {
    const own = draw({ classes, columns: 60 });
    const path = await (classes ? classifierPath : regressionPath)(own.data, {
      target: "y",
      method: "elastic-net",
      alpha,
      standardize: false,
    });
    expect(path.slice(0, 2).map((model) => model.features().length > 0)).toEqual([false, true]);
    expect(path[99].summary.value / path[0].summary.value).toBeCloseTo(0.01, 12);
    for (const model of path.filter((_, at) => at % 3 === 0)) {
      const [penalty, weights] = [model.summary.value, weightsOf(model, 60)];
      const breaches = slopesOf(model, own).flatMap((slopes, output) =>
        slopes.map((slope, at) => {
          const weight = weights[output][at];
          if (weight === undefined) return Math.abs(slope);
          if (weight === 0) return Math.abs(slope) - penalty * alpha;
          return Math.abs(slope - penalty * (alpha * Math.sign(weight) + (1 - alpha) * weight));
        }),
      );
      expect(Math.max(...breaches)).toBeLessThan(3e-5);
      if (!classes && alpha === 1) expect(model.features().length).toBeLessThanOrEqual(20);
    }
  },
);

test("the elastic net weighs duplicated columns alike", async () => {
  const twins = rowsOf(
    x.map((row) => [...row, row[0]]),
    y,
  );
  const [weights] = weightsOf(
    await fitRegression(twins, { target: "y", method: "elastic-net", penalty: 0.3 }),
    101,
  );
  expect(weights[0]).toBeGreaterThan(0.01);
  expect(weights[100]).toBeCloseTo(weights[0], 5);
});

test("a signal is fused, and then shrunk", () => {
  const signal = [1, 2, 6, 7, 3, -1];
  expectClose(fuseSignal(signal, { fusion: 1.5 }), [2.25, 2.25, 5, 5, 3, 0.5], 1e-12);
  expectClose(fuseSignal(signal, { fusion: 1.5, penalty: 1 }), [1.25, 1.25, 4, 4, 2, 0], 1e-12);
  expect(() => fuseSignal([1, NaN], { fusion: 1 })).toThrow(/Value 2/);
  expect(() => fuseSignal([1, 2], { fusion: 1, positions: [3, 3] })).toThrow(/numbers that rise/);
});

/** Whether subgradients exist that balance the slopes: the range of the running one must stay filled, and end at 0. */
function isFusedOptimum(values, slopes, penalty, bounds, slack) {
  const rangeOf = (size, value) =>
    Math.abs(value) > 1e-9 ? [size * Math.sign(value), size * Math.sign(value)] : [-size, size];
  let [low, high] = [0, 0];
  return values.every((value, at) => {
    const [own, next] = [
      rangeOf(penalty, value),
      rangeOf(bounds[at] ?? 0, (values[at + 1] ?? value) - value),
    ];
    low = Math.max(next[0], low + own[0] - slopes[at]) - slack;
    high = Math.min(next[1], high + own[1] - slopes[at]) + slack;
    return low <= high;
  });
}

test("any unevenly spaced signal gets its optimum", () => {
  const points = fc.array(
    fc.tuple(fc.integer({ min: -9, max: 9 }), fc.integer({ min: 1, max: 5 })),
    { minLength: 1, maxLength: 30 },
  );
  fc.assert(
    fc.property(points, fc.nat(20), fc.nat(3), (pairs, fusion, penalty) => {
      const [signal, gaps] = [0, 1].map((part) => pairs.map((pair) => pair[part]));
      const positions = gaps.map((_, at) => sum(gaps.slice(0, at)));
      const fitted = [...fuseSignal(signal, { fusion, penalty, positions })];
      const bounds = gaps.slice(0, -1).map((gap) => fusion / gap);
      return isFusedOptimum(
        fitted,
        signal.map((value, at) => value - fitted[at]),
        penalty,
        bounds,
        1e-10,
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("fused regression is optimal on unevenly spaced features", async () => {
  const places = upTo(100).map((at) => at + (at % 3) / 4);
  const positions = Object.fromEntries(places.map((place, at) => [`g${at}`, place]));
  const model = await fitRegression(data, {
    target: "y",
    method: "fused-lasso",
    penalty: 2,
    fusion: 5,
    standardize: false,
    positions,
  });
  const slopes = slopesOf(model, sample)[0].map((slope) => 20 * slope);
  const boundsAt = (fusion) => upTo(99).map((at) => fusion / (places[at + 1] - places[at]));
  expect(
    [5, 4].map((fusion) =>
      isFusedOptimum(weightsOf(model, 100)[0], slopes, 2, boundsAt(fusion), 1e-3),
    ),
  ).toEqual([true, false]);
});

test.each(["supervised-components", "thresholded-pls"])(
  "%s regress on one direction of the best features",
  async (method) => {
    const scoreOf = (own) => Math.abs(inner(own, y)) / Math.sqrt(inner(own, own));
    const kept = columns.toSorted((a, b) => scoreOf(b) - scoreOf(a)).slice(0, 6);
    const onceMore = (scores) =>
      upTo(20).map((row) => sum(kept.map((own) => (own[row] * inner(own, scores)) / 100)));
    let direction = onceMore(y);
    for (let step = 0; method !== "thresholded-pls" && step < 100; step++)
      direction = onceMore(direction);
    const wanted = direction.map(
      (score) => mean(y) + (score * inner(direction, y)) / inner(direction, direction),
    );
    for (const size of [{ keep: 6 }, { threshold: scoreOf(kept[5]) - 1e-9 }])
      expectClose(
        predictionsOf(
          await fitRegression(data, { target: "y", method, standardize: false, ...size }),
        ),
        wanted,
        1e-7,
      );
  },
);

test("preconditioning is the lasso on what the components predict", async () => {
  const smoothed = predictionsOf(
    await fitRegression(data, { target: "y", method: "supervised-components", keep: 8 }),
  );
  const plain = await fitRegression(rowsOf(x, smoothed), { target: "y", penalty: 0.2 });
  const model = await fitRegression(data, {
    target: "y",
    method: "preconditioned-lasso",
    keep: 8,
    penalty: 0.2,
  });
  expectClose(weightsOf(model, 100), weightsOf(plain, 100), 1e-9);
});
