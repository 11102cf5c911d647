import { readFileSync } from "node:fs";
import { decodeModelFile, encodeModelFile } from "@tracta/core";
import { temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import {
  fitClassifier,
  fitKernelClassifier,
  fitRiskScore,
  loadKernelClassifier,
  loadKernelComponents,
  loadLinearModel,
  readSamples,
} from "../src/index.js";
import { draw, lifetimes } from "./support.js";

const bytes = (...lines) => new TextEncoder().encode(lines.join("\n"));
const GENES = bytes(
  "about,probe,7,call,3,call,5,call",
  "kinase,g0,1.5,A,2.5,P,3.5,P",
  "kinase,g1,10,A,NA,A,30,P",
);

test("samples in columns are turned, and get their labels by name", async () => {
  const table = await readSamples(GENES, {
    samplesAsColumns: true,
    labels: bytes("patient,kind", "3,b", "7,a", "9,a"),
  });
  expect(table.toObjects()).toEqual([
    { sample: "7", g0: 1.5, g1: 10, kind: "a" },
    { sample: "3", g0: 2.5, g1: null, kind: "b" },
    { sample: "5", g0: 3.5, g1: 30, kind: null },
  ]);
  expect(table.notices.join(" ")).toMatch(
    /"probe" names the features.*"about", "call".*do not list "5"/,
  );
});

test("labels are matched by name, whatever the order and the names of their columns", async () => {
  const samples = bytes("id,g0", "11,0.5", "12,1.5", "13,2.5");
  const table = await readSamples(samples, {
    types: { id: "text" },
    labels: bytes("kind,patient", "c,13", "a,11", "b,12"),
  });
  expect(table.toObjects().map(({ kind }) => kind)).toEqual(["a", "b", "c"]);
});

test("a stray cell is cited by its feature and its sample", async () => {
  const genes = bytes("gene,a,b,c,d,e", "g0,1.5,2.5,high,3.5,4.5", "g1,1,2,3,4,5");
  await expect(readSamples(genes, { samplesAsColumns: true })).rejects.toThrow(
    /Feature "g0" has "high" for the sample "c"/,
  );
});

test.each([
  [["patient,kind", "1,a", "2,b"], /No sample is among the labels/],
  [["patient,kind", "7,a", "7,b"], /"7" twice/],
  [["patient,kind,age", "7,a,1", "3,b,2"], /Name the one to predict/],
  [["kind", "1", "2"], /3 samples but 2 labels/],
])("refuses the labels %j", async (lines, message) => {
  await expect(
    readSamples(GENES, { samplesAsColumns: true, labels: bytes(...lines) }),
  ).rejects.toThrow(message);
});

const { data } = draw({ classes: 3, columns: 12 });

test.each([
  ["votes", () => fitClassifier(data, { target: "y", method: "svm", folds: 3 }), loadLinearModel],
  ["no feature", () => fitClassifier(data, { target: "y", threshold: 99 }), loadLinearModel],
  [
    "a risk score",
    () => fitRiskScore(lifetimes(), { time: "time", event: "died", method: "cox" }),
    loadLinearModel,
  ],
  [
    "neighbours",
    () => fitKernelClassifier(data, { target: "y", method: "nearest-neighbour" }),
    loadKernelClassifier,
  ],
])("a model of %s is the same after saving", async (_, fit, load) => {
  using folder = temporaryFolder();
  const model = await fit();
  await model.save(folder.file("model.tracta"));
  const opened = await load(folder.file("model.tracta"));
  expect([await opened.predict(data), opened.summary, opened.features?.()]).toEqual([
    await model.predict(data),
    model.summary,
    model.features?.(),
  ]);
});

const fixture = (kind) => readFileSync(new URL(`fixtures/${kind}-1.tracta`, import.meta.url));

test("the first format of each kind still opens", async () => {
  // Fitted to y = 1 + 2 dose + 3 where the site is south; to texts of two kinds; and to points on a line.
  const linear = await loadLinearModel(fixture("linear-model"));
  expect(linear.predict([{ dose: 10, site: "south" }])[0].predicted).toBeCloseTo(24, 9);
  const texts = await loadKernelClassifier(fixture("kernel-classifier"));
  expect(await texts.predict([{ text: "BABABA" }])).toMatchObject([{ predicted: "alternating" }]);
  const placed = await (await loadKernelComponents(fixture("kernel-components"))).project([
    { a: 3, b: 4 },
  ]);
  expect(Math.abs(placed.value("pc1", 0))).toBeCloseTo(5, 9);
  await expect(loadLinearModel(fixture("kernel-components"))).rejects.toThrow(
    /kind "kernel-components"/,
  );
});

test.each([
  ["linear-model", loadLinearModel],
  ["kernel-classifier", loadKernelClassifier],
  ["kernel-components", loadKernelComponents],
])("a %s with weights that do not fit is refused", async (kind, load) => {
  const file = decodeModelFile(fixture(kind));
  for (const weights of [file.arrays.weights.slice(1), file.arrays.weights.map(() => NaN)])
    await expect(
      load(encodeModelFile({ ...file, arrays: { ...file.arrays, weights } })),
    ).rejects.toMatchObject({ code: "invalid-model" });
});
