import { CircuitBuilder } from "@tracta/circuits";
import { goodnessOfFit } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { wrapCircuit } from "../dist/index.js";
import { failure, fit, penguins, sum } from "./setup.js";

const model = await fit(penguins);

describe("a wrapped circuit, against its joint table", async () => {
  const builder = new CircuitBuilder([
    { kind: "category", states: 2 },
    { kind: "category", states: 3 },
  ]);
  const rain = builder.indicator(0, [0, 1]);
  const ground = builder.categorical(1, [
    [0.8, 0.2, 0],
    [0.1, 0.3, 0.6],
  ]);
  builder.sum([builder.product([rain, ground])], [0.75, 0.25]);
  const columns = [
    { name: "rain", kind: "category", labels: ["no", "yes"] },
    { name: "ground", kind: "category", labels: ["dry", "damp", "wet"] },
  ];
  const circuit = builder.build();
  const small = await wrapCircuit(circuit, { columns });
  const raining = (given) => small.probability({ rain: "yes" }, { given });

  test("every kind of condition", async () => {
    expect(small.circuit).toBe(circuit);
    expect(await raining({ ground: "damp" })).toBeCloseTo(0.075 / 0.225, 12);
    expect(await raining({ ground: ["damp", "wet"] })).toBeCloseTo(0.225 / 0.375, 12);
    expect(await raining({ ground: { not: "dry" } })).toBeCloseTo(0.225 / 0.375, 12);
    expect(await raining([{ ground: { not: "dry" } }, { ground: { not: "damp" } }])).toBe(1);
    expect(await raining({ ground: null })).toBeCloseTo(0.25, 12);
    const soft = { ground: { weights: { dry: 1, wet: 4 } } };
    expect(await raining(soft)).toBeCloseTo(0.625 / 1.225, 12);
  });

  test("all distributions at once, with the probability of what is given", async () => {
    const { probability, columns } = await small.distributions({ given: { ground: "damp" } });
    expect(probability).toBeCloseTo(0.225, 12);
    expect(columns.rain.probabilities.yes).toBeCloseTo(1 / 3, 12);
    expect(columns.ground.mode).toBe("damp");
  });

  test("mutual information", async () => {
    const joint = [0.6, 0.15, 0.025, 0.075, 0.15];
    const entropy = (shares) => -sum(shares.map((share) => share * Math.log(share)));
    const expected = entropy([0.75, 0.25]) + entropy([0.625, 0.225, 0.15]) - entropy(joint);
    const [pair] = await small.dependencies();
    expect(pair.columns).toEqual(["rain", "ground"]);
    expect(pair.mutualInformation).toBeCloseTo(expected, 12);
  });

  test("the most probable completion says whether it is exact", async () => {
    expect(await small.mostProbable([{ rain: "yes" }, {}])).toEqual({
      rows: [
        { rain: "yes", ground: "wet" },
        { rain: "no", ground: "dry" },
      ],
      exact: true,
    });
    expect((await model.mostProbable([{ sex: "male" }])).exact).toBe(false);
  });

  test("surprise follows its formula", async () => {
    const [{ cells }] = await small.anomalies([{ rain: "yes", ground: "dry" }]);
    expect(cells.map(({ column, expected }) => [column, expected])).toEqual([
      ["rain", "no"],
      ["ground", "wet"],
    ]);
    expect(cells[0].surprise).toBeCloseTo(-Math.log(2 * 0.04), 12);
    expect(cells[1].surprise).toBeCloseTo(-Math.log(3 * 0.1), 12);
  });

  test("impossible evidence names the conditions or the row", async () => {
    const never = { rain: "no", ground: "wet" };
    const named = failure("impossible-evidence", /probability zero: "rain=no", "ground=wet"/);
    await expect(raining(never)).rejects.toMatchObject(named);
    await expect(small.sample(1, { given: never })).rejects.toMatchObject(named);
    await expect(small.distributions({ given: never })).rejects.toMatchObject(named);
    expect(await small.probability(never)).toBe(0);
    const [oddest] = await small.anomalies([{ rain: "no" }, never]);
    expect(oddest).toMatchObject({ row: 2, logLikelihood: -Infinity });
  });

  test("columns must match the variables", async () => {
    await expect(wrapCircuit(circuit, { columns: columns.toReversed() })).rejects.toMatchObject(
      failure("invalid-model", /"ground" does not match/),
    );
    expect(await (await wrapCircuit(circuit)).probability({ c1: 1 })).toBeCloseTo(0.25, 12);
  });
});

test("a wrapped real keeps its density", async () => {
  const builder = new CircuitBuilder([{ kind: "real" }]);
  builder.gaussian([0], [{ mean: [1], covariance: [[4]] }]);
  const normal = await wrapCircuit(builder.build());
  expect(await normal.probability({ c1: { below: 1 } })).toBeCloseTo(0.5, 12);
  expect(await normal.probability({ c1: 1 })).toBe(0);
  const [score] = await normal.logLikelihood([{ c1: 1 }]);
  expect(score).toBeCloseTo(-Math.log(2 * Math.sqrt(2 * Math.PI)), 12);
});

describe.each([
  ["binned", model],
  ["in its own units", await fit(penguins, { leaves: { bill_depth_mm: "gaussian" } })],
])("a real that is %s", (_, own) => {
  const given = { sex: "female" };
  const ask = (condition) => own.probability({ bill_depth_mm: condition }, { given });

  test("has strict and plain bounds that differ by one value", async () => {
    const at = await ask(17.3);
    expect(at).toBeGreaterThan(1e-3);
    expect((await ask({ atLeast: 17.3 })) - (await ask({ above: 17.3 }))).toBeCloseTo(at, 10);
    expect((await ask({ atMost: 17.3 })) - (await ask({ below: 17.3 }))).toBeCloseTo(at, 10);
    expect(await ask({ not: 17.3 })).toBeCloseTo(1 - at, 10);
    expect(await ask({ above: 17.21, below: 17.39 })).toBeCloseTo(at, 10);
    expect(await ask([17.3, 17.33])).toBeCloseTo(at, 10);
    expect(await ask(17.33)).toBe(0);
  });

  test("has a distribution that agrees with its probabilities", async () => {
    const { mean, sd, cdf, density, quantile } = await own.distribution("bill_depth_mm", { given });
    const values = Array.from({ length: 400 }, (_, at) => at / 10);
    const masses = values.map((value) => density(value) * 0.1);
    expect(sum(masses)).toBeCloseTo(1, 6);
    expect(sum(masses.map((mass, at) => mass * values[at]))).toBeCloseTo(mean, 4);
    expect(sum(masses.map((mass, at) => mass * (values[at] - mean) ** 2))).toBeCloseTo(sd ** 2, 3);
    expect(cdf(17.3)).toBeCloseTo(await ask({ atMost: 17.3 }), 10);
    expect(cdf(quantile(0.3))).toBeGreaterThanOrEqual(0.3);
    expect(cdf(quantile(0.3) - 0.1)).toBeLessThan(0.3);
  });

  test("scores the probability of its recorded value", async () => {
    const [score] = await own.logLikelihood([{ bill_depth_mm: 17.3 }]);
    expect(score).toBeCloseTo(Math.log(await own.probability({ bill_depth_mm: 17.3 })), 2);
  });

  test("is drawn as it is distributed", async () => {
    const bounded = { ...given, bill_depth_mm: { above: 14, atMost: 19 } };
    const { cdf } = await own.distribution("bill_depth_mm", { given: bounded });
    const counts = new Array(50).fill(0);
    for (const row of await own.sample(8000, { given: bounded, seed: 2 })) {
      counts[Math.round(10 * row.bill_depth_mm) - 141]++;
    }
    const masses = counts.map((_, at) => cdf((141 + at) / 10) - cdf((140 + at) / 10));
    expect(goodnessOfFit(counts, masses).pValue).toBeGreaterThan(1e-3);
  });
});

test("a given value snaps to the grid, and a sample repeats it", async () => {
  const ask = (body_mass_g) => model.probability({ sex: "male" }, { given: { body_mass_g } });
  expect(await ask(3810)).toBe(await ask(3800));
  const [row] = await model.sample(1, { given: { body_mass_g: 3810 } });
  expect(row.body_mass_g).toBe(3810);
});

test.each([
  [{ colour: "red" }, failure("unknown-column", /"colour".*"species"/)],
  [{ species: "Emperor" }, failure("unknown-label", /"Adelie", "Chinstrap", "Gentoo"/)],
  [{ species: "" }, failure("unknown-label", /empty cell/)],
  [{ species: { above: "Adelie" } }, failure("invalid-data", /no order/)],
  [{ body_mass_g: "heavy" }, failure("invalid-data", /"heavy"/)],
  [{ body_mass_g: NaN }, failure("invalid-data")],
  [{ body_mass_g: { over: 3 } }, failure("invalid-option", /"over"/)],
  [{ sex: { weights: { male: -1 } } }, failure("invalid-option", /weights/)],
  ["sex=male", failure("invalid-option", /object by column/)],
])("the condition %j is refused", async (event, expected) => {
  await expect(model.probability(event)).rejects.toMatchObject(expected);
});

test("a condition in the place of the options is refused", async () => {
  await expect(model.probability({ sex: "male" }, { island: "Dream" })).rejects.toMatchObject(
    failure("invalid-option", /"given"/),
  );
});
