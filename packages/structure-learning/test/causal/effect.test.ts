import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { estimateEffect } from "../../src/causal.js";
import { registry } from "./support.js";

function invent(count, draw, seed = 1) {
  const random = createRandom(seed);
  return Array.from({ length: count }, () => draw(random));
}
const effect = (rows, options) => estimateEffect(rows, { registry, onWarning() {}, ...options });
const coin = (random, logOdds) => random.uniform() < 1 / (1 + Math.exp(-logOdds));
const near = (value, reach) => expect.toSatisfy((own) => Math.abs(own - value) < reach);

const patient = (random) => {
  const severity = random.normal();
  const treated = coin(random, severity * severity - 1);
  const health = 2 * treated - 3 * severity * severity + random.normal();
  return { severity, arm: treated ? "drug" : "placebo", health };
};
const patients = invent(2000, patient);
const ASKED = { of: "arm", on: "health", adjust: ["severity"] };

test("adjusting for a curved common cause turns a harm into the true gain", async () => {
  expect((await effect(patients, { ...ASKED, adjust: [] })).effect).toBeLessThan(0);
  expect(await effect(patients, ASKED)).toMatchObject({
    effect: near(2, 0.15),
    from: "placebo",
    to: "drug",
    probabilityOfNone: near(0, 1e-6),
    adjustedFor: ["severity"],
  });
});

test("on labels it is the adjustment formula of the counts", async () => {
  const rows = invent(3000, (random) => {
    const big = random.uniform() < 0.4;
    const open = random.uniform() < (big ? 0.8 : 0.25);
    const cured = random.uniform() < (big ? 0.2 + 0.5 * open : 0.85 + 0.05 * open);
    return { big, open, cured };
  });
  const rate = (own) => own.filter(({ cured }) => cured).length / own.length;
  const exact = [true, false].reduce((total, size) => {
    const stratum = rows.filter(({ big }) => big === size);
    const gain =
      rate(stratum.filter(({ open }) => open)) - rate(stratum.filter(({ open }) => !open));
    return total + (gain * stratum.length) / rows.length;
  }, 0);
  const asked = { of: "open", adjust: ["big"] };
  expect((await effect(rows, { ...asked, on: "cured" })).effect).toBeCloseTo(exact, 6);
  expect((await effect(rows, { ...asked, on: { cured: false } })).effect).toBeCloseTo(-exact, 6);
});

test("a number has a slope, and any two settings have their own effect", async () => {
  const rows = invent(3000, (random) => {
    const rain = random.normal();
    const dose = 3 + 0.5 * rain + random.normal();
    return { rain, dose, crop: 4 * (rain > 0.3) - (dose - 4) ** 2 + random.normal() };
  });
  const asked = { of: "dose", on: "crop", adjust: ["rain"] };
  expect((await effect(rows, asked)).effect).toEqual(near(2, 0.15));
  expect((await effect(rows, { ...asked, from: 2, to: 5 })).effect).toEqual(near(3, 0.3));
  await expect(effect(rows, { ...asked, from: 2, to: 40 })).rejects.toThrow(/never comes near "40/);
});

test("nine intervals in ten hold the truth, and no effect is mostly called none", async () => {
  let [held, none] = [0, 0];
  for (let seed = 0; seed < 150; seed++) {
    const rows = invent(300, patient, seed).map((row) => ({
      ...row,
      health: row.health - 2 * (row.arm === "drug"),
    }));
    const { interval, probabilityOfNone } = await effect(rows, ASKED).catch(() => ({
      interval: [],
    }));
    held += Number(interval[0] < 0 && interval[1] > 0);
    none += Number(probabilityOfNone > 0.5);
  }
  expect(held).toEqual(near(135, 12));
  expect(none).toBeGreaterThan(135);
});

test("over graphs it adjusts for the common cause, and not for the mediator or the collider", async () => {
  const rows = invent(3000, (random) => {
    const [luck, wealth] = [random.normal(), random.normal()];
    const school = luck + wealth + random.normal();
    const skill = school + random.normal();
    const pay = 2 * skill - 4 * wealth + random.normal();
    return { luck, wealth, school, skill, pay, fame: school + pay + random.normal() };
  });
  const answer = await effect(rows, { of: "school", on: "pay" });
  expect(answer).toMatchObject({ effect: near(2, 0.15), adjustedFor: ["luck", "wealth"] });
  expect(answer.cases).toBeUndefined();
  expect(await effect(rows, { of: "luck", on: "wealth" })).toMatchObject({
    probabilityOfNone: near(1, 0.1),
  });
});

test("where the direction is open it gives both cases, and what settles them", async () => {
  const rows = invent(400, (random) => {
    const price = random.normal();
    return { price, demand: -2 * price + random.normal() };
  });
  const asked = { of: "price", on: "demand" };
  const { cases, interval } = await effect(rows, asked);
  expect(cases).toMatchObject([
    { first: "price", effect: near(-2, 0.15), probability: near(0.5, 0.05) },
    { first: "demand", effect: 0, interval: [0, 0] },
  ]);
  expect(interval).toEqual([near(-2, 0.25), 0]);
  for (const own of cases) {
    const settled = await effect(rows, { ...asked, require: own.require });
    expect([settled.effect, settled.cases]).toEqual([expect.closeTo(own.effect, 9), undefined]);
  }
});

test.each([
  [
    patients.map((row) => ({ ...row, arm: row.severity > 0.5 ? "drug" : row.arm })),
    ASKED,
    /next to none have "placebo"/,
  ],
  [
    patients.map((row, at) => ({ ...row, arm: at < 3 ? "drug" : "placebo" })),
    ASKED,
    /Only 3 of the rows/,
  ],
  [
    patients.map((row) => ({ ...row, twice: 2 * row.severity })),
    { ...ASKED, of: "twice" },
    /no room to vary/,
  ],
  [patients.slice(0, 4), ASKED, /too few|never varies/],
  [patients, { ...ASKED, adjust: ["health"] }, /cannot be adjusted for/],
  [patients, { ...ASKED, on: "arm" }, /both cause and outcome/],
  [patients, { ...ASKED, to: "herbs" }, /"herbs"/],
  [patients, { ...ASKED, signal: AbortSignal.abort() }, /cancelled/],
])("a question without an answer is refused (%#)", async (rows, options, message) => {
  await expect(effect(rows, options)).rejects.toThrow(message);
});
