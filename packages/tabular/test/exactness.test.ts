/** Every encoding, and chains of them, against the enumeration of a small table's rows. */
import { factTables, goodnessOfFit } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { fit, sum } from "./setup.js";

const DAY = 86_400_000;
const tables = factTables();
const upTo = (low, high, step = 1) =>
  Array.from({ length: (high - low) / step + 1 }, (_, at) => low + at * step);
const dates = (first, count, step = DAY) =>
  upTo(0, count - 1).map((at) => new Date(Date.parse(first) + at * step));
const labelsOf = (rows, name) => [...new Set(rows.map((row) => row[name]))];

/** A sum of which one term is implied by a label, which a key fixes. */
const chained = tables.lookups.map(({ town, land }, at) => {
  const fare = 2 + ((at * 7) % 5);
  const tip = land === "land 0" ? 0 : (at + (at >> 2)) % 4;
  return { town, land, fare, tip, total: fare + tip };
});
const products = upTo(0, 399).map((at) => {
  const count = 1 + (at % 4);
  const price = 10 + ((at * 7) % 23);
  return { count, price, paid: Math.round(count * price * (at % 5 < 2 ? 0.8 : 1)) };
});
const seasons = upTo(0, 1499).map((at) => {
  const day = new Date(Date.UTC(2020, 0, 1 + ((at * 37) % 1400)));
  return {
    day,
    cold: [0, 1, 10, 11].includes(day.getUTCMonth()) !== (at % 7 === 0) ? "yes" : "no",
  };
});

const CASES = {
  "a placeholder": [tables.placeholders, { months: [...upTo(-15, 40), 5000] }],
  "a sum": [tables.formulas, { written: upTo(-3, 10), oral: upTo(-3, 8), total: upTo(-9, 26) }],
  "a lookup": [tables.lookups, {}],
  "an order of working days": [
    tables.orders,
    { arrive: dates("2025-12-22", 60), leave: dates("2025-12-22", 70) },
  ],
  exclusions: [tables.exclusions, { rooms: upTo(-5, 11) }],
  "firsts of months": [
    tables.steps,
    { due: upTo(-14, 28).map((month) => new Date(Date.UTC(2025, month, 1))) },
  ],
  "office hours": [tables.cycles, { at: dates("2025-12-22", 24 * 56, DAY / 24) }],
  seasons: [seasons, { day: dates("2018-01-01", 365 * 8) }],
  "many labels": [tables["many-labels"], { size: upTo(-6, 18) }],
  "a product with a share as its rest": [
    products,
    { count: upTo(1, 4), price: upTo(5, 37), paid: upTo(1, 170) },
  ],
  "a chain": [chained, { fare: upTo(1, 7), tip: upTo(-1, 4), total: upTo(0, 11) }],
};

describe.each(Object.entries(CASES))("%s", async (_, [rows, values]) => {
  const model = await fit(rows, { settings: { units: 3, epochs: 8 } });
  const names = Object.keys(rows[0]);
  const all = names.reduce(
    (partial, name) =>
      partial.flatMap((row) =>
        (values[name] ?? labelsOf(rows, name)).map((value) => ({ ...row, [name]: value })),
      ),
    [{}],
  );
  const masses = (await model.logLikelihood(all)).map(Math.exp);
  const massOf = (holds) => sum(masses.filter((_, at) => holds(all[at])));
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

  test("has a fact, and all rows sum to 1", () => {
    expect(model.variables.some(({ role }) => role !== "value")).toBe(true);
    expect(sum(masses)).toBeCloseTo(1, 3);
  });

  test("each column given each other is as enumerated", async () => {
    for (const name of names) {
      for (const other of names.filter((own) => own !== name)) {
        const [value, known] = [rows[3][name], rows[3][other]];
        const given = { [other]: known };
        const isGiven = (row) => same(row[other], known);
        const total = massOf(isGiven);
        const { probability, error = 0 } = await model.query({ [name]: value }, { given });
        const expected = massOf((row) => isGiven(row) && same(row[name], value)) / total;
        expect(Math.abs(probability - expected), `${name} given ${other}`).toBeLessThan(
          4 * error + 5e-4,
        );
        if (typeof value === "string") continue;

        const of = await model.distribution(name, { given });
        const mean =
          sum(masses.map((mass, at) => (isGiven(all[at]) ? mass * all[at][name] : 0))) / total;
        expect(Math.abs(of.mean - mean), `mean of ${name} given ${other}`).toBeLessThan(
          4 * (of.error ?? 0) + 0.005 * of.sd + 1e-6,
        );
        const below = massOf((row) => isGiven(row) && row[name] <= value) / total;
        expect(Math.abs(of.cdf(value) - below), `cdf of ${name} given ${other}`).toBeLessThan(0.02);
      }
    }
  });

  test("draws rows as often as it scores them", async () => {
    const drawn = await model.sample(3000, { seed: 2 });
    for (const name of names) {
      const keys = [...new Set(rows.map((row) => JSON.stringify(row[name])))].slice(0, 12);
      const shares = keys.map((key) => massOf((row) => JSON.stringify(row[name]) === key));
      const counts = keys.map(
        (key) => drawn.filter((row) => JSON.stringify(row[name]) === key).length,
      );
      const total = sum(shares);
      expect(
        goodnessOfFit(
          counts,
          shares.map((share) => share / total),
        ).pValue,
        name,
      ).toBeGreaterThan(1e-4);
    }
  });

  test.runIf(rows[0][names[0]] instanceof Date)(
    "answers conditions on parts of its date as enumerated",
    async () => {
      const [name] = names;
      for (const [condition, holds] of [
        [{ [`${name}.weekday`]: ["Fri", "saturday"] }, (date) => date.getUTCDay() >= 5],
        [{ [`${name}.hour`]: { atLeast: 12 } }, (date) => date.getUTCHours() >= 12],
        [
          { [`${name}.month`]: 1, [`${name}.day`]: { below: 20 } },
          (date) => date.getUTCMonth() === 0 && date.getUTCDate() < 20,
        ],
        [{ [`${name}.year`]: { not: 2026 } }, (date) => date.getUTCFullYear() !== 2026],
        [{ [name]: "2026-01" }, (date) => date.toISOString().startsWith("2026-01")],
        [{ [name]: "2026-01-09" }, (date) => date.toISOString().startsWith("2026-01-09")],
        [{ [name]: { atMost: "2026-01-09" } }, (date) => date < new Date("2026-01-10")],
      ]) {
        expect(await model.probability(condition), JSON.stringify(condition)).toBeCloseTo(
          massOf((row) => holds(row[name])),
          3,
        );
      }
    },
  );

  test.runIf(names.includes("total"))(
    "answers comparisons of columns and alternatives as enumerated",
    async () => {
      const [first, second] = names.filter((name) => values[name]);
      for (const [condition, holds] of [
        [{ [first]: { above: { column: second } } }, (row) => row[first] > row[second]],
        [{ total: `${first}+${second}` }, (row) => row.total === row[first] + row[second]],
        [
          { or: [{ [first]: 3 }, { total: { atLeast: 7 }, [second]: { not: 1 } }] },
          (row) => row[first] === 3 || (row.total >= 7 && row[second] !== 1),
        ],
      ]) {
        const { probability, error = 0 } = await model.query(condition);
        expect(Math.abs(probability - massOf(holds)), JSON.stringify(condition)).toBeLessThan(
          4 * error + 5e-4,
        );
      }
    },
  );
});
