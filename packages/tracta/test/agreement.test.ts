import { createRandom } from "@tracta/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fit } from "../dist/index.js";

const OPTIONS = { effort: "quick", threads: 1, onWarning() {} };

/** The outside temperature is about the inside one less 3, in the unit that `convert` gives. */
function temperatures(seed, convert) {
  const random = createRandom(seed);
  return Array.from({ length: 300 }, () => {
    const inside = 8 + random.integer(1700) / 100;
    const outside = Math.round(100 * (inside - 3 + 0.5 * random.normal())) / 100;
    return { inside: convert(inside), outside: convert(outside) };
  });
}

test("predict, impute, sample and query agree, within the training range and beyond, in any unit", async () => {
  const units = fc.constantFrom([1, 0], [1, 273.15], [1.8, 32], [4, 0], [-1, 0]);
  await fc.assert(
    fc.asyncProperty(
      fc.nat(1000),
      units,
      fc.constantFrom(-10, 2, 15, 20, 40),
      async (seed, [scale, shift], celsius) => {
        const convert = (value) => Math.round(1000 * (scale * value + shift)) / 1000;
        const model = await fit(temperatures(seed, convert), OPTIONS);
        const given = { inside: convert(celsius) };
        const { mean, sd, quantiles } = await model.distribution("outside", { given });
        expect(Math.abs(mean - convert(celsius - 3))).toBeLessThan(3 * Math.abs(scale));
        const [prediction] = await model.predict([given], "outside");
        expect(prediction).toEqual({
          predicted: expect.closeTo(mean, 4),
          low: quantiles["0.05"],
          high: quantiles["0.95"],
        });
        const [filled] = await model.impute([given]);
        expect(Math.abs(filled.outside - mean)).toBeLessThan(0.1 * sd);
        const drawn = (await model.sample(400, { given })).map(({ outside }) => outside);
        expect(Math.abs(drawn.reduce((a, b) => a + b) / 400 - mean)).toBeLessThan(0.25 * sd);
      },
    ),
    { seed: 1, numRuns: 12 },
  );
});

test("draws heap up on no extreme", async () => {
  const random = createRandom(2);
  const rows = Array.from({ length: 60 }, () => ({
    pay: Math.round(50_000 * Math.exp(0.5 * random.normal())),
    age: 20 + random.integer(45),
  }));
  const pays = rows.map(({ pay }) => pay);
  const drawn = (await (await fit(rows, OPTIONS)).sample(3000)).map(({ pay }) => pay);
  for (const extreme of [Math.min(...pays), Math.max(...pays)])
    expect(drawn.filter((pay) => pay === extreme).length).toBeLessThan(3);
  expect(Math.min(...drawn)).toBeGreaterThanOrEqual(Math.min(...pays));
});
