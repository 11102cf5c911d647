import { createRandom } from "@tracta/core";
import { expect } from "vitest";

export const range = (count) => Array.from({ length: count }, (_, at) => at);
export const sum = (values) => Array.from(values).reduce((a, b) => a + b, 0);
export const mean = (values) => sum(values) / values.length;

export function normals(count, seed = 1) {
  const random = createRandom(seed);
  return Float32Array.from({ length: count }, () => random.normal());
}

/** The tolerance is absolute up to 1, and relative beyond. */
export function expectClose(found, wanted, tolerance) {
  expect(found.length).toBe(wanted.length);
  const gaps = Array.from(
    found,
    (value, at) => Math.abs(value - wanted[at]) / Math.max(1, Math.abs(wanted[at])),
  );
  expect(gaps.reduce((a, b) => Math.max(a, b), 0)).toBeLessThanOrEqual(tolerance);
}

/** Compares the gradient that `objective` adds to its argument with central differences. */
export function expectGradient(parameters, objective, tolerance = 1e-6) {
  const gradient = new Float64Array(parameters.length);
  objective(gradient);
  const differences = parameters.slice().map((value, at) => {
    const [above, below] = [1e-6, -1e-6].map((shift) => {
      parameters[at] = value + shift;
      return objective(new Float64Array(parameters.length));
    });
    parameters[at] = value;
    return (above - below) / 2e-6;
  });
  expectClose(gradient, differences, tolerance);
  return gradient;
}

export const allStates = (sizes) =>
  sizes.reduce(
    (rows, size) => rows.flatMap((row) => range(size).map((state) => [...row, state])),
    [[]],
  );

export const fixture = (name) => new URL(`fixtures/${name}-1.tracta`, import.meta.url);
export const peer = (name) => new URL(`peers/${name}.py`, import.meta.url).pathname;
