import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { readTable, readTableChunks, Table } from "@tracta/data";
import { temporaryFolder } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { bytes, failure, fit, learnerPlugin, penguins, registryWith } from "./setup.js";

const rows = penguins.toObjects();

test.each([
  ["a single row", "a,b,c\nx,1.5,2026-01-31\n"],
  ["a single column", "a\n1\n5\n3\n"],
  ["constant and duplicated columns", `a,b,c,d\n${"k,7,2.5,2.5\nk,7,3.5,3.5\n".repeat(10)}`],
  ["mostly zeros", `a,b\n${"0,x\n".repeat(200)}1234.56,y\n`],
  ["far outliers", `a,b\n${"1.5,x\n2.5,y\n".repeat(20)}1e300,x\n-1.7e308,y\n`],
  ["tiny values", "a,b\n1e-300,x\n3e-300,y\n5e-324,x\n"],
  ["special names", "__proto__,constructor\n__proto__,1\ntoString,2\n__proto__,3\n"],
])("%s give finite answers", async (_, text) => {
  const table = await readTable(bytes(text), { header: true });
  const model = await fit(table);
  const drawn = await model.sample(50);
  expect(Object.keys(drawn[0])).toEqual(table.columns.map(({ name }) => name));
  for (const data of [table, drawn, await model.impute([{}])]) {
    expect((await model.logLikelihood(data)).every(Number.isFinite)).toBe(true);
  }
  for (const { mean = 0, sd = 0 } of Object.values((await model.distributions()).columns)) {
    expect(Number.isFinite(mean + sd)).toBe(true);
  }
});

test("empty, text and ignored columns are left out, and pass through", async () => {
  const warnings = [];
  const data = rows.map((row, at) => ({ ...row, tag: `PAL-${at}-${at * 7}`, note: null }));
  const model = await fit(data, { ignore: ["island"], onWarning: (w) => warnings.push(w.message) });
  expect(model.summary.leftOut.map(({ name }) => name).sort()).toEqual(["island", "note", "tag"]);
  for (const name of ["tag", "note"]) {
    expect(warnings.filter((message) => message.includes(`Column "${name}"`))).toHaveLength(1);
  }
  expect((await model.impute(data))[3]).toMatchObject({ tag: "PAL-3-21", note: null });
  await expect(model.distribution("tag")).rejects.toMatchObject(
    failure("unknown-column", /free text/),
  );
});

test.each([
  [[], {}, failure("invalid-data", /no rows/)],
  [[{ a: null }], {}, failure("invalid-data", /no column to fit/)],
  ["penguins.csv", {}, failure("invalid-data", /readTable/)],
  [rows, { sed: 1 }, failure("invalid-option", /"sed"/)],
  [rows, { effort: "huge" }, failure("invalid-option", /"quick"/)],
  [rows, { settings: { units: 0 } }, failure("invalid-option", /"units"/)],
  [rows, { learner: "magic" }, failure("unknown-name", /"auto"/)],
  [rows, { leaves: { sex: "magic" } }, failure("unknown-name", /"categorical"/)],
  [rows, { target: "sex", ignore: ["sex"] }, failure("unknown-column", /ignored/)],
  [rows, { memory: 0.001 }, failure("limit-exceeded", /`memory`/)],
  [rows, { signal: AbortSignal.abort() }, failure("cancelled")],
])("bad input %# is refused", async (data, options, expected) => {
  await expect(fit(data, options)).rejects.toMatchObject(expected);
});

test("too many columns or labels are refused", async () => {
  const values = Float64Array.of(1);
  const wide = Array.from({ length: 20_001 }, (_, at) => ({
    name: `c${at}`,
    kind: "real",
    values,
  }));
  await expect(fit(new Table(wide))).rejects.toMatchObject(failure("limit-exceeded", /20000/));
  const labels = Array.from({ length: 40_000 }, (_, at) => `l${at}`);
  const varied = new Table([
    { name: "a", kind: "category", labels, codes: Int32Array.from(labels.keys()) },
  ]);
  await expect(fit(varied, { facts: "none" })).rejects.toMatchObject(
    failure("limit-exceeded", /32767/),
  );
  expect(
    await (await fit(varied, { settings: { units: 1, epochs: 1 } })).probability({ a: "l7" }),
  ).toBeCloseTo(1 / 40_000, 9);
  const more = Array.from({ length: 100_001 }, (_, at) => `l${at}`);
  const endless = new Table([
    { name: "a", kind: "category", labels: more, codes: Int32Array.from(more.keys()) },
  ]);
  await expect(fit(endless)).rejects.toMatchObject(failure("limit-exceeded", /100000/));
});

test("a learner gets shuffled rows, and its failure names its plugin", async () => {
  let seen: unknown;
  const learn = (data) => {
    seen = data;
    throw new RangeError("oops");
  };
  const registry = registryWith(learnerPlugin("spy", { learn }));
  await expect(
    fit(penguins, {
      registry,
      learner: "spy",
      facts: "none",
      target: "sex",
      validation: rows.slice(0, 9),
    }),
  ).rejects.toMatchObject(failure("plugin-error", /"test-spy" failed: oops/));
  const { codes } = penguins.column("species");
  expect(seen).toMatchObject({ target: 6, validation: { rows: 9 } });
  expect(seen.rows.columns[0]).not.toEqual(codes);
  expect(seen.rows.columns[0].toSorted()).toEqual(codes.toSorted());
});

describe("more rows than the learner sees", async () => {
  const random = createRandom(1);
  // Sorted, with a label and an extreme that appear only at the very end.
  const lines = Array.from(
    { length: 6000 },
    (_, at) => `${"abc"[Math.floor(at / 2000)]},${random.integer(50)}`,
  );
  const source = bytes(["kind,size", ...lines, "rare,90"].join("\n"));
  const options = { sampleRows: 300, settings: { units: 1 } };
  const chunks = () => readTableChunks(source, { chunkRows: 500 });
  const held = await fit(chunks(), options);

  test("all of them count in the end", async () => {
    expect(held.summary).toMatchObject({ rows: 6001, choices: { seen: 300 } });
    expect(held.columns[1].range).toEqual([0, 90]);
    const { probabilities } = await held.distribution("kind");
    expect(probabilities.a).toBeCloseTo(2000 / 6001, 5);
    expect(probabilities.rare).toBeCloseTo(1 / 6001, 6);
  });

  test("pages on disk give the same model", async () => {
    const spilled = await fit(chunks(), { ...options, memory: 0.02 });
    expect(spilled.toBytes()).toEqual(held.toBytes());
  });
});

describe("a checkpoint", () => {
  async function interrupt(checkpoint) {
    const stop = new AbortController();
    const onProgress = ({ metrics }) => metrics?.epoch === 7 && stop.abort();
    await expect(
      fit(penguins, { checkpoint, onProgress, signal: stop.signal }),
    ).rejects.toMatchObject(failure("cancelled"));
  }

  test("resumes to the same model, and is then removed", async () => {
    using folder = temporaryFolder();
    const checkpoint = folder.file("fit.checkpoint");
    await interrupt(checkpoint);
    const epochs = [];
    const onProgress = ({ metrics }) => metrics?.epoch && epochs.push(metrics.epoch);
    const resumed = await fit(penguins, { checkpoint, onProgress });
    expect(epochs[0]).toBe(8);
    expect(resumed.toBytes()).toEqual((await fit(penguins)).toBytes());
    expect(existsSync(checkpoint)).toBe(false);
  });

  test("of other data is not used", async () => {
    using folder = temporaryFolder();
    const checkpoint = folder.file("fit.checkpoint");
    await interrupt(checkpoint);
    const other = rows.with(0, { ...rows[0], sex: "female" });
    const warnings = [];
    const model = await fit(other, { checkpoint, onWarning: (w) => warnings.push(w.message) });
    expect(warnings).toEqual([expect.stringMatching(/starts afresh/)]);
    expect(model.toBytes()).toEqual((await fit(other)).toBytes());
  });

  test("never replaces another file", async () => {
    using folder = temporaryFolder();
    const checkpoint = folder.file("notes.txt");
    writeFileSync(checkpoint, "mine");
    await expect(fit(penguins, { checkpoint })).rejects.toMatchObject(failure("invalid-data"));
    expect(readFileSync(checkpoint, "utf8")).toBe("mine");
  });
});

describe("an update", async () => {
  const [earlier, gentoos] = [rows.slice(0, 220), rows.slice(220)];

  test("weighs new rows and labels by their number, and leaves the old model alone", async () => {
    const model = await fit(earlier, { settings: { units: 1 } });
    const before = model.toBytes();
    const updated = await model.update(gentoos);
    expect(updated.summary.rows).toBe(344);
    expect(await updated.probability({ species: "Gentoo" })).toBeCloseTo(124 / 344, 8);
    expect(updated.columns[5].range).toEqual([2700, 6300]);
    expect(model.toBytes()).toEqual(before);
    const forgetful = await model.update(gentoos, { priorRows: 124 });
    expect(await forgetful.probability({ species: "Gentoo" })).toBeCloseTo(0.5, 8);
  });

  test("learns values beyond the earlier range", async () => {
    const heavier = earlier.map((row) => ({
      ...row,
      body_mass_g: row.body_mass_g && row.body_mass_g + 10_000,
    }));
    const updated = await (await fit(earlier)).update(heavier);
    expect(await updated.probability({ body_mass_g: { above: 12_000 } })).toBeCloseTo(0.5, 2);
    const given = { body_mass_g: { above: 12_000 } };
    const { quantiles } = await updated.distribution("body_mass_g", { given });
    expect(Math.abs(quantiles["0.5"] - 13_700)).toBeLessThanOrEqual(50);
  });
});
