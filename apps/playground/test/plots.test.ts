import fc from "fast-check";
import { createRandom, fit } from "tracta";
import { expect, test } from "vitest";
import { ticksOf } from "../src/scales.js";
import { conditionsOf } from "../src/selection.js";
import { plotOf, shapeOf } from "../src/worker/plots.js";

test("a bar is as probable as the selection that a click on it makes", async () => {
  const column = fc.record({
    origin: fc.constantFrom(0, -3.25, 1e6),
    step: fc.constantFrom(1e-3, 0.1, 1, 25, 0),
    spread: fc.constantFrom(1, 10, 300),
    days: fc.boolean(),
  });
  const check = async ({ origin, step, spread, days }) => {
    const random = createRandom(1);
    const rows = Array.from({ length: 300 }, () => {
      const point = spread * random.normal();
      if (days) return { x: new Date(Date.UTC(2020, 0, Math.round(point))) };
      return { x: step ? Number((origin + step * Math.round(point)).toFixed(3)) : origin + point };
    });
    const model = await fit(rows, { learner: "independent", onWarning() {} });
    const prior = await model.distribution("x");
    const plot = plotOf(model.columns[0], prior);
    const { masses } = shapeOf(plot, prior);
    expect(masses.length).toBeGreaterThan(3);
    expect(ticksOf(plot).length).toBeGreaterThan(0);
    for (let bin = 1; bin < masses.length - 1; bin++) {
      const selection = new Map([["x", { atLeast: plot.starts[bin], atMost: plot.tops[bin] }]]);
      const event = Object.fromEntries(conditionsOf(selection, [plot]));
      expect(await model.probability(event)).toBeCloseTo(masses[bin], 4);
    }
  };
  await fc.assert(fc.asyncProperty(column, check), { seed: 1, numRuns: 40 });
});
