import { createRandom } from "@tracta/core";
import { expectClose } from "@tracta/testing";

export const range = (count) => Array.from({ length: count }, (_, at) => at);
export const sum = (values) => Array.from(values).reduce((a, b) => a + b, 0);
export const mean = (values) => sum(values) / values.length;

export function normals(count, seed = 1) {
  const random = createRandom(seed);
  return Float32Array.from({ length: count }, () => random.normal());
}

export const expectNear = (found, wanted, tolerance) =>
  expectClose(found, wanted, tolerance, { relative: true });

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
  expectNear(gradient, differences, tolerance);
  return gradient;
}

export const allStates = (sizes) =>
  sizes.reduce(
    (rows, size) => rows.flatMap((row) => range(size).map((state) => [...row, state])),
    [[]],
  );

export const fixture = (name, version = 1) =>
  new URL(`fixtures/${name}-${version}.tracta`, import.meta.url);
export const peer = (name) => new URL(`peers/${name}.py`, import.meta.url).pathname;
