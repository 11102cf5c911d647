import { expect } from "vitest";

export function near(found, expected, tolerance) {
  expect(found.length).toBe(expected.length);
  expect(
    Math.max(...Array.from(expected, (value, at) => Math.abs(value - found[at]))),
  ).toBeLessThan(tolerance);
}

export const mean = (values) => Array.from(values).reduce((a, b) => a + b, 0) / values.length;
export const quiet = { onWarning() {} };
