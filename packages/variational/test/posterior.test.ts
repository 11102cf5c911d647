import { createRandom } from "@tracta/core";
import { createNoise, setUpTensorFlow, Weights } from "@tracta/neural";
import { logSumExp, normalCdf } from "@tracta/numerics";
import { expect, test } from "vitest";
import { testTarget } from "../../../tooling/bench/src/variational/targets.js";
import { ksDistance, polyaGammaDraws } from "../src/evaluation.js";
import { fitPosterior, logisticRegression, negativeBinomial } from "../src/index.js";
import { Family, logMeanOfRows, logSurrogate } from "../src/posterior/family.js";
import { Space } from "../src/posterior/target.js";
import { drawPolyaGamma } from "../src/studies/polya-gamma.js";
import { covariance, flat, gradientGap, list, mean, near, set, shake } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const standard = (z) => tf.sum(tf.sub(tf.mul(tf.square(z), -0.5), Math.log(2 * Math.PI) / 2), 1);
function family(size, more) {
  const weights = new Weights();
  return [
    new Family(weights, size, {
      noiseSize: 1,
      hidden: [],
      conditional: "fixed",
      deviation: 0.5,
      ...more,
    }),
    weights,
  ];
}

test("the bounds of a family that equals its target close in on 0 from both sides", () => {
  const [[own, weights], noise] = [family(1), createNoise(1)];
  set(weights, "mixing.0.kernel", [Math.sqrt(0.75)]);
  // Draws of one call share their centres, so many small calls are averaged.
  function bounds(mixing, calls) {
    const each = list(calls, () =>
      tf.tidy(() => {
        const weighed = own.weigh(200, mixing, noise);
        return [logSurrogate(weighed), logMeanOfRows(weighed.others ?? weighed.own)].map((log) =>
          mean(flat(tf.sub(standard(weighed.points), log))),
        );
      }),
    );
    return [0, 1].map((side) => mean(each.map((pair) => pair[side])));
  }
  near([bounds(0, 100)[0], bounds(1, 800)[0]], [-Math.LN2, -0.404], 0.02);
  near([bounds(10, 800), bounds(100, 100)], [-0.092, 0.137, -0.011, 0.013], 0.02);
});

test("a constant network gives the ordinary ELBO for every number of centres", () => {
  const [own, weights] = family(2);
  set(weights, "mixing.0.kernel", [0, 0]);
  set(weights, "mixing.0.bias", [3, -1]);
  for (const mixing of [1, 50])
    near(
      logSurrogate(own.weigh(8, mixing, createNoise())),
      logSurrogate(own.weigh(8, 0, createNoise())),
      1e-4,
    );
});

test("the table equals a double loop with a full covariance, far from the origin too", () => {
  const [own, weights] = family(5, { conditional: "full" });
  shake(weights, 0.5);
  const factor = tf.transpose(own.around(tf.zeros([5, 5]), tf.eye(5))).arraySync();
  const [points, centres] = [3, 4].map((count) =>
    tf.add(createNoise(count).normal([count, 5]), 1000),
  );
  const looped = points.arraySync().map((point) =>
    centres.arraySync().map((centre) => {
      const scores = [];
      for (const [at, row] of factor.entries())
        scores.push(
          (point[at] -
            centre[at] -
            scores.reduce((sum, score, other) => sum + score * row[other], 0)) /
            row[at],
        );
      return scores.reduce(
        (sum, score, at) =>
          sum - score ** 2 / 2 - Math.log(factor[at][at] * Math.sqrt(2 * Math.PI)),
        0,
      );
    }),
  );
  near(own.table(points, centres), looped, 5e-3);
});

test("the bound has the gradient of its values at frozen noise", () => {
  const [own, weights] = family(3, { conditional: "full", noiseSize: 2 });
  shake(weights, 0.3);
  function bound() {
    const weighed = own.weigh(6, 9, createNoise(1));
    return tf.mean(tf.sub(standard(weighed.points), logSurrogate(weighed)));
  }
  expect(gradientGap(weights, bound, 1e-2)).toBeLessThan(5e-3);
});

test("quadrature of the red mites' log joint gives their known moments", () => {
  const target = negativeBinomial(
    [70, 38, 17, 10, 9, 3, 2, 1].flatMap((leaves, count) => list(leaves, () => count)),
  );
  const grid = list(200 * 200, (at) => [(at % 200) / 40 - 2.5, Math.floor(at / 200) / 40 - 2.5]);
  const logs = flat(new Space(target).logJoint(target, tf.tensor(grid)));
  const [total, r, p] = [
    logSumExp(logs),
    grid.map(([a]) => Math.exp(a)),
    grid.map(([, b]) => 1 / (1 + Math.exp(-b))),
  ];
  const expected = (term) =>
    logs.reduce((sum, log, at) => sum + Math.exp(log - total) * term(at), 0);
  const [meanR, meanP] = [expected((at) => r[at]), expected((at) => p[at])];
  const [deviationR, deviationP] = [
    expected((at) => (r[at] - meanR) ** 2),
    expected((at) => (p[at] - meanP) ** 2),
  ].map(Math.sqrt);
  near([meanR, deviationR, meanP, deviationP], [1.084, 0.323, 0.524, 0.0735], 1e-3);
  near(expected((at) => (r[at] - meanR) * (p[at] - meanP)) / deviationR / deviationP, -0.906, 2e-3);
  // With flat-ended priors of 1, one count of 3 at r = 2 and p = 1/4 has the chance 4 (1/4)^3 (3/4)^2.
  near(
    negativeBinomial([3], { prior: 1 }).logDensity({ r: tf.tensor([2]), p: tf.tensor([0.25]) }),
    Math.log((4 * 9) / 1024) - 2,
    1e-4,
  );
});

test.for(["laplace", "two-modes", "gamma", "two-clouds", "banana", "cross"])(
  "the target %s integrates to 1",
  (name) => {
    const [target, flatOnly] = [testTarget(name), ["laplace", "two-modes", "gamma"].includes(name)];
    const grid = flatOnly
      ? list(600, (at) => [at / 10 - 29.95])
      : list(120 * 80, (at) => [(at % 120) / 4 - 10, Math.floor(at / 120) / 4 - 10]);
    near(
      logSumExp(flat(new Space(target).logJoint(target, tf.tensor(grid)))) +
        Math.log(flatOnly ? 0.1 : 1 / 16),
      0,
      2e-3,
    );
  },
);

test("a fit finds both modes, and estimates its own density and the evidence", async () => {
  const target = testTarget("two-modes");
  const posterior = await fitPosterior(target, {
    steps: 400,
    mixing: (step) => Math.min(100, 20 + step),
  });
  const draws = (await posterior.sample(5000)).map(({ z }) => z);
  expect(ksDistance(draws, (z) => 0.3 * normalCdf(z + 2) + 0.7 * normalCdf(z - 2))).toBeLessThan(
    0.06,
  );
  const { lower, upper, logEvidence } = await posterior.bounds(target, { draws: 4000 });
  expect(lower).toBeLessThan(upper);
  near([lower, logEvidence], [0, 0], 0.05);
  near(
    logSumExp((await posterior.logDensity(list(200, (at) => ({ z: at / 10 - 10 })))).values) +
      Math.log(0.1),
    0,
    0.01,
  );
});

test("a posterior far from the origin is found from mini-batches", async () => {
  const random = createRandom(1);
  const data = Float32Array.from(list(400, () => 5000 + 200 * random.normal()));
  const target = {
    parameters: { centre: "real", chance: "unit" },
    rows: 400,
    logDensity: ({ chance }) => tf.mul(tf.log(chance), 2),
    logLikelihood: ({ centre }, rows) =>
      tf.div(
        tf.sum(
          tf.square(
            tf.sub(
              tf.expandDims(centre, 1),
              Array.from(rows, (at) => data[at]),
            ),
          ),
          1,
        ),
        -2 * 200 ** 2,
      ),
  };
  const posterior = await fitPosterior(target, { steps: 400, batchSize: 200, mixing: 30 });
  const draws = await posterior.sample(4000);
  const centres = draws.map(({ centre }) => centre);
  near([mean(centres), Math.sqrt(covariance(centres, centres))], [mean(data), 10], 2);
  near(mean(draws.map(({ chance }) => chance)), 0.75, 0.03);
  expect((await posterior.logDensity([{ centre: 5000, chance: 2 }])).values[0]).toBe(-Infinity);
});

test.for([0, 1, 2.5, 12])("Pólya-Gamma draws at %f have the known mean and variance", (tilt) => {
  const random = createRandom(1);
  const [draws, c] = [list(40_000, () => drawPolyaGamma(tilt, random)), tilt || 1e-3];
  near(mean(draws) / (Math.tanh(c / 2) / (2 * c)), 1, 0.015);
  near(
    covariance(draws, draws) / ((Math.sinh(c) - c) / (4 * c ** 3 * Math.cosh(c / 2) ** 2)),
    1,
    0.05,
  );
});

test("logistic regression agrees with quadrature by Gibbs and by a fit, and mean-field is too narrow", async () => {
  const random = createRandom(2);
  const rows = list(60, () => 30 + 5 * random.normal()).map((age) => ({
    age,
    sick: random.uniform() < 1 / (1 + Math.exp((31 - age) / 3)) ? "yes" : "no",
  }));
  const model = await logisticRegression(rows, { target: "sick" });
  expect([model.names, model.positive]).toEqual([["intercept", "age"], "yes"]);
  const grid = list(100 * 100, (at) => [(at % 100) / 10 - 5, Math.floor(at / 100) / 10 - 2]);
  const logs = flat(new Space(model).logJoint(model, tf.tensor(grid)));
  const total = logSumExp(logs);
  const [first, second] = [1, 2].map((power) =>
    logs.reduce((sum, log, at) => sum + Math.exp(log - total) * grid[at][1] ** power, 0),
  );
  const moments = (draws) => {
    const slopes = draws.map(({ coefficients }) => coefficients[1]);
    return [mean(slopes), Math.sqrt(covariance(slopes, slopes))];
  };
  const [exact, gibbs] = [[first, Math.sqrt(second - first ** 2)], await polyaGammaDraws(model)];
  near(moments(gibbs), exact, 0.04);
  near(
    moments(await (await fitPosterior(model, { steps: 300, mixing: 50 })).sample(4000)),
    exact,
    0.06,
  );
  for (const method of ["mean-field", "diagonal"])
    expect(moments(await polyaGammaDraws(model, { method }))[1]).toBeLessThan(0.85 * exact[1]);
  const [middle, old] = await model.predict(gibbs, [{ age: 31 }, { age: 50 }]);
  expect([old.mean > 0.95, old.deviation < middle.deviation]).toEqual([true, true]);
});

test("the distance of two samples counts ties", () => {
  expect([ksDistance([1, 2, 2, 3], [2, 2, 2, 2]), ksDistance([0.5], (x) => x)]).toEqual([
    0.25, 0.5,
  ]);
});

test.for([
  [
    { parameters: { x: "real" }, logDensity: ({ x }) => tf.log(x) },
    {},
    /log joint is NaN at \{"x":-/,
  ],
  [{ parameters: { x: "real" }, logDensity: ({ x }) => tf.sum(x) }, {}, /one value for each draw/],
  [{ parameters: { x: "real" }, logDensity: () => 1 }, {}, /no tensor/],
  [{ parameters: { x: "natural" }, logDensity: ({ x }) => x }, {}, /parameter "x"/],
  [{ parameters: { x: { size: 1e6 } }, logDensity: ({ x }) => x }, {}, /limit/],
  [{ parameters: { x: "real" } }, {}, /"logDensity"/],
  [testTarget("gamma"), { mixing: (step) => 5 - step }, /never falls/],
])("bad log joint %# is refused by name", async ([target, options, message]) => {
  await expect(fitPosterior(target, { steps: 3, ...options })).rejects.toThrow(message);
});
