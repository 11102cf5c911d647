import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { audit } from "../dist/index.js";
import { areaUnderCurve } from "../src/audit/booster.js";
import { kolmogorovSmirnov } from "../src/audit/distances.js";
import { range, shop } from "./support.js";

const random = createRandom(1);
const round = (value) => Number(value.toFixed(2));
const invent = (count) =>
  range(count).map(() => {
    const card = random.uniform() < 0.6;
    const [fare, tip] = [
      round(20 + 5 * random.normal()),
      card ? round(1 + 4 * random.uniform()) : 0,
    ];
    return {
      paid: card ? "card" : "cash",
      fare,
      tip,
      total: round(fare + tip),
      minutes: round(30 * random.uniform()),
      age: round(40 + 9 * random.normal()),
    };
  });
const [real, holdout] = [invent(600), invent(300)];

test("fresh rows of the same kind pass", async () => {
  const result = await audit(real, invent(600), { holdout });
  expect(result).toMatchObject({ passed: true, brokenFacts: 0, copies: 0 });
  expect(Math.abs(result.told - 0.5)).toBeLessThan(0.07);
  expect(Math.abs(result.closerToTraining - 0.5)).toBeLessThan(0.07);
});

test("rows that a constraint keeps apart are no copies where they meet by chance", async () => {
  const timetable = () =>
    Array.from(random.permutation(1500).subarray(0, 300), (slot) => ({
      room: "ABCDE"[slot % 5],
      hour: 8 + (Math.floor(slot / 5) % 5),
      day: Math.floor(slot / 25),
    }));
  const classes = timetable();
  expect(await audit(classes, timetable())).toMatchObject({ passed: true });
  expect((await audit(classes, classes)).copies).toBeGreaterThan(0.7);
  const narrow = real.map(({ paid }) => ({ paid, salary: random.normal() }));
  expect((await audit(narrow, narrow)).copies).toBe(1);
});

test("independent columns fail, although each is perfect", async () => {
  const orders = Object.keys(real[0]).map((name) => [name, random.permutation(real.length)]);
  const result = await audit(
    real,
    real.map((_, at) =>
      Object.fromEntries(orders.map(([name, order]) => [name, real[order[at]][name]])),
    ),
  );
  expect(result.columns.map(({ distance }) => distance)).toEqual(new Array(6).fill(0));
  expect([
    result.passed,
    result.told > 0.9,
    result.brokenFacts > 0.5,
    result.pairs[0].distance > 0.3,
  ]).toEqual([false, true, true, true]);
});

test("a copy fails, and so does one with noise, with or without held-out rows", async () => {
  expect(await audit(real, real)).toMatchObject({ passed: false, copies: 1 });
  const noisy = real.map((row) => ({
    ...row,
    minutes: round(row.minutes + 0.4 * random.normal()),
    age: round(row.age + 0.4 * random.normal()),
  }));
  expect(await audit(real, noisy)).toMatchObject({
    copies: 0,
    failures: [expect.stringContaining("nearer to one real row")],
  });
  expect((await audit(real, noisy, { holdout })).closerToTraining).toBeGreaterThan(0.9);
});

test("of related tables it sees lost parents, and children that are shared out evenly", async () => {
  const tables = shop();
  const even = tables.orders.map((order, at) => ({
    ...order,
    customer_id: at === 0 ? "C-0" : tables.customers[at % 120].id,
  }));
  const { links, failures, tables: audits } = await audit(tables, { ...tables, orders: even });
  const link = links.find(({ from }) => from === "orders.customer_id");
  expect([link.distance > 0.3, link.dangling]).toEqual([true, 1 / even.length]);
  expect(failures.join()).toContain("a parent that is not there");
  expect(audits).not.toHaveProperty("products");
});

test("the two measures equal their definitions", () => {
  expect(areaUnderCurve(Float64Array.of(1, 2, 2, 3), Uint8Array.of(0, 0, 1, 1))).toBe(3.5 / 4);
  expect(kolmogorovSmirnov(Float64Array.of(1, 2, 3, 4), Float64Array.of(3, 3, NaN, 9))).toBe(0.25);
});

test("rows that cannot be compared are refused", async () => {
  await expect(
    audit(
      real,
      real.map(({ tip: _, ...row }) => row),
    ),
  ).rejects.toThrow(/lack the column "tip"/);
  await expect(audit(real, real.slice(0, 5))).rejects.toThrow(/needs 20 rows/);
});
