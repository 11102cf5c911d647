import { expect, test } from "vitest";
import { adamStep, startAdam } from "../src/index.js";

test("Adam's first step is the rate, whatever the gradient's size, times the stride", () => {
  const state = startAdam(Float64Array.of(1, 1, 1));
  adamStep(state, [1000, -0.01, 5], 0.1, [1, 1, 2]);
  expect([...state.parameters]).toEqual([0.9, 1.1, 0.8].map((value) => expect.closeTo(value, 6)));
});

test("its second step follows the published update", () => {
  const state = startAdam(Float64Array.of(0));
  adamStep(state, [1], 0.1);
  adamStep(state, [-3], 0.1);
  const mean = (0.9 * 0.1 - 0.3) / (1 - 0.9 ** 2);
  const square = (0.999 * 0.001 + 0.009) / (1 - 0.999 ** 2);
  expect(state.parameters[0]).toBeCloseTo(-0.1 - (0.1 * mean) / Math.sqrt(square), 7);
});
