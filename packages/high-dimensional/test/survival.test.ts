import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import { fitRiskScore, kaplanMeier, logRankTest } from "../src/index.js";
import { scoreStatistics } from "../src/survival/cox.js";
import { lifetimes, listen, upTo } from "./support.js";

const COLUMNS = { time: "time", event: "died" };

test("a sample censored at the time of an event is still at risk", () => {
  const rows = [
    [1, "yes"],
    [2, "yes"],
    [2, "no"],
    [3, "yes"],
  ].map(([time, died]) => ({ time, died }));
  expectClose(
    kaplanMeier(rows, COLUMNS).map(({ atRisk, survival }) => [atRisk, survival]),
    [4, 0.75, 3, 0.5, 1, 0],
    1e-15,
  );
});

test("without ties, the score of a group is the root of its log-rank statistic", () => {
  const rows = lifetimes().map((row, at) => ({
    ...row,
    time: row.time + at / 100,
    high: Number(row.g0 > 0),
  }));
  const [score] = scoreStatistics(
    ...["high", "time", "died"].map((name) => Float64Array.from(rows, (row) => row[name])),
  );
  expect(score).toBeCloseTo(
    Math.sqrt(logRankTest(rows, { ...COLUMNS, group: "high" }).statistic),
    10,
  );
});

test("a supervised component finds the features of risk, and parts new samples", async () => {
  const model = await fitRiskScore(lifetimes({ columns: 200 }), COLUMNS);
  const names = model.features().map(({ name }) => name);
  expect(names.filter((name) => /^g[0-4]$/.test(name)).length).toBeGreaterThanOrEqual(3);
  const held = lifetimes({ columns: 200, seed: 8 });
  const grouped = model
    .predict(held)
    .map(({ predicted }, row) => ({ ...held[row], high: predicted > 0 }));
  const { pValue, groups } = logRankTest(grouped, { ...COLUMNS, group: "high" });
  expect(pValue).toBeLessThan(1e-3);
  expect(groups[1].observed).toBeGreaterThan(groups[1].expected);
});

test("says what is wrong with times, events and covariates", async () => {
  const cox = (rows, options = {}) => fitRiskScore(rows, { ...COLUMNS, method: "cox", ...options });
  const changed = (change) => lifetimes().map((row) => ({ ...row, ...change(row) }));
  await expect(cox(changed(({ died }) => ({ died: died + 1 })))).rejects.toThrow(/"died" is "2"/);
  await expect(cox(changed(() => ({ died: 0 })))).rejects.toThrow(/0 events/);
  await expect(cox(changed(({ time }) => ({ time: -time })))).rejects.toThrow(/negative time/);
  await expect(cox(changed(({ g0 }) => ({ twin: g0 })))).rejects.toThrow(/determine each other/);
  await expect(cox(lifetimes({ columns: 70 }))).rejects.toThrow(/supervised-components/);
  const { options, told } = listen();
  await cox(
    upTo(8).map((at) => ({ time: 1.5 * at, died: 1, dose: at / 3 })),
    options,
  );
  expect(told()).toMatch(/^not-converged/);
});
