import {
  CircuitBuilder,
  chooseBins,
  circuitBasics,
  createEngine,
  evidenceFromRows,
  LeafFamily,
} from "@tracta/circuits";
import { createRandom, createRegistry } from "@tracta/core";
import { normalCdf } from "@tracta/numerics";
import { goodnessOfFit } from "@tracta/testing";
import { describe, expect, test } from "vitest";

/** A leaf with nothing but `logMass`: the exponential distribution. */
const exponential = {
  bind: ({ parameters }) => ({
    logMass([cell], out) {
      for (const [unit, rate] of parameters.entries()) {
        const above = (x) => Math.exp(-rate * Math.max(0, x));
        if (cell === null) out[unit] = 0;
        else if (typeof cell === "number")
          out[unit] = cell < 0 ? -Infinity : Math.log(rate) - rate * cell;
        else
          out[unit] = Math.log(
            cell.reduce(
              (sum, { low, high, weight }) => sum + weight * (above(low) - above(high)),
              0,
            ),
          );
      }
    },
  }),
};
const plugin = {
  name: "test",
  apiVersion: 1,
  register: (host) => host.add(LeafFamily, "exponential", () => exponential),
};
const registry = createRegistry([circuitBasics(), plugin]);
const engine = await createEngine({ registry });
const random = createRandom(1);
const skewed = Float64Array.from({ length: 400 }, () =>
  random.uniform() < 0.3 ? 0 : 8 * Math.exp(0.6 * random.normal()),
);

async function histogramOf(kind) {
  const values = kind === "integer" ? skewed.map(Math.round) : skewed.filter(Boolean);
  const variables = [{ kind, bins: chooseBins(values, kind) }];
  const start = (await registry.get(LeafFamily, "histogram")).initialize({
    variables,
    values: [values],
    units: 2,
    random,
  });
  return mixtureOf(variables[0], (builder) =>
    builder.input({ family: "histogram", variables: [0], units: 2, ...start }),
  );
}

function mixtureOf(variable, leaves) {
  const builder = new CircuitBuilder([variable]);
  return builder.build(builder.sum([leaves(builder)], [0.3, 0.7]));
}

const normals = (builder) =>
  builder.gaussian(
    [0],
    [
      { mean: [3.3], covariance: [[1.5]] },
      { mean: [12], covariance: [[30]] },
    ],
  );
const circuits = {
  "integer histogram": await histogramOf("integer"),
  "real histogram": await histogramOf("real"),
  "integer normal": mixtureOf({ kind: "integer" }, normals),
  "real normal": mixtureOf({ kind: "real" }, normals),
  poisson: mixtureOf({ kind: "integer" }, (builder) => builder.poisson(0, [2, 15])),
  "a plugin's": mixtureOf({ kind: "real" }, (builder) =>
    builder.input({
      family: "exponential",
      variables: [0],
      units: 2,
      parameters: Float64Array.of(0.2, 1),
    }),
  ),
};
const twoRanges = {
  ranges: [
    { low: -5, high: 4 },
    { low: 9, high: 60, weight: 0.5 },
  ],
};

describe.each(Object.entries(circuits))("%s leaves", (_name, circuit) => {
  const discrete = circuit.variables[0].kind === "integer";
  // The midpoint rule is as good as its step where a density jumps.
  const [step, digits] = discrete ? [1, 5] : [0.004, 2];
  const points = Float64Array.from(
    { length: 360 / step },
    (_, at) => -60 + (at + (discrete ? 0 : 0.5)) * step,
  );

  test.each([[null], [twoRanges]])(
    "integrate to 1, with the right moments and quantiles, given %j",
    async (cell) => {
      const compiled = await engine.compile(circuit);
      const logs = await compiled.logLikelihood({ rows: points.length, columns: [points] });
      const weightOf = (x) => (cell ? (x >= -5 && x <= 4 ? 1 : x >= 9 && x <= 60 ? 0.5 : 0) : 1);
      const masses = logs.map((log, at) => Math.exp(log) * step * weightOf(points[at]));
      const sum = (f) => masses.reduce((total, mass, at) => total + mass * f(points[at]), 0);
      const total = sum(() => 1);
      expect((await compiled.query([cell])).probability).toBeCloseTo(total, digits);

      const distribution = await compiled.distribution(0, { given: [cell] });
      const mean = sum((x) => x) / total;
      expect(distribution.mean / mean).toBeCloseTo(1, digits - 1);
      expect(distribution.variance / (sum((x) => (x - mean) ** 2) / total)).toBeCloseTo(
        1,
        digits - 1,
      );
      expect(distribution.cdf(10)).toBeCloseTo(sum((x) => Number(x <= 10)) / total, digits);
      const at = points.findIndex((x) => x >= 11);
      expect(distribution.density(points[at])).toBeCloseTo(masses[at] / step / total, digits);
      for (const level of [0.05, 0.5, 0.95]) {
        const quantile = distribution.quantile(level);
        expect(distribution.cdf(quantile)).toBeGreaterThan(level - 1e-9);
        expect(distribution.cdf(quantile - (discrete ? 1 : 1e-6))).toBeLessThan(level);
      }
    },
  );

  test.each([[null], [twoRanges]])("are sampled rightly, given %j", async (cell) => {
    const compiled = await engine.compile(circuit);
    const distribution = await compiled.distribution(0, { given: [cell] });
    const [draws] = await compiled.sample(4000, { given: [cell], seed: 2 });
    const bounds = [-Infinity, ...Array.from({ length: 40 }, (_, at) => at - 2), Infinity];
    const counts = bounds
      .slice(1)
      .map((high, at) => draws.filter((x) => x > bounds[at] && x <= high).length);
    const masses = bounds
      .slice(1)
      .map((high, at) => distribution.cdf(high) - distribution.cdf(bounds[at]));
    expect(goodnessOfFit(counts, masses).pValue).toBeGreaterThan(1e-3);
    expect(draws.every(Number.isInteger)).toBe(discrete);
  });
});

test("bins give a frequent value an atom, and follow a change of unit", () => {
  expect(chooseBins(skewed.map(Math.round), "integer").edges.slice(0, 2)).toEqual([-0.5, 0.5]);
  const [bins, scaled] = [1, 1024].map((unit) =>
    chooseBins(
      skewed.map((x) => x * unit),
      "real",
    ),
  );
  expect(scaled.edges).toEqual(bins.edges.map((edge) => edge * 1024));
  expect(scaled.marginal).toEqual(bins.marginal);
});

test("bins leave a void empty", () => {
  const seasons = Float64Array.from(
    { length: 300 },
    (_, at) => 365 * (at % 3) + random.integer(30),
  );
  const { edges, marginal } = chooseBins(seasons, "integer");
  const winter = edges.findIndex((edge) => edge > 200);
  expect([edges[winter - 1] < 40, edges[winter] > 355, marginal[winter] < 0.002]).toEqual([
    true,
    true,
    true,
  ]);
});

test("a range far out in a tail is unlikely, but not impossible", async () => {
  for (const name of ["integer histogram", "integer normal", "real normal", "poisson"]) {
    const compiled = await engine.compile(circuits[name]);
    const given = [{ ranges: [{ low: 1e5, high: Infinity }] }];
    expect((await compiled.query(given)).logProbability).toBeGreaterThan(-Infinity);
    expect((await compiled.distribution(0, { given })).mean, name).toBeGreaterThanOrEqual(
      1e5 - 1e-6,
    );
  }
});

describe("a Gaussian block", () => {
  const covariance = [
    [4, 1.2, 1],
    [1.2, 1, 0.3],
    [1, 0.3, 9],
  ];
  function block(kind, scale = 1) {
    const builder = new CircuitBuilder([0, 1, 2].map(() => ({ kind })));
    return builder.build(
      builder.gaussian(
        [0, 1, 2],
        [{ mean: [1, 2, 3], covariance: covariance.map((row) => row.map((x) => x * scale)) }],
      ),
    );
  }
  const above = (low) => ({ ranges: [{ low, high: Infinity }] });

  test("has closed forms for values, missing cells and one interval", async () => {
    const compiled = await engine.compile(block("real"));
    const { mean, variance } = await compiled.distribution(0, { given: { 1: 3 } });
    expect([mean, variance]).toEqual([expect.closeTo(2.2, 12), expect.closeTo(4 - 1.44, 12)]);
    expect(await compiled.query({ 0: above(3) }, { given: { 1: 3 } })).toEqual({
      probability: expect.closeTo(1 - normalCdf(0.5), 12),
      logProbability: expect.any(Number),
    });
  });

  test("integrates several intervals, and the answer carries its error", async () => {
    const compiled = await engine.compile(block("real"));
    const { probability, error } = await compiled.query([above(1), above(2), above(3)]);
    const orthant = 1 / 8 + (Math.asin(0.6) + Math.asin(1 / 6) + Math.asin(0.1)) / (4 * Math.PI);
    expect(Math.abs(probability - orthant)).toBeLessThan(error);
    expect(error).toBeLessThan(2e-3);
    const { mean } = await compiled.distribution(0, { given: { 1: above(2) } });
    expect(mean).toBeCloseTo(1 + 1.2 * Math.sqrt(2 / Math.PI), 2);
  });

  test("sums to 1 over the integers, and samples within intervals", async () => {
    const compiled = await engine.compile(block("integer", 2));
    const span = Array.from({ length: 41 }, (_, at) => at - 19);
    const rows = span.flatMap((a) => span.map((b) => [a, b, null]));
    const masses = (await compiled.logLikelihood(evidenceFromRows(rows))).map(Math.exp);
    expect(masses.reduce((a, b) => a + b)).toBeCloseTo(1, 6);

    const allowed = masses.map((mass, at) => (rows[at][0] >= 3 && rows[at][1] >= 2 ? mass : 0));
    const total = allowed.reduce((a, b) => a + b);
    const [first, second] = await compiled.sample(4000, { given: [above(3), above(2)] });
    const counts = new Float64Array(rows.length);
    for (const [at, a] of first.entries()) counts[(a + 19) * 41 + second[at] + 19]++;
    expect(
      goodnessOfFit(
        counts,
        allowed.map((mass) => mass / total),
      ).pValue,
    ).toBeGreaterThan(1e-3);
  });

  test("is recovered by EM from rows with holes, and EM never goes down", async () => {
    const columns = await (await engine.compile(block("real"))).sample(4000, { seed: 5 });
    const holed = columns.map((column) => column.map((x) => (random.uniform() < 0.3 ? NaN : x)));
    const history = [];
    const onProgress = ({ metrics }) => history.push(metrics.logLikelihood);
    const { circuit } = await engine.train(
      block("real", 5),
      { rows: 4000, columns: holed },
      { epochs: 15, smoothing: 0, onProgress },
    );
    expect(history.every((value, at) => at === 0 || value > history[at - 1] - 1e-9)).toBe(true);
    const expected = [1, 2, 3, ...covariance.flat()];
    for (const [at, value] of circuit.blocks[0].parameters.entries()) {
      // Four standard errors, on the 2,000 rows that have both cells.
      const [a, b] = at < 3 ? [at, -1] : [Math.floor(at / 3) - 1, at % 3];
      const spread = covariance[a][a] * (b < 0 ? 1 : 2 * covariance[b][b]);
      expect(Math.abs(value - expected[at])).toBeLessThan(4 * Math.sqrt(spread / 2000));
    }
  });
});

test("Poisson rates are recovered from censored counts", async () => {
  const [draws] = await (await engine.compile(circuits.poisson)).sample(1500, { seed: 1 });
  const rows = Array.from(draws, (count) => [
    count >= 18 ? { ranges: [{ low: 18, high: Infinity }] } : count,
  ]);
  const start = mixtureOf({ kind: "integer" }, (builder) => builder.poisson(0, [4, 8]));
  const { circuit } = await engine.train(start, evidenceFromRows(rows), {
    epochs: 20,
    smoothing: 0,
  });
  expect([...circuit.blocks[0].parameters]).toEqual([expect.closeTo(2, 0), expect.closeTo(15, 0)]);
});
