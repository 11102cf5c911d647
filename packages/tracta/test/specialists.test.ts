// Slow: it fits with the default effort.
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { fit, load } from "../dist/index.js";

const OPTIONS = { threads: 1, onWarning() {} };
const random = createRandom(5);
const rootMeanSquare = (gaps) =>
  Math.sqrt(gaps.reduce((sum, gap) => sum + gap * gap, 0) / gaps.length);

test("a price that is a sum of effects is learned as one, and predicted to its noise", async () => {
  const rows = Array.from({ length: 1400 }, () => {
    const extras = Array.from({ length: 7 }, () => random.integer(3));
    const price = extras.reduce(
      (sum, level, at) => sum + level ** 2 * (3 + at),
      20 + random.normal(),
    );
    return {
      ...Object.fromEntries(extras.map((level, at) => [`extra${at}`, "abc"[level]])),
      price: Math.round(100 * price) / 100,
    };
  });
  const model = await load((await fit(rows.slice(200), OPTIONS)).toBytes(), OPTIONS);
  expect(model.facts).toMatchObject([{ kind: "learned", columns: { 0: "price", length: 8 } }]);
  const predictions = await model.predict(rows.slice(0, 200), "price");
  expect(
    rootMeanSquare(predictions.map(({ predicted }, at) => predicted - rows[at].price)),
  ).toBeLessThan(1.25);
  const { probability, error } = await model.query({ price: { above: 90 } });
  expect(
    Math.abs(probability - rows.filter(({ price }) => price > 90).length / rows.length),
  ).toBeLessThan(0.03 + 4 * error);
});

test("labels are counted right beside numbers that are worth more nats", async () => {
  const rows = Array.from({ length: 2000 }, () => {
    const senior = random.integer(4) === 0;
    const children = random.integer(100) < (senior ? 8 : 35);
    const [a, b] = [random.normal() + 2 * senior, random.normal() + 2 * children];
    const chain = [a, a + 0.3 * random.normal(), a + b, b + 0.3 * random.normal(), b].map((value) =>
      Math.round(100 * Math.exp(value / 2)),
    );
    return {
      senior: String(senior),
      children: String(children),
      ...Object.fromEntries(chain.map((value, at) => [`x${at}`, value])),
    };
  });
  const model = await fit(rows, { ...OPTIONS, learner: "hidden-tree", settings: { states: 16 } });
  const seniors = rows.filter(({ senior }) => senior === "true");
  const share = seniors.filter(({ children }) => children === "true").length / seniors.length;
  expect(await model.probability({ children: "true" }, { given: { senior: "true" } })).toBeCloseTo(
    share,
    1.5,
  );
});

test("a rare class keeps to its own values", async () => {
  const make = (count, kind, from) =>
    Array.from({ length: count }, () => ({ kind, x: from + random.integer(30) }));
  const model = await fit(
    [...make(900, "common", 0), ...make(14, "rare", 300), ...make(6, "rarer", 600)],
    OPTIONS,
  );
  expect(
    await model.probability({ x: { atLeast: 270, atMost: 360 } }, { given: { kind: "rare" } }),
  ).toBeGreaterThan(0.9);
});

test("a fit for a target tells how well it predicts held-out rows", async () => {
  const rows = Array.from({ length: 1000 }, () => {
    const score = random.normal();
    return { score: Math.round(100 * score), repaid: score + random.normal() > 0 ? "yes" : "no" };
  });
  const { targetQuality } = (await fit(rows, { ...OPTIONS, effort: "quick", target: "repaid" }))
    .summary;
  expect(targetQuality).toMatchObject({
    rows: 200,
    auc: expect.closeTo(0.83, 0.7),
    accuracy: expect.closeTo(0.75, 0.7),
  });
});
