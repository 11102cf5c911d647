import { readFileSync } from "node:fs";
import { countParameters, LeafFamily } from "@tracta/circuits";
import { decodeModelFile, encodeModelFile, TractaError } from "@tracta/core";
import { readTable } from "@tracta/data";
import { factTables, penguinsCsv, temporaryFolder } from "@tracta/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bytes, failure, fit, load, penguins, registry, registryWith } from "./setup.js";

const fixture = readFileSync(new URL("fixtures/tabular-1.tracta", import.meta.url));
const packedFixture = readFileSync(new URL("fixtures/tabular-3.tracta", import.meta.url));

test("a saved model answers as before", async () => {
  using folder = temporaryFolder();
  const model = await fit(penguins, { target: "sex", unseenMass: 1e-7 });
  await model.save(folder.file("model"));
  const loaded = await load(folder.file("model"));
  expect(await loaded.logLikelihood(penguins)).toEqual(await model.logLikelihood(penguins));
  expect(await loaded.sample(5)).toEqual(await model.sample(5));
  expect([loaded.columns, loaded.summary]).toEqual([model.columns, model.summary]);
});

test("format 1 stays readable", async () => {
  const model = await load(fixture);
  const given = { body_mass_g: { atLeast: 5000 }, bill_depth_mm: { below: 16.5 } };
  expect(await model.probability({ species: "Gentoo" }, { given })).toBeCloseTo(0.994287726662, 10);
});

test("format 2 stays readable, with its facts", async () => {
  const model = await load(readFileSync(new URL("fixtures/tabular-2.tracta", import.meta.url)));
  const firstRow = Object.assign({}, ...Object.values(factTables()).map(([row]) => row));
  expect(await model.probability({ land: "land 1" }, { given: { town: "town 4" } })).toBeCloseTo(
    1,
    3,
  );
  expect(await model.probability({ total: { atLeast: 10 } })).toBeCloseTo(0.41975304, 6);
  const [logLikelihood] = await model.logLikelihood([firstRow]);
  expect(logLikelihood).toBeCloseTo(-40.6167118, 5);
});

test("format 3 stays readable, with packed tables and Gaussians", async () => {
  const model = await load(packedFixture);
  const given = { body_mass_g: { atLeast: 5000 }, bill_depth_mm: { below: 16.5 } };
  expect(await model.probability({ species: "Gentoo" }, { given })).toBeCloseTo(0.98561988753, 10);
  expect(decodeModelFile(packedFixture).arrays["circuit.values"].length).toBe(0);
});

test("a large model takes under a fifth of its float64 numbers, and loads as it was", async () => {
  const model = await fit(penguins, { settings: { units: 300, epochs: 3 } });
  const saved = model.toBytes();
  expect(saved.length).toBeLessThan((8 * countParameters(model.circuit)) / 5);
  expect((await load(saved)).circuit).toEqual(model.circuit);
  const mean = (await model.distribution("species")).probabilities;
  expect(mean.Adelie).toBeCloseTo(152 / 344, 2);
});

test("a model is pruned to its size, and a size that nothing fits is refused", async () => {
  const settings = { units: 40, epochs: 10 };
  const model = await fit(penguins, { settings, maxSize: 11 });
  expect(model.toBytes().length).toBeLessThanOrEqual(11_000);
  expect(model.toBytes().length).toBeGreaterThan(10_000);
  expect(model.summary.choices.pruned).toMatch(/^\d+%$/);
  const given = { body_mass_g: { atLeast: 5000 } };
  expect(await model.probability({ species: "Gentoo" }, { given })).toBeGreaterThan(0.9);
  await expect(fit(penguins, { settings, maxSize: 1 })).rejects.toMatchObject(
    failure("limit-exceeded", /labels, bins and facts alone take \d+ KB/),
  );
});

test("packed numbers that were changed give answers or a TractaError", async () => {
  const file = decodeModelFile(packedFixture);
  const name = fc.constantFrom("circuit.packed", "circuit.packedSizes", "circuit.graph");
  const value = fc.constantFrom(0, 1, -1, 240, 254, 255, 2 ** 31 - 1);
  await fc.assert(
    fc.asyncProperty(name, fc.nat(), value, async (array, at, changed) => {
      const copy = structuredClone(file);
      copy.arrays[array][at % copy.arrays[array].length] = changed;
      await exercise(() => load(encodeModelFile(copy), { onWarning() {} }), penguins.take([0, 3]));
    }),
    { seed: 1, numRuns: 150 },
  );
});

test("a missing plugin is named", async () => {
  const bell = await registry.get(LeafFamily, "gaussian");
  const plugin = {
    name: "bells",
    apiVersion: 1,
    register: (host) => host.add(LeafFamily, "bell", () => bell),
  };
  const own = registryWith(plugin);
  const saved = (await fit(penguins, { registry: own, leaves: { body_mass_g: "bell" } })).toBytes();
  await expect(load(saved)).rejects.toMatchObject(
    failure("unavailable", /"bell" of the plugin "bells"/),
  );
  const { circuit, variables } = await load(saved, { registry: own });
  const at = variables.findIndex(({ column }) => column === "body_mass_g");
  expect(circuit.variables[at]).toEqual({ kind: "integer" });
});

/** Asks everything, and lets only a TractaError pass. */
async function exercise(open, data) {
  try {
    const model = await open();
    const { name } = model.columns.at(-1);
    expect((await model.logLikelihood(data)).some(Number.isNaN)).toBe(false);
    await model.distributions();
    await model.sample(3);
    await model.impute(data);
    await model.predict(data, name);
    await model.anomalies(data, { top: 2 });
    expect(model.schema.length).toBeGreaterThan(0);
  } catch (error) {
    if (!(error instanceof TractaError)) throw error;
  }
}

const pathsOf = (value, path = []) =>
  typeof value === "object" && value !== null
    ? [
        path,
        ...Object.keys(value)
          .slice(0, 8)
          .flatMap((key) => pathsOf(value[key], [...path, key])),
      ]
    : [path];

test("a file with any field changed gives answers or a TractaError", async () => {
  const file = decodeModelFile(fixture);
  const paths = pathsOf(file).filter((path) => path[0] === "meta");
  const values = fc.constantFrom(
    null,
    undefined,
    0,
    -1,
    0.3,
    1e308,
    1e-320,
    "",
    "date",
    [],
    {},
    [null],
    true,
  );
  const few = penguins.take([0, 3, 200]);
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...paths), values, async (path, value) => {
      const changed = structuredClone(file);
      path.slice(0, -1).reduce((part, key) => part[key], changed)[path.at(-1)] = value;
      await exercise(() => load(encodeModelFile(changed), { onWarning() {} }), few);
    }),
    { seed: 1, numRuns: 600 },
  );
});

test("a table with any cells changed gives answers or a TractaError", async () => {
  const lines = penguinsCsv()
    .split("\n")
    .filter((_, at) => at % 20 === 0);
  const cell = fc.constantFrom(
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "0.123456789012345",
    "NA",
    "x",
    "9007199254740993",
    '"',
    "2026-01-01",
  );
  const edits = fc.array(fc.tuple(fc.nat(lines.length - 1), fc.nat(6), cell), { maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      const cells = lines.map((line) => line.split(","));
      for (const [row, column, text] of changes) cells[row][column] = text;
      const source = bytes(cells.map((row) => row.join(",")).join("\n"));
      const settings = { units: 2, epochs: 2 };
      await exercise(async () => fit(await readTable(source), { settings }), penguins.take([0, 3]));
    }),
    { seed: 1, numRuns: 200 },
  );
});
