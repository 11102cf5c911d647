import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import {
  fitClassifier,
  fitKernelComponents,
  loadKernelClassifier,
  loadKernelComponents,
  loadLinearModel,
} from "../src/index.js";
import { QUIET } from "./support.js";

const fixture = (kind) => readFileSync(new URL(`fixtures/${kind}-2.tracta`, import.meta.url));

/** One marker, in some copies that are nearly the same, among noise. */
function samples(count, { gap, rare, copies }, seed) {
  const random = createRandom(seed);
  return Array.from({ length: count }, (_, row) => {
    const ill = row % rare === 0;
    const marker = gap * ill + random.normal();
    const cells = Array.from({ length: 30 }, (_, at) => [
      `g${at}`,
      at < copies ? marker + 0.1 * random.normal() : random.normal(),
    ]);
    return { y: ill ? "ill" : "well", ...Object.fromEntries(cells) };
  });
}

test.each([
  ["far classes", { gap: 5, rare: 2, copies: 1 }, undefined],
  ["a rare class", { gap: 3, rare: 6, copies: 1 }, undefined],
  ["near classes", { gap: 1.5, rare: 2, copies: 1 }, "lasso"],
  ["repeated evidence", { gap: 1.5, rare: 2, copies: 20 }, "diagonal-lda"],
])("probabilities are close to the true ones for %s", async (_, world, method) => {
  const model = await fitClassifier(samples(150, world, 1), { ...QUIET, target: "y", method });
  const fresh = samples(600, world, 2);
  const gaps = model.predict(fresh).map(({ probabilities }, row) => {
    const logOdds = world.gap * (fresh[row].g0 - world.gap / 2) - Math.log(world.rare - 1);
    return Math.abs(probabilities.ill - 1 / (1 + Math.exp(-logOdds)));
  });
  expect(gaps.reduce((sum, gap) => sum + gap) / gaps.length).toBeLessThan(0.1);
});

test("kernel components do not depend on a unit", async () => {
  const rows = samples(20, { gap: 3, rare: 2, copies: 5 }, 1).map(({ y, ...cells }) => cells);
  const rescaled = rows.map((row) => ({ ...row, g9: 1000 * row.g9 }));
  const { variances } = await fitKernelComponents(rows);
  expect((await fitKernelComponents(rescaled)).variances[0]).toBeCloseTo(variances[0], 8);
});

test("the second format of each kind opens", async () => {
  // Fitted to x of 0 to 9 for "low" and of 20 to 29 for "high", beside z in thousands.
  const row = { x: 25, z: 1000 };
  const [linear] = (await loadLinearModel(fixture("linear-model"))).predict([row]);
  expect(linear.probabilities.high).toBeGreaterThan(0.9);
  const kernel = await loadKernelClassifier(fixture("kernel-classifier"));
  expect(await kernel.predict([row])).toMatchObject([{ predicted: "high" }]);
  const placed = await (await loadKernelComponents(fixture("kernel-components"))).project([row]);
  expect(Math.abs(placed.value("pc1", 0))).toBeLessThan(2);
});
