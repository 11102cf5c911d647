import { DuckDBDateValue, DuckDBDecimalValue } from "@duckdb/node-api";
import { Decimal, makeData, makeVector, Table, vectorFromArray } from "apache-arrow";
import { from } from "arquero";
import { expect, test } from "vitest";
import { toTable } from "../src/index.js";

const days = [new Date("2024-03-01"), new Date("2024-03-05")];
const rows = [
  { count: 3, price: 12.5, day: days[0], town: "Oslo" },
  { count: 40, price: 0.25, day: days[1], town: null },
];

test("tables of Arrow and arquero give the rows that objects do", () => {
  const digits = Uint32Array.of(1250, 0, 0, 0, 25, 0, 0, 0);
  const arrow = new Table({
    count: vectorFromArray([3n, 40n]),
    price: makeVector(makeData({ type: new Decimal(2, 9, 128), length: 2, data: digits })),
    day: vectorFromArray(days),
    town: vectorFromArray(["Oslo", null]),
  });
  for (const frame of [arrow, from(rows)]) expect(toTable(frame).toObjects()).toEqual(rows);
});

test("a driver's own decimals, dates and big integers are numbers and dates", () => {
  const table = toTable(
    rows.map(({ count, price, day }) => ({
      count: BigInt(count),
      price: new DuckDBDecimalValue(BigInt(100 * price), 9, 2),
      day: new DuckDBDateValue(day.getTime() / 86_400_000),
    })),
  );
  expect(table.columns.map(({ values }) => [...values])).toEqual([
    [3, 40],
    [12.5, 0.25],
    days.map(Number),
  ]);
});
