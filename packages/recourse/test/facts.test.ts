import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fitRecourse, loadRecourse } from "../dist/index.js";
import { chargeOf, customers, EXTRAS, follow } from "./support.js";

const asked = customers(60, 2);
const WANT = { target: "outcome", want: ["stayed", "renewed"], rules: { immutable: ["months"] } };
const model = await fitRecourse(customers(2000), { ...WANT, generator: false });

function expectFacts(row) {
  const isOffline = row.internet === "none";
  expect(EXTRAS.map((name) => row[name] === "no internet")).toEqual([isOffline, isOffline]);
  expect(row.router === null).toBe(isOffline);
  expect(Math.abs(row.charge - chargeOf(row))).toBeLessThan(1.5);
  expect(row.total).toBeCloseTo(row.charge * row.months, 0);
}

test("every plan keeps the facts, and what follows is no change", async () => {
  const answers = await model.adviseAll(asked, { count: 3, rules: { maxChanges: 2 } });
  const helped = [...asked.keys()].filter((at) => answers[at].status === "changed");
  expect(helped.length).toBeGreaterThan(8);
  for (const at of helped) {
    for (const plan of [answers[at], ...answers[at].alternatives]) {
      const row = follow(asked[at], plan);
      expectFacts(row);
      expect(Object.keys(plan.changes)).not.toContain("total");
      const [judged] = await model.judge([asked[at]], [row]);
      expect(judged).toMatchObject({
        accepted: true,
        probability: plan.probability,
        changes: Object.keys(plan.changes).length,
      });
    }
  }
});

describe("a forced change", () => {
  const force = (row, internet) =>
    model.advise(row, { rules: { labels: { internet: [internet] } } });

  test("empties the cells that no longer apply", async () => {
    const row = asked.find(({ internet }) => internet === "fast");
    const advice = await force(row, "none");
    expect(Object.keys(advice.changes)).toEqual(["internet"]);
    expect(advice.sentences).toContain(`router then goes from ${row.router} to empty.`);
    expectFacts(follow(row, advice));
  });

  test("fills those that now do", async () => {
    const row = asked.find(({ internet, months }) => internet === "none" && months > 30);
    const advice = await force(row, "slow");
    expect(advice.consequences.films).toEqual({ from: "no internet", to: "no" });
    expectFacts(follow(row, advice));
  });
});

test("rules hold for the cells that follow", async () => {
  const row = asked.find(({ internet }) => internet === "fast");
  const capped = await model.advise(row, { rules: { ranges: { charge: { atMost: 48 } } } });
  expect(follow(row, capped).charge).toBeLessThanOrEqual(48);
  expectFacts(follow(row, capped));
  const frozen = await model.adviseAll(asked, { rules: { immutable: ["charge"] } });
  for (const [at, advice] of frozen.entries()) expectFacts(follow(asked[at], advice));
});

test("where a formula's result is fixed, another of its numbers gives way", async () => {
  const rows = asked.flatMap((_, a) =>
    [1, 2, 3, 4, 5, 6].map((b) => {
      const [rent, food] = [300 + ((a * 37 + b * 211) % 700), 100 + ((a * 53 + b * 97) % 400)];
      return { rent, food, spent: rent + food };
    }),
  );
  const classifier = (batch) => batch.map(({ rent }) => Number(rent <= 600));
  const own = await fitRecourse(rows, {
    classifier,
    generator: false,
    rules: { immutable: ["spent"] },
  });
  const row = { rent: 700, food: 200, spent: 900 };
  expect(follow(row, await own.advise(row))).toEqual({ rent: 600, food: 300, spent: 900 });
});

test("the facts are saved, and format 3 stays readable", async () => {
  expect(await (await loadRecourse(model.toBytes())).adviseAll(asked)).toEqual(
    await model.adviseAll(asked),
  );
  const saved = await loadRecourse(
    readFileSync(new URL("fixtures/recourse-3.tracta", import.meta.url)),
  );
  const answers = await saved.adviseAll(asked);
  expect(answers.some(({ consequences }) => consequences.total)).toBe(true);
  for (const [at, advice] of answers.entries()) expectFacts(follow(asked[at], advice));
});
