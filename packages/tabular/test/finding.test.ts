import { createRandom } from "@tracta/core";
import { describe, expect, test } from "vitest";
import { fit } from "./setup.js";

const DAY = 86_400_000;
const MONDAY = Date.UTC(2024, 0, 1);
const QUICK = { settings: { units: 2, epochs: 3 } };
const cents = (amount) => Math.round(100 * amount + 1e-6) / 100;

/** Fits rows that are made from a generator of their own. */
async function fitted(count, make) {
  const random = createRandom(11);
  const pick = (items) => items[random.integer(items.length)];
  const rows = Array.from({ length: count }, (_, at) => make({ at, random, pick }));
  const model = await fit(rows, QUICK);
  const facts = model.facts.filter(({ kind }) => kind !== "heaps");
  return { model, facts, texts: facts.map(({ text }) => text) };
}

describe("formulas", () => {
  test.each([
    ['"rent" × "months" × (1 - 0.01 × "extra")', (a, b, c) => a * b * (1 - c / 100)],
    ['"rent" × (1 + 0.01 × "extra")', (a, _, c) => a * (1 + c / 100)],
    ['"rent" × "months" + "extra"', (a, b, c) => a * b + c],
    ['"months" × ("rent" - "extra")', (a, b, c) => b * (a - c)],
  ])("a bill of %s is found, and kept in draws", async (formula, billOf) => {
    const { model, texts } = await fitted(400, ({ random, pick }) => {
      const rent = 40 + random.integer(9000) / 100;
      const months = 1 + random.integer(12);
      const extra = pick([0, 0, 7, 12, 30]);
      return { rent, months, extra, bill: cents(billOf(rent, months, extra)) };
    });
    expect(texts).toContain(`"bill" = ${formula}.`);
    for (const { rent, months, extra, bill } of await model.sample(200))
      expect(bill).toBeCloseTo(billOf(rent, months, extra), 1.9);
  });

  test.each([
    ["refunds", [-2, -1, 1, 2, 3, 4, 5]],
    ["zeros", [0, 0, 1, 2, 3, 4]],
    ["a far count", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 200]],
  ])("a product is found and kept in spite of %s", async (_, counts) => {
    const { model, texts } = await fitted(500, ({ random, pick }) => {
      const each = (100 + random.integer(3000)) / 100;
      const units = pick(counts);
      return { units, each, sum: cents(units * each) };
    });
    expect(texts).toContainEqual(
      expect.stringMatching(/^"sum" = "(units|each)" × "(units|each)"\.$/),
    );
    for (const { units, each, sum } of await model.sample(200))
      expect(sum).toBeCloseTo(units * each, 6);
    expect(await model.probability({ units: 3 }, { given: { each: 7, sum: 21 } })).toBeCloseTo(1);
  });

  test("a total of ten columns is found", async () => {
    const { facts } = await fitted(300, ({ random }) => {
      const marks = [..."abcdefghij"].map((name) => [name, random.integer(60)]);
      const total = marks.reduce((sum, [, mark]) => sum + mark, 0);
      return { ...Object.fromEntries(marks), age: random.integer(70), total };
    });
    expect(facts.map(({ columns }) => [columns[0], columns.length])).toEqual([["total", 11]]);
  });

  test("a cent from rounding is no exception, and an error in one row of 100 is", async () => {
    const taxed = (error) =>
      fitted(600, ({ at, random }) => {
        const net = random.integer(50_000) / 100;
        return { net, gross: cents(1.07 * net + error(at)) };
      });
    const rounded = await taxed((at) => (at % 50 === 0 ? 0.01 : 0));
    expect(rounded.facts).toMatchObject([
      { text: '"gross" = 1.07 × "net", give or take 0.01.', exceptions: 0 },
    ]);
    const mistyped = await taxed((at) => (at % 100 === 0 ? 5 + at / 100 : 0));
    expect(mistyped.facts).toMatchObject([
      { text: 'In nearly all rows, "gross" = 1.07 × "net".', exceptions: 6 },
    ]);
  });

  test("a year is no count to multiply by a factor for each label", async () => {
    const { texts } = await fitted(500, ({ random, pick }) => {
      const zone = random.integer(4);
      return { zone: "nesw"[zone], fee: [4.5, 7, 9, 12][zone], season: pick([2021, 2022, 2023]) };
    });
    expect(texts).toEqual(['"zone" fixes "fee".']);
  });
});

describe("numbers beside dates", () => {
  test("a count of days or of hours is the time between two dates", async () => {
    const loans = await fitted(400, ({ random }) => {
      const lent = MONDAY + DAY * random.integer(900);
      const kept = 1 + random.integer(15);
      return { lent: new Date(lent), back: new Date(lent + kept * DAY), kept };
    });
    expect(loans.texts).toContain('"back" = "lent" + "kept" in days.');
    const runs = await fitted(400, ({ random }) => {
      const began = MONDAY + 1000 * random.integer(4e7);
      const length = 1000 * random.integer(9e4);
      const took = Math.floor(length / 3_600_000);
      return { began: new Date(began), ended: new Date(began + length), took };
    });
    expect(runs.texts).toContain('"took" = the hours from "began" to "ended".');
  });

  test("the year and the month of a date agree with it in draws", async () => {
    const { model, texts } = await fitted(400, ({ random }) => {
      const sold = new Date(MONDAY + DAY * random.integer(800));
      return { sold, y: sold.getUTCFullYear(), m: sold.getUTCMonth() + 1 };
    });
    expect(texts).toEqual(['"y" is the year of "sold".', '"m" is the month of "sold".']);
    for (const { sold, y, m } of await model.sample(200, { given: { m: 2 } }))
      expect([y, m, sold.getUTCMonth()]).toEqual([sold.getUTCFullYear(), 2, 1]);
  });
});

describe("the calendar", () => {
  test("half hours and a short Saturday hold for a date that follows another", async () => {
    const { model, texts } = await fitted(900, ({ random }) => {
      const day = 7 * random.integer(40) + random.integer(6);
      const minute = 570 + random.integer(day % 7 === 5 ? 210 : 510);
      return {
        asked: new Date(MONDAY + DAY * (day - 1 - random.integer(9))),
        seen: new Date(MONDAY + DAY * day + 60_000 * minute),
      };
    });
    expect(texts[0]).toMatch(/on a Sunday, on a Saturday from 13:00 or between 18:00 and 9:30\.$/);
    for (const { seen } of await model.sample(500)) {
      const minute = (seen % DAY) / 60_000;
      expect(minute).toBeGreaterThanOrEqual(570);
      expect(minute).toBeLessThan([0, 1080, 1080, 1080, 1080, 1080, 780][seen.getUTCDay()]);
    }
  });

  test("two paydays a month make no weekly cycle", async () => {
    const { texts } = await fitted(1500, ({ random, pick }) => ({
      paid: new Date(Date.UTC(2022, random.integer(12), pick([5, 20]))),
      team: pick(["a", "b"]),
    }));
    expect(texts).toEqual([]);
  });
});

describe("far values", () => {
  const kindsWith = async (far) => {
    const { facts } = await fitted(800, ({ at, random }) => {
      const length = Math.round(1700 + 80 * random.normal()) / 10;
      return { length: far(at, length) ?? length };
    });
    return facts.map(({ kind, exceptions }) => [kind, exceptions]);
  };

  test("in another unit are wild, also below the others", async () => {
    expect(await kindsWith((at, own) => (at < 12 ? own * 1000 : null))).toEqual([["wild", 12]]);
    expect(await kindsWith((at, own) => (at < 3 ? own / 100 : null))).toEqual([["wild", 3]]);
  });

  test("that lie together are a class, and stay in the fit", async () => {
    expect(await kindsWith((at, own) => (at < 20 ? 6000 + own : null))).toEqual([]);
  });

  test("that only continue a geometric series stay in the fit", async () => {
    expect((await fitted(12, ({ at }) => ({ dilution: 100 ** at }))).texts).toEqual([]);
  });

  test("that are one early date are a placeholder", async () => {
    const { texts } = await fitted(600, ({ at, random }) => ({
      built: new Date(at % 20 ? DAY * (random.integer(18_000) - 5000) : Date.UTC(1900, 0, 1)),
    }));
    expect(texts[0]).toMatch(/^1900-01-01.* is a value apart/);
  });
});

test("a cell is found not to apply though one row in 100 is wrong", async () => {
  const { facts } = await fitted(1000, ({ at, random }) => ({
    pet: at % 2 ? "yes" : "no",
    petAge: at % 2 || at % 200 === 0 ? random.integer(15) : null,
    ...(at % 200 === 1 && { petAge: null }),
  }));
  expect(facts).toMatchObject([{ text: '"petAge" is empty where "pet" is "no".', exceptions: 5 }]);
});

test("a label that a number's bands decide holds in draws, with round limits", async () => {
  const tierOf = (spend) => (spend < 200 ? "bronze" : spend < 700 ? "silver" : "gold");
  const { model, texts } = await fitted(900, ({ random }) => {
    const spend = random.integer(100_000) / 100;
    return { spend, tier: tierOf(spend), lounge: spend < 700 ? "no" : "yes" };
  });
  expect(texts.join(" ")).toMatch(/"tier" is "(silver|gold)" where "spend" is .*700/);
  const drawn = await model.sample(1000);
  expect(drawn.filter(({ spend, tier }) => tier !== tierOf(spend)).length).toBeLessThan(5);
});

test("beside a pair of labels that never occurs, rarer ones are found too", async () => {
  const menus = [["soup", "stew"], ["soup", "cake"], ["soup", "stew"], ["soup", "cake"], ["soup"]];
  const { model } = await fitted(500, ({ at, pick }) => ({
    stall: "ababc"[at % 5],
    dish: pick(menus[at % 5]),
  }));
  for (const dish of ["stew", "cake"])
    expect(await model.probability({ dish }, { given: { stall: "c" } })).toBeLessThan(0.001);
});

test("a label explains a zero, and not the reverse", async () => {
  const { texts } = await fitted(500, ({ random, pick }) => {
    const plan = pick(["free", "trial", "paid"]);
    return { plan, fee: plan === "paid" ? 1 + random.integer(900) : 0 };
  });
  expect(texts).toEqual(['"fee" is 0 where "plan" is "free" or "trial".']);
});

test("an order is found for a date that few rows have", async () => {
  const { texts } = await fitted(600, ({ at, random }) => {
    const placed = MONDAY + DAY * random.integer(500);
    const voided = at % 12 ? null : new Date(placed + DAY * random.integer(9));
    return { placed: new Date(placed), voided };
  });
  expect(texts[0]).toMatch(/^"voided" is never before "placed"/);
});

test("names show codes and ends of a range", async () => {
  const { texts } = await fitted(400, ({ random, pick }) => {
    const payMin = 30 + random.integer(60);
    return {
      depot_no: pick([110, 245, 310, 870]),
      week_no: 1 + random.integer(20),
      payMin,
      payMax: payMin + 10 + random.integer(20),
    };
  });
  expect(texts).toEqual([
    'The numbers in "depot_no" are labels, not amounts.',
    '"payMin" is never above "payMax".',
  ]);
});
