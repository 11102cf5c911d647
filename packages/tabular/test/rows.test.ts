import { createRandom } from "@tracta/core";
import { readTable, readTableChunks } from "@tracta/data";
import { penguinsCsv } from "@tracta/testing";
import { expect, test } from "vitest";
import { bytes, failure, fit, penguins } from "./setup.js";

const model = await fit(penguins, { settings: { units: 10, epochs: 30 } });
const rows = penguins.toObjects();

test("tables, objects and columns in any order score alike", async () => {
  const expected = await model.logLikelihood(penguins);
  const reversed = rows.map((row) => Object.fromEntries(Object.entries(row).reverse()));
  expect(await model.logLikelihood(reversed.map((row) => ({ ...row, note: "x" })))).toEqual(
    expected,
  );
  const gentoos = await readTable(bytes(penguinsCsv().replace(/^(Adelie|Chinstrap).*\n/gm, "")));
  expect(await model.logLikelihood(gentoos)).toEqual(expected.slice(-124));
});

test("an absent column is summed out, with a warning", async () => {
  const warnings = [];
  const [score] = await model.logLikelihood([{ sex: "male" }], {
    onWarning: (w) => warnings.push(w),
  });
  expect(score).toBeCloseTo(Math.log(await model.probability({ sex: "male" })), 12);
  expect(warnings.map(({ code }) => code)).toEqual(["absent-column"]);
  await expect(model.logLikelihood([{ a: 1 }])).rejects.toMatchObject(failure("unknown-column"));
});

test("an unseen label is an empty cell times the reserved mass", async () => {
  const warnings = [];
  const islands = [null, "Ross", "Anvers"].map((island) => ({ ...rows[0], island }));
  const [empty, ...unseen] = await model.logLikelihood(islands, {
    onWarning: (w) => warnings.push(w),
  });
  for (const score of unseen) expect(score).toBeCloseTo(empty + Math.log(1e-9), 10);
  expect(warnings).toMatchObject([{ code: "unseen-label", column: "island" }]);
  expect((await model.impute(islands))[1].island).toBe("Ross");
});

test("a label without training rows is never drawn", async () => {
  const adelies = await fit(penguins.take([...Array(100).keys()]));
  expect(adelies.columns[0].labels).toEqual(["Adelie"]);
});

test("far outliers and fractions score finitely", async () => {
  const odd = [1e9, -1e308, 1e308, 3800.5].map((body_mass_g) => ({ ...rows[0], body_mass_g }));
  expect((await model.logLikelihood(odd)).every(Number.isFinite)).toBe(true);
  for (const { cells } of await model.anomalies(odd, { top: 3 })) {
    expect(cells[0].column).toBe("body_mass_g");
    expect(cells.every(({ surprise }) => Number.isFinite(surprise))).toBe(true);
  }
});

test.each(["mean", "mode", "sample"])("imputing by %s fills only empty cells", async (method) => {
  const table = await readTable(
    bytes("species,sex,bill_length_mm,body_mass_g\nAdelie,male,39.10,\nGentoo,NA,,5000\n"),
  );
  const filled = await model.impute(table, { method });
  expect(filled.columns.map(({ name }) => name)).toEqual(table.columns.map(({ name }) => name));
  expect([filled.text("species", 0), filled.text("bill_length_mm", 0)]).toEqual([
    "Adelie",
    "39.10",
  ]);
  expect(filled.value("body_mass_g", 0) % 25).toBe(0);
  expect(filled.text("sex", 1)).toMatch(/^(fe)?male$/);
  expect(filled.text("bill_length_mm", 1)).toMatch(/^\d\d(\.\d0?)?$/);
});

test("imputed cells are the mean or the mode of their distributions", async () => {
  const given = { species: "Gentoo", sex: "male" };
  const { columns } = await model.distributions({ given });
  const [byMean] = await model.impute([given]);
  expect(byMean.body_mass_g).toBe(25 * Math.round(columns.body_mass_g.mean / 25));
  expect(byMean.island).toBe(columns.island.mode);
  const [byMode] = await model.impute([given], { method: "mode" });
  const densities = Array.from({ length: 200 }, (_, at) =>
    columns.body_mass_g.density(2500 + 25 * at),
  );
  expect(columns.body_mass_g.density(byMode.body_mass_g)).toBe(Math.max(...densities));
});

test("a prediction ignores the target's own cell, in objects and in tables", async () => {
  const { body_mass_g: _, ...given } = rows[0];
  const { mean, quantiles } = await model.distribution("body_mass_g", { given });
  const [prediction] = await model.predict([{ ...given, body_mass_g: "?!" }], "body_mass_g");
  expect(prediction).toEqual({ predicted: mean, low: quantiles["0.05"], high: quantiles["0.95"] });
  const [{ predicted, probabilities }] = await model.predict(rows, "sex");
  expect((await model.predict(penguins, "sex")).toObjects()[0]).toEqual({
    ...{ ...rows[0], predicted },
    ...{ p_female: probabilities.female, p_male: probabilities.male },
  });
});

test("a result never replaces a column of the user's", async () => {
  const prices = await readTable(bytes("low,high\n1,5\n2,7\n3,8\n"));
  const result = await (await fit(prices)).predict(prices, "high");
  expect(result.columns.map(({ name }) => name)).toEqual([
    "low",
    "high",
    "predicted",
    "low_2",
    "high_2",
  ]);
});

test("samples keep each column's type, precision, bounds and date format", async () => {
  const lines = Array.from(
    { length: 60 },
    (_, at) =>
      `${13 + (at % 15)}/03/2026;${at % 3 ? 0 : at * 5};"${(at / 4).toFixed(2).replace(".", ",")}";${at % 2 === 0}`,
  );
  const own = await fit(await readTable(bytes(["day;count;price;paid", ...lines].join("\n"))));
  for await (const table of own.sampleTables(3000)) {
    for (let row = 0; row < table.rowCount; row++) {
      const line = ["day", "count", "price"].map((name) => table.text(name, row)).join(" ");
      expect(line).toMatch(/^(1[3-9]|2[0-7])\/03\/2026 \d*[05] 1?\d,(00|25|50|75)$/);
    }
  }
  const positive = await own.sample(2000, { given: { count: { not: 0 } } });
  expect(positive.every(({ count }) => count > 0 && count <= 285)).toBe(true);
  const [beyond] = await own.sample(1, { given: { count: { above: 1000 } } });
  expect(beyond.count).toBeGreaterThan(1000);
  expect(beyond.day).toBeInstanceOf(Date);
  const early = await own.probability({ day: { below: "2026-03-20" } });
  expect(early).toBe(await own.probability({ day: { atMost: new Date("2026-03-19") } }));
});

test("a seed fixes the samples", async () => {
  expect(await model.sample(5, { seed: 3 })).toEqual(await model.sample(5, { seed: 3 }));
  expect(await model.sample(5, { seed: 3 })).not.toEqual(await model.sample(5, { seed: 4 }));
  expect(await model.sample(0)).toEqual([]);
  await expect(model.sample(1e9)).rejects.toMatchObject(failure("limit-exceeded", /sampleTables/));
  await expect(model.sample(-1)).rejects.toMatchObject(failure("invalid-option"));
});

test("anomalies find a planted cell, in a whole table and in chunks", async () => {
  const lines = penguinsCsv().split("\n");
  lines[200] = lines[200].replace(/,\d{4},/, ",9000,");
  const source = bytes(lines.join("\n"));
  const found = await model.anomalies(await readTable(source));
  expect(found[0].row).toBe(200);
  expect(found[0].cells[0]).toMatchObject({ column: "body_mass_g", value: 9000 });
  expect(found[0].cells[0].expected).toBeLessThan(4500);
  const chunks = readTableChunks(source, { schema: model.schema, chunkRows: 64 });
  expect(await model.anomalies(chunks)).toEqual(found);
});

test("screening finds the dependent pair among many columns", async () => {
  const random = createRandom(5);
  const wide = Array.from({ length: 600 }, () => {
    const cells = Array.from({ length: 40 }, () => random.integer(2));
    for (const copy of [7, 19, 31]) cells[copy] = cells[3];
    return Object.fromEntries(cells.map((cell, at) => [`x${at}`, cell]));
  });
  const own = await fit(wide, { settings: { units: 2, epochs: 40 } });
  const pairs = await own.dependencies({ top: 6 });
  expect(new Set(pairs.flatMap(({ columns }) => columns))).toEqual(
    new Set(["x3", "x7", "x19", "x31"]),
  );
  for (const { mutualInformation } of pairs) expect(mutualInformation).toBeCloseTo(Math.LN2, 1);
  const partners = await own.dependencies({ column: "x19", top: 3 });
  expect(partners.map(({ columns }) => columns.join()).sort()).toEqual([
    "x19,x3",
    "x19,x31",
    "x19,x7",
  ]);
});
