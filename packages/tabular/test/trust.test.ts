import { createRandom } from "@tracta/core";
import { toTable } from "@tracta/data";
import { factTables } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { failure, fit, penguins, sum } from "./setup.js";

const model = await fit(penguins, { settings: { units: 8, epochs: 25 } });
const rows = penguins.toObjects();
const tables = factTables();

describe("support and intervals", () => {
  test("count the rows behind an answer, and narrow as those grow", async () => {
    const widths = [];
    for (const given of [{ island: "Torgersen" }, { island: "Biscoe" }]) {
      const { probability, support, interval } = await model.query({ sex: "male" }, { given });
      expect(
        support / rows.filter((row) => row.island === given.island && row.sex).length,
      ).toBeCloseTo(1, 0.7);
      expect(interval[0] < probability && probability < interval[1]).toBe(true);
      widths.push(interval[1] - interval[0]);
    }
    expect(widths[1]).toBeLessThan(0.7 * widths[0]);
    const { mean, sd, support, interval, sum: total } = await model.distribution("body_mass_g");
    expect((interval[1] - mean) / (sd / Math.sqrt(342))).toBeCloseTo(1.65, 1);
    expect(total).toBeCloseTo(mean * support, 6);
  });

  test("are as wide as our ignorance where no row meets the condition", async () => {
    const towns = await fit(tables.lookups.map((row, at) => ({ ...row, rain: (at * 7) % 100 })));
    const given = { town: "town 1", land: "land 2" };
    const { support, interval } = await towns.query({ wet: "yes" }, { given });
    expect(support).toBeLessThan(0.1);
    expect(interval).toEqual([expect.closeTo(0, 1), expect.closeTo(1, 1)]);
    const [low, high] = (await towns.distribution("rain", { given })).interval;
    expect(high - low).toBeGreaterThan(80);
  });
});

describe("groups", () => {
  test("are the plain answers under each group's condition, with shares that add up", async () => {
    const { groups } = await model.distribution("body_mass_g", {
      by: ["species", "sex"],
      given: { island: "Dream" },
    });
    expect(groups.map(({ group }) => group.species)).not.toContain("Gentoo");
    expect(sum(groups.map(({ share }) => share))).toBeCloseTo(1, 2);
    for (const { group, mean } of groups)
      expect(mean).toBe(
        (await model.distribution("body_mass_g", { given: { ...group, island: "Dream" } })).mean,
      );
  });

  test("cut a number at round values, and take parts of dates", async () => {
    const { groups } = await model.query({ sex: "male" }, { by: "body_mass_g" });
    expect(groups.map(({ group }) => group.body_mass_g).join(" ")).toMatch(
      /^<\d+00( \d+00\.\.\d+00){3} >=\d+00$/,
    );
    expect(groups.at(-1).probability).toBeGreaterThan(groups[0].probability);
    const days = await (await fit(tables.cycles)).query({ busy: "yes" }, { by: "at.weekday" });
    expect(days.groups.map(({ group }) => group["at.weekday"])).toEqual([
      "Mon",
      "Tue",
      "Wed",
      "Thu",
      "Fri",
    ]);
    await expect(model.query({ sex: "male" }, { by: [] })).rejects.toMatchObject(
      failure("invalid-option"),
    );
  });
});

test("an expectation agrees with the distribution's mean", async () => {
  const given = { species: "Gentoo", body_mass_g: { atLeast: 4500, atMost: 6000 } };
  const { mean, error, support } = await model.expectation((row) => row.body_mass_g / 1000, {
    given,
  });
  const exact = await model.distribution("body_mass_g", { given });
  expect(Math.abs(mean - exact.mean / 1000)).toBeLessThan(4 * error);
  expect(support).toBeCloseTo(exact.support, 6);
  await expect(model.expectation((row) => row.weight)).rejects.toMatchObject(
    failure("invalid-data"),
  );
});

describe("reasons", () => {
  const orders = (items) =>
    items.length === 0
      ? [[]]
      : items.flatMap((item) =>
          orders(items.filter((own) => own !== item)).map((rest) => [item, ...rest]),
        );

  test.each(["body_mass_g", "sex"])(
    "for %s are the Shapley values over all orders of the cells",
    async (target) => {
      const row = {
        species: "Gentoo",
        island: "Biscoe",
        bill_depth_mm: 16.1,
        flipper_length_mm: 225,
      };
      const [{ predicted, reasons }] = await model.predict([row], target, { explain: true });
      const figureOf = async (names) => {
        const of = await model.distribution(target, {
          given: Object.fromEntries(names.map((name) => [name, row[name]])),
        });
        return of.probabilities?.[predicted] ?? of.mean;
      };
      const all = orders(Object.keys(row));
      for (const { column, value, effect } of reasons) {
        let expected = 0;
        for (const order of all) {
          const before = order.slice(0, order.indexOf(column));
          expected +=
            ((await figureOf([...before, column])) - (await figureOf(before))) / all.length;
        }
        expect([value, effect]).toEqual([row[column], expect.closeTo(expected, 6)]);
      }
      expect(reasons).toHaveLength(4);
    },
  );

  test("of many cells add up, put the telling one first, and are text in a table", async () => {
    const random = createRandom(1);
    const wide = Array.from({ length: 500 }, () => {
      const cells = Object.fromEntries(
        Array.from({ length: 12 }, (_, at) => [`x${at}`, random.integer(2) ? "on" : "off"]),
      );
      return { ...cells, y: (cells.x4 === "on") !== (random.integer(10) === 0) ? "yes" : "no" };
    });
    const own = await fit(wide, { settings: { units: 4, epochs: 60 } });
    const [{ predicted, probabilities, reasons }] = await own.predict([wide[0]], "y", {
      explain: true,
    });
    expect(sum(reasons.map(({ effect }) => effect))).toBeCloseTo(
      probabilities[predicted] - (await own.probability({ y: predicted })),
      6,
    );
    expect(reasons[0].column).toBe("x4");
    expect(
      (await own.predict(toTable(wide.slice(0, 1)), "y", { explain: true })).text("reasons", 0),
    ).toMatch(/^x4=\w+ \(\+0\.\d+\); /);
  });
});

describe("an evaluation", () => {
  const meanOf = (values) => sum(values) / values.length;

  test("of a label has the figures of its predictions", async () => {
    const known = rows.filter(({ sex }) => sex);
    const chances = (await model.predict(known, "sex")).map(
      ({ probabilities }) => probabilities.male,
    );
    const [males, females] = ["male", "female"].map((sex) =>
      chances.filter((_, at) => known[at].sex === sex),
    );
    const { target, columns, rows: count } = await model.evaluate(penguins, { target: "sex" });
    expect(target.auc).toBeCloseTo(
      meanOf(males.flatMap((a) => females.map((b) => (a > b) + (a === b) / 2))),
      6,
    );
    expect(target.logLoss).toBeCloseTo(
      -meanOf([...males, ...females.map((p) => 1 - p)].map(Math.log)),
      6,
    );
    expect(sum(target.calibration.map((bin) => bin.rows))).toBe(known.length);
    expect([
      count,
      columns.length,
      columns.every(({ error, blindError }) => error < blindError),
    ]).toEqual([344, 7, true]);
  });

  test("of a number has its error and the coverage of its intervals", async () => {
    const known = rows.filter((row) => row.body_mass_g);
    const predictions = await model.predict(known, "body_mass_g");
    const { target } = await model.evaluate(known, { target: "body_mass_g" });
    expect(target.rmse).toBeCloseTo(
      Math.sqrt(
        meanOf(predictions.map(({ predicted }, at) => (predicted - known[at].body_mass_g) ** 2)),
      ),
      4,
    );
    expect(target.coverage).toBeCloseTo(
      meanOf(
        predictions.map(
          ({ low, high }, at) => low <= known[at].body_mass_g && known[at].body_mass_g <= high,
        ),
      ),
      9,
    );
    await expect(model.evaluate([{ sex: "male" }], { target: "species" })).rejects.toMatchObject(
      failure("invalid-data", /No row has the target/),
    );
  });
});
