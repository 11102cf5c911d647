// Slow: it starts TensorFlow.js.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { decodeModelFile } from "@tracta/core";
import { repositoryRoot } from "@tracta/testing";
import { expect, test } from "vitest";
import { filesUnder, readPackages } from "../../../tooling/build/src/checks/packages.js";
import { defaultRegistry, load, ModelKind, neuralCircuitLeaves } from "../dist/index.js";
import { workplace } from "./command.js";

const { write, json, output } = workplace();
const fixtures = readPackages(repositoryRoot)
  .filter(({ manifest }) => manifest.name !== "@tracta/core")
  .flatMap(({ folder }) =>
    filesUnder(join(folder, "test"), /\.tracta$/).map((name) => join(folder, "test", name)),
  );
const kindOf = (path) => decodeModelFile(readFileSync(path)).kind;
const bytesOf = (name) => readFileSync(fixtures.find((path) => basename(path) === name));

test("every built-in kind has a saved fixture", () => {
  expect([...new Set(fixtures.map(kindOf))].sort()).toEqual(
    defaultRegistry().names(ModelKind).sort(),
  );
});

test.each(fixtures.map((path) => [basename(path), path]))(
  "load opens and describes %s",
  async (_, path) => {
    const model = await load(path);
    const description = model.describe();
    expect(description.kind).toBe(kindOf(path));
    expect(JSON.parse(JSON.stringify(description))).toEqual(description);
    expect((await load(model.toBytes())).describe()).toEqual(description);
  },
);

test("a program that passes the leaves for browsers loads other kinds too", async () => {
  const model = await load(bytesOf("psd-1.tracta"), { plugins: [neuralCircuitLeaves()] });
  expect(model.kind).toBe("psd");
});

test("a loaded network gives the likelihood of rows, and draws them in proportion", async () => {
  const network = await load(bytesOf("network-1.tracta"));
  const [log] = await network.logLikelihood([
    { cloudy: "yes", sprinkler: null, rain: "yes", grass: null },
  ]);
  const draws = await network.sample(4000, { seed: 1 });
  const share =
    draws.filter(({ cloudy, rain }) => cloudy === "yes" && rain === "yes").length / 4000;
  expect(Math.abs(share - Math.exp(log))).toBeLessThan(0.03);
});

test("info describes a model that is not of a table", async () => {
  write("process", bytesOf("gaussian-process-1.tracta"));
  expect(await json("info process")).toMatchObject({
    kind: "gaussian-process",
    columns: ["x"],
    verbs: ["predict"],
    details: { target: "y", rows: 16 },
  });
  expect(await output("info process")).toMatch(/^A Gaussian process.*target +y/s);
});
