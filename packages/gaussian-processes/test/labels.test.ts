import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { fitGaussianProcess, loadGaussianProcess, searchKernel } from "../src/index.js";

const random = createRandom(1);
const sizes = Array.from({ length: 60 }, () => 6 * random.uniform());
const rows = Array.from({ length: 60 }, (_, at) => ({
  size: sizes[at],
  shop: ["east", "north", "west"][at % 3],
  sale: at === 4 ? null : at % 4 === 1 ? "yes" : "no",
  y: sizes[at] + 10 * (at % 3) + (at % 4 === 1 ? 5 : 0) + ((at * 7) % 5) / 50,
}));
const asked = [
  { size: 2, shop: "east", sale: "no" },
  { size: 2, shop: "WEST", sale: "yes" },
];
const answers = async (model) =>
  (await model.predict(asked)).map(({ predicted }) => Math.round(predicted));

test("columns of labels are inputs", async () => {
  const fitted = await fitGaussianProcess(rows, { target: "y" });
  const saved = readFileSync(new URL("fixtures/gaussian-process-2.tracta", import.meta.url));
  for (const model of [fitted, await loadGaussianProcess(saved)]) {
    expect([model.inputs, model.summary.rows]).toEqual([["size", "shop", "sale"], 60]);
    expect(await answers(model)).toEqual([2, 27]);
  }
  await expect(fitted.predict([{ ...asked[0], shop: "south" }])).rejects.toThrow(/"south"/);
  const again = { target: "y", kernel: fitted.kernel, noise: fitted.noise, optimize: false };
  expect(await answers(await fitGaussianProcess(rows, again))).toEqual([2, 27]);
});

test("a search uses them too", async () => {
  expect(await answers(await searchKernel(rows, { target: "y", depth: 4, threads: 1 }))).toEqual([
    2, 27,
  ]);
});
