import { createRandom } from "@tracta/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { findGrid } from "../src/columns/grid.js";
import { Scale } from "../src/columns/scale.js";
import { fit, penguins } from "./setup.js";

const gridOf = (values, kind = "real") => findGrid(Float64Array.from(values), kind);
const scaleOf = (values, kind = "real") =>
  new Scale({ name: "x", kind, grid: gridOf(values, kind) }, true);
const DAY = 86_400_000;

test("the step is what the values were recorded to", () => {
  expect(gridOf(penguins.column("body_mass_g").values, "integer").step).toBe(25);
  const lengths = penguins.column("bill_length_mm").values;
  expect(gridOf(lengths).step).toBe(0.1);
  expect(gridOf(lengths.map(Math.fround)).step).toBeCloseTo(0.1, 6);
  const inches = lengths.map((length) => Number((length / 25.4).toFixed(6)));
  expect(gridOf(inches).step).toBeCloseTo(0.1 / 25.4, 7);
  expect(gridOf([0, 3 * DAY, 9 * DAY], "date").step).toBe(DAY);
});

test("a few values are no evidence of a coarse step", () => {
  expect(gridOf([10, 30, 70], "integer").step).toBe(1);
  expect(gridOf([2.5]).step).toBe(0.1);
});

test("unrounded values get a fine grid on which the commonest is exact", () => {
  const random = createRandom(1);
  const values = Array.from({ length: 300 }, (_, at) => (at % 3 ? random.normal() : 0));
  const scale = scaleOf([...values, 1e300]);
  expect(scale.grid.step).toBeLessThan(1e-8);
  expect(scale.decode(scale.encode(0))).toBe(0);
  expect(scale.from(0, true)).toBe(scale.encode(0) + 1);
  expect(scale.encode(1e300)).toBe(1e100);
});

test("a change of unit leaves every index and threshold as it was", () => {
  const factors = fc.oneof(
    fc.constantFrom(1000, 2.54, 1e-9, 1e12, 1 / 3, 9 / 5, 1e25),
    fc.double({ min: 1e-3, max: 1e3, noNaN: true }),
  );
  fc.assert(
    fc.property(fc.nat(), factors, fc.constantFrom(0, 32, 273.15, -40), (seed, factor, offset) => {
      const random = createRandom(seed);
      const values = Array.from({ length: 120 }, () => Math.round(400 + 50 * random.normal()) / 10);
      const convert = (value) => (value + offset) * factor;
      const [before, after] = [scaleOf(values), scaleOf(values.map(convert))];
      for (const value of values) {
        const index = before.encode(value);
        const edges = (at) => [
          after.from(at),
          after.from(at, true),
          after.to(at),
          after.to(at, true),
        ];
        expect(after.encode(convert(value))).toBe(index);
        expect(edges(convert(value)).map((edge) => edge - index + 0)).toEqual([0, 1, 0, -1]);
        expect(edges(convert(value + 0.03)).map((edge) => edge - index + 0)).toEqual([1, 1, 0, 0]);
        expect(before.decode(index)).toBe(value);
      }
    }),
    { seed: 1, numRuns: 150 },
  );
});

test.each([
  ["times 1000", (value) => value * 1000],
  ["times 2.54", (value) => value * 2.54],
  ["plus 273.15", (value) => value + 273.15],
  ["in thirds", (value) => value / 3],
])("a column %s changes no probability", async (_, convert) => {
  const rows = penguins.toObjects();
  const names = ["bill_length_mm", "body_mass_g"];
  const converted = rows.map((row) => ({
    ...row,
    ...Object.fromEntries(names.map((name) => [name, row[name] && convert(row[name])])),
  }));
  const [before, after] = [await fit(rows), await fit(converted)];
  expect(await after.logLikelihood(converted)).toEqual(await before.logLikelihood(rows));
  const ask = (model, unit) =>
    model.probability(
      { bill_length_mm: { above: unit(45.2) } },
      { given: { body_mass_g: { atLeast: unit(4000) } } },
    );
  expect(await ask(after, convert)).toBe(await ask(before, (value) => value));
});
