import { createRandom } from "@tracta/core";
import { readTable } from "@tracta/data";
import { cholesky, choleskyLogDeterminant, dot, range, solveLower } from "@tracta/numerics";
import { expect, test } from "vitest";
import { atMidnights, calendarOf } from "../src/forecasting/calendar.js";
import { Filter, smooth } from "../src/forecasting/kalman.js";
import { Basis } from "../src/forecasting/structure.js";
import { forecast, forecastGroups } from "../src/index.js";
import { mean } from "./support.js";

const day = (at) => new Date(Date.UTC(2024, 0, 1 + at));
const month = (at) => new Date(Date.UTC(2015, at, 1));
const wave = (at, period) => Math.sin((2 * Math.PI * at) / period);

function seriesOf(length, timeOf, truth, noise = 1, seed = 1) {
  const random = createRandom(seed);
  return range(length).map((at) => ({ t: timeOf(at), y: truth(at) + noise * random.normal() }));
}

async function run(rows, options = {}) {
  const warnings = [];
  const onWarning = ({ message }) => warnings.push(message);
  return { ...(await forecast(rows, { time: "t", target: "y", onWarning, ...options })), warnings };
}

const errorOf = ({ rows, history }, truth, from = history.length) =>
  mean(rows.map(({ predicted }, at) => Math.abs(predicted - truth(from + at))));

const SPACE = {
  design: new Basis([{ period: 5, harmonics: 1 }], 13).design,
  damping: 0.8,
  persistence: 0.6,
  noise: 0.3,
  initial: Float64Array.of(2, 0.4, 0.1, 0.7, 1.5, 1.5),
  step: Float64Array.of(0.2, 0.05, 0.01, 0.5, 0.1, 0.1),
};
const VALUES = Float64Array.of(1, 2, Number.NaN, 0.5, -1, 3, 2, Number.NaN, 4, 2.5, 1, 5);

/** The covariance of two readings, as a sum over the shocks that reach both. */
function kernel(s, t) {
  const effect = (entry, lag, time) =>
    [1, (1 - 0.8 ** lag) / 0.2, time, 0.6 ** lag][entry] ??
    (entry === 4 ? Math.cos : Math.sin)((2 * Math.PI * time) / 5);
  let sum = s === t ? SPACE.noise : 0;
  for (const start of range(Math.min(s, t) + 1))
    for (const [entry, variance] of (start === 0 ? SPACE.initial : SPACE.step).entries())
      sum += variance * effect(entry, s - start, s) * effect(entry, t - start, t);
  return sum;
}

test("the filter gives the likelihood and the prediction of the dense Gaussian process", () => {
  const times = range(12).filter((at) => !Number.isNaN(VALUES[at]));
  const factor = Float64Array.from(times.flatMap((s) => times.map((t) => kernel(s, t))));
  cholesky(factor, 10);
  const white = Float64Array.from(times, (at) => VALUES[at]);
  const cross = Float64Array.from(times, (at) => kernel(at, 12));
  solveLower(factor, 10, white);
  solveLower(factor, 10, cross);
  const filter = new Filter(SPACE, 0);
  for (const value of [...VALUES, Number.NaN]) filter.advance(value);
  expect(smooth(SPACE, VALUES).logLikelihood).toBeCloseTo(
    -(dot(white, white) + choleskyLogDeterminant(factor, 10)) / 2,
    9,
  );
  expect(filter.mean).toBeCloseTo(dot(cross, white), 9);
  expect(filter.variance).toBeCloseTo(kernel(12, 12) - dot(cross, cross), 9);
});

test("the smoother's derivatives match central differences", () => {
  const { slopes } = smooth(SPACE, VALUES);
  const slopeOf = (changed) =>
    (smooth({ ...SPACE, ...changed(1e-6) }, VALUES).logLikelihood -
      smooth({ ...SPACE, ...changed(-1e-6) }, VALUES).logLikelihood) /
    2e-6;
  expect(slopes.noise).toBeCloseTo(
    slopeOf((by) => ({ noise: SPACE.noise + by })),
    5,
  );
  for (const key of ["initial", "step"])
    for (const at of range(6))
      expect(slopes[key][at]).toBeCloseTo(
        slopeOf((by) => ({ [key]: SPACE[key].with(at, SPACE[key][at] + by) })),
        5,
      );
});

test.for([
  ["month ends", "2023-05-31 2023-08-31 2023-11-30", "2024-02-29 2024-05-31"],
  ["the 30th", "2022-10-30 2022-11-30 2022-12-30 2023-01-30", "2023-02-28 2023-03-30"],
  ["last weekdays", "2024-03-29 2024-04-30 2024-05-31 2024-06-28 2024-07-31", "2024-08-30"],
  ["first weekdays", "2024-04-01 2024-05-01 2024-06-03 2024-07-01 2024-08-01", "2024-09-02"],
  ["third Fridays", "2024-01-19 2024-02-16 2024-03-15 2024-04-19", "2024-05-17 2024-06-21"],
  ["four weeks", "2024-01-05 2024-02-02 2024-03-01 2024-03-29", "2024-04-26"],
  ["years", "2021-01-01 2022-01-01 2023-01-01 2024-01-01", "2025-01-01"],
  [
    "half months",
    "2024-01-15 2024-01-31 2024-02-15 2024-02-29 2024-03-15",
    "2024-03-31 2024-04-15",
  ],
  [
    "three days a week",
    "2024-01-01 2024-01-03 2024-01-05 2024-01-08 2024-01-10 2024-01-12",
    "2024-01-15 2024-01-17",
  ],
  ["summer time", "2024-02-01 2024-03-01 2024-03-31T23:00Z 2024-04-30T23:00Z", "2024-06-01"],
])("a calendar goes on by %s", ([, past, future]) => {
  const [times, wanted] = [past, future].map((text) => text.split(" ").map(Date.parse));
  const { stepOf, timeOf } = calendarOf([...atMidnights(Float64Array.from(times))], true);
  expect(wanted.map((_, at) => timeOf(stepOf(times.at(-1)) + 1 + at))).toEqual(wanted);
});

test("weekdays have a cycle of five, in their own zone, and a holiday is a gap", async () => {
  const lines = range(40)
    .filter((at) => at !== 12)
    .map((at) => {
      const date = day(at + 2 * Math.floor(at / 5)).toISOString();
      return `${date.slice(0, 10)}T00:00+09:00,${50 + 10 * (at % 5) + Math.sin(at * at)}`;
    });
  const text = new TextEncoder().encode(["t,y", ...lines].join("\n"));
  const { rows } = await run(await readTable(text, { format: "csv" }), { horizon: 6 });
  expect([rows[0], rows[5]]).toMatchObject([
    { time: new Date("2024-02-26T00:00+09:00"), predicted: expect.closeTo(50, -0.5) },
    { time: new Date("2024-03-04T00:00+09:00"), predicted: expect.closeTo(50, -0.5) },
  ]);
});

test("one Saturday opens no others, summer time moves no sum, and a stray year is refused", async () => {
  const weekdays = seriesOf(
    100,
    (at) => day(at + 2 * Math.floor(at / 5)),
    () => 20,
  );
  const { rows } = await run([...weekdays, { t: day(40), y: 20 }]);
  expect(rows[0].time).toEqual(day(140));
  const shifted = seriesOf(
    30,
    (at) => new Date(+day(at) - (at < 15 ? 0 : 3_600_000)),
    () => 20,
  );
  const summed = await run(shifted, { every: "day", combine: "sum" });
  expect([summed.history.length, summed.rows[0].time]).toEqual([30, day(30)]);
  await expect(run([...weekdays, { t: new Date("2204-01-05"), y: 20 }])).rejects.toThrow(
    /2204-01-05.*far from all others/,
  );
});

test("growth with a season goes on, with a backtest, and sd agrees with the interval", async () => {
  const truth = (at) => 100 * 1.02 ** at * (1 + 0.2 * wave(at, 12));
  const found = await run(seriesOf(96, month, truth, 3), { horizon: 12 });
  expect(errorOf(found, truth)).toBeLessThan(20);
  expect(found.members[0].name).toMatch(/logarithms/);
  expect(found.backtest.error).toBeLessThan(found.backtest.naiveError / 4);
  for (const { sd, low, high } of found.rows) expect((high - low) / sd).toBeCloseTo(3.29, 2);
});

test("intervals hold about their share of random walks", async () => {
  const inside = [];
  for (const seed of range(60)) {
    const random = createRandom(seed);
    let level = 0;
    const all = seriesOf(64, Number, () => (level += random.normal()), 0.5, 100 + seed);
    const { rows } = await run(all.slice(0, 60), { horizon: 4, level: 0.8 });
    inside.push(
      ...rows.map(({ low, high }, at) => +(low < all[60 + at].y && all[60 + at].y < high)),
    );
  }
  expect(mean(inside)).toBeGreaterThan(0.72);
  expect(mean(inside)).toBeLessThan(0.88);
});

test("the backtest sees nothing after an origin", async () => {
  const rows = seriesOf(60, month, (at) => 30 + 5 * wave(at, 12));
  const lifted = rows.map(({ t, y }, at) => ({ t, y: at < 48 ? y : y + 3 }));
  const [first, second] = await Promise.all(
    [rows, lifted].map((each) => run(each, { horizon: 6 })),
  );
  expect(second.backtest.runs.slice(0, 3)).toEqual(first.backtest.runs.slice(0, 3));
  expect(second.backtest.runs.at(-1)).not.toEqual(first.backtest.runs.at(-1));
});

test("a cycle that no calendar has is found", async () => {
  const truth = (at) => 10 * wave(at, 8.4);
  const found = await run(seriesOf(150, Number, truth), { horizon: 20 });
  expect(errorOf(found, truth)).toBeLessThan(1);
  expect(found.components[0].periods[0]).toBeCloseTo(8.4, 1);
});

test.for([
  [0, 9000],
  [50, -500],
  [66, 0.01],
  [69, 9000],
])("a bad reading at step %i is named, and spoils nothing", async ([at, y]) => {
  const truth = (step) => 80 + 10 * wave(step, 7);
  const found = await run(seriesOf(70, day, truth).with(at, { t: day(at), y }), { horizon: 7 });
  expect(found.outliers).toEqual([{ time: day(at), value: y }]);
  expect(found.warnings).toEqual([expect.stringContaining(day(at).toISOString().slice(0, 10))]);
  expect(errorOf(found, truth, 70)).toBeLessThan(1);
});

test.for([
  ["a shift of the level", (at) => (at < 60 ? 20 : 200), 1],
  ["a line's start near 0", (at) => 0.05 + at + Math.abs(Math.sin(at * at)), 0],
  ["a yearly peak", (at) => (at % 12 === 11 ? 500 : 20), 1],
  ["rare sales", (at) => ({ 0: 1, 17: 2, 40: 4, 55: 1 })[at] ?? 0, 0],
])("%s is no bad reading", async ([, truth, noise]) => {
  expect((await run(seriesOf(72, month, truth, noise))).outliers).toEqual([]);
});

test("only a quantity that has been negative is forecast so", async () => {
  const lowest = async (start) => {
    const { rows } = await run(
      seriesOf(40, day, (at) => start - 2 * at, 0.5),
      { horizon: 15 },
    );
    return Math.min(...rows.flatMap(({ low, predicted }) => [low, predicted]));
  };
  expect(await lowest(82)).toBe(0);
  expect(await lowest(70)).toBeLessThan(-20);
});

/** Two orders on each day but Sunday, for 12 weeks and 2 days. */
const ORDERS = range(86)
  .filter((at) => at % 7 !== 6)
  .flatMap((at) => [
    { t: day(at), y: 10 + Math.sin(at * at), shop: "north" },
    { t: day(at), y: 30, shop: "south" },
  ]);

test("transactions are refused until they are combined", async () => {
  await expect(run(ORDERS)).rejects.toThrow(/Several rows have the time 2024-01-01.*combine/);
  const predicted = async (options) =>
    (await run(ORDERS, { horizon: 5, ...options })).rows.map((row) =>
      Math.round(row.predicted / 5),
    );
  expect(await predicted({ combine: "mean" })).toEqual([4, 4, 4, 4, 4]);
  expect(await predicted({ combine: "sum", every: "day" })).toEqual([8, 8, 8, 8, 0]);
});

test("a period that is cut short is forecast, and not summed", async () => {
  const { rows, warnings } = await run(ORDERS, { every: "week", combine: "sum" });
  expect(rows[0]).toMatchObject({ time: day(84), predicted: expect.closeTo(240, -1) });
  expect(warnings).toEqual([expect.stringContaining("a part of the week from 2024-03-25")]);
});

test("groups are forecast over the same times, and one that is too short is named", async () => {
  const warnings = [];
  const groups = await forecastGroups([...ORDERS, { t: day(84), y: 1, shop: "new" }], {
    time: "t",
    target: "y",
    by: "shop",
    horizon: 1,
    onWarning: ({ message }) => warnings.push(message),
  });
  expect(groups).toMatchObject([
    { group: "north", rows: [{ time: day(86), predicted: expect.closeTo(10, 0) }] },
    { group: "south", rows: [{ time: day(86), predicted: expect.closeTo(30, 6) }] },
  ]);
  expect(warnings).toEqual([expect.stringContaining('"new"')]);
});

test("a search only describes, and a given kernel forecasts alone", async () => {
  const rows = seriesOf(48, month, (at) => 50 + 10 * wave(at, 12));
  const searched = await run(rows.toReversed().with(9, { t: month(38), y: null }), { depth: 1 });
  expect(searched.rows).toEqual((await run(rows.with(38, { t: month(38), y: null }))).rows);
  expect(searched.model.summary.candidates.length).toBeGreaterThan(1);
  expect(searched.components[0].sentence).toMatch(/A cycle of (1\.0\d|0\.99\d) years/);
  expect(searched.warnings).toEqual([expect.stringContaining("1 of 48 rows")]);
  const given = await run(rows, { kernel: "LIN" });
  const [own] = await given.model.predict([{ t: month(48) }]);
  expect(given.rows[0].predicted).toBeCloseTo(own.predicted, 9);
});
