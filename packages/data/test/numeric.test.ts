import { expect, test } from "vitest";
import {
  checkMagnitude,
  codesOrValues,
  completeRowsOf,
  labelPlaces,
  numbersOf,
  toTable,
  varies,
} from "../src/index.js";

const table = toTable(
  [
    { size: 1.5, flag: 1, shop: "North", day: "2026-01-02" },
    { size: null, flag: 0, shop: "south", day: "2026-01-03" },
    { size: 2.5, flag: null, shop: null, day: "2026-01-04" },
  ],
  { types: { flag: "category", shop: "category" } },
);

test("labels that are numbers count as numbers, and other labels and dates do not", () => {
  const [size, flag, shop, day] = table.columns.map(numbersOf);
  expect([...size]).toEqual([1.5, NaN, 2.5]);
  expect([...flag]).toEqual([1, 0, NaN]);
  expect([shop, day]).toEqual([undefined, undefined]);
});

test("labels are found whatever their case, and an unknown one differs from an empty cell", () => {
  expect([...labelPlaces(table, "shop", ["East", "South"])]).toEqual([-1, 1, NaN]);
});

test("empty cells make a row incomplete, and no column vary", () => {
  expect(completeRowsOf(table.columns.map(codesOrValues))).toEqual([0]);
  expect(varies(Float64Array.of(NaN, 2, NaN, 2))).toBe(false);
  expect(varies(Float64Array.of(NaN, 2, NaN, 3))).toBe(true);
  expect(() => checkMagnitude("size", Float64Array.of(1, -1e101))).toThrow(
    /Row 2 of column "size"/,
  );
});
