import { goodnessOfFit } from "@tracta/testing";
import { expect, test } from "vitest";
import { createRandom } from "../src/index.js";

function pValue(probabilities, draw) {
  const counts = probabilities.map(() => 0);
  for (let index = 0; index < 50_000; index++) counts[draw(index)]++;
  return goodnessOfFit(counts, probabilities).pValue;
}
const even = (cells) => Array(cells).fill(1 / cells);

test("a seed's stream never changes", () => {
  const random = createRandom(1);
  const draws = [
    random.uniform(),
    random.integer(1000),
    ...random.permutation(4),
    random.fork().uniform(),
  ];
  expect(draws).toMatchInlineSnapshot(`
    [
      0.8717717003167349,
      735,
      3,
      1,
      2,
      0,
      0.17944211757958617,
    ]
  `);
  expect(random.normal().toFixed(12)).toMatchInlineSnapshot(`"0.191520235766"`);
});

test("successive draws, and the first draws of successive seeds, are uniform", () => {
  const random = createRandom(2);
  expect(pValue(even(100), () => 10 * random.integer(10) + random.integer(10))).toBeGreaterThan(
    1e-3,
  );
  expect(pValue(even(100), (seed) => createRandom(seed).integer(100))).toBeGreaterThan(1e-3);
  expect(pValue(even(100), () => random.fork().integer(100))).toBeGreaterThan(1e-3);
});

test("normals, choices and permutations follow their distributions", () => {
  const random = createRandom(3);
  const band = () => Math.min(3, Math.max(0, Math.floor(random.normal()) + 2));
  expect(pValue([0.158655, 0.341345, 0.341345, 0.158655], band)).toBeGreaterThan(1e-3);
  expect(pValue([0, 0.25, 0, 0.75, 0], () => random.choose([0, 1, 0, 3, 0]))).toBeGreaterThan(1e-3);
  const orders = ["012", "021", "102", "120", "201", "210"];
  expect(pValue(even(6), () => orders.indexOf(random.permutation(3).join("")))).toBeGreaterThan(
    1e-3,
  );
});

test("every bit of a seed counts, and bad input is refused", () => {
  const seeds = [0, 1, -1, 2 ** 32, 2 ** 32 - 1, 2 ** 52];
  expect(new Set(seeds.map((seed) => createRandom(seed).uniform())).size).toBe(seeds.length);
  expect(() => createRandom(0.5)).toThrow("whole number");
  expect(() => createRandom().choose([0, 0])).toThrow("sum to 0");
});
