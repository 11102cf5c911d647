import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { imputeBaseline } from "../../../tooling/bench/src/variational/imputers.js";
import { chart, disentanglement, imageSheet, shapeImages, sweepSeeds } from "../src/evaluation.js";
import { factorsOf } from "../src/studies/shapes.js";
import { list, near } from "./support.js";

/** The full grid's factors, with the factors themselves in place of images. */
const { factors: sizes } = shapeImages("full");
const grid = { factors: sizes, shape: [737_280, 5], row: (at) => factorsOf(at, sizes) };
const random = createRandom(1);
const score = async (code, options) =>
  (
    await disentanglement((rows) => list(rows.shape[0], (at) => code(rows.row(at))), grid, {
      votes: 400,
      ...options,
    })
  ).score;

test.for([
  ["the factors", (own) => own, 1],
  ["one left out", (own) => own.slice(1), 0.8],
  ["positions mixed", ([a, b, c, x, y]) => [a, b, c, x + y, x - y], 0.8],
  ["noise", () => list(5, () => random.normal()), 0.21],
])("the majority vote scores %s", async ([, code, expected]) =>
  near(await score(code), expected, 0.05),
);

test("scale, order and a collapsed coordinate change nothing; labels take Gini's variance", async () => {
  const options = { votes: 100 };
  expect(await score(([, b, c, x, y]) => [y / 5, 0, c * 100, x, -b], options)).toBe(
    await score((own) => own.slice(1), options),
  );
  expect(
    await score((own) => own.map((value) => (value * 17) % 41), { ...options, discrete: true }),
  ).toBe(1);
  expect(await score(() => [3], options)).toBe(0);
});

test("the older metric does not notice a lost factor", async () => {
  near(await score((own) => own.slice(1), { metric: "higgins", votes: 100 }), 1, 0.02);
});

test("shapes lie whole inside their images", () => {
  const [small, full] = [shapeImages("small"), shapeImages("full")];
  const area = (image) => image.reduce((a, b) => a + b);
  near([area(small.row(0)), area(small.row(1535)), area(small.row(700))], [16, 64, 5.6 ** 2], 1e-4);
  for (const outline of [0, 1, 2])
    for (const turn of [0, 5, 13, 27]) {
      const [corner, middle, other] = [0, 16 * 32 + 16, 1023].map((place) =>
        area(full.row(((outline * 6 + 5) * 40 + turn) * 1024 + place)),
      );
      near([corner / middle, other / middle], [1, 1], 0.11);
    }
});

test("a sweep sums up each figure", async () => {
  expect(await sweepSeeds([1, 2, 6], async (seed) => ({ twice: 2 * seed }))).toEqual({
    twice: { mean: 6, median: 4, least: 2, most: 12 },
  });
});

test("pictures keep users' text as text, and refuse what they cannot draw", () => {
  const svg = chart(
    [
      {
        name: "<script>",
        points: [
          [0, 1],
          [1, 2],
        ],
      },
    ],
    { x: 'a"&<b>' },
  );
  expect(svg).not.toMatch(/<script|<b>/);
  expect(svg).toContain("&lt;script&gt;");
  expect(() => chart([{ name: "a", points: [[0, Number.NaN]] }])).toThrow(/finite/);
  expect(imageSheet([[[0, 2, 2, 0]]], [2, 2])).toContain('d="M2 1.5h1M1 2.5h1"');
  expect(() => imageSheet([[[0]]], [2, 2])).toThrow(/4 values/);
});

test("linear regression fills two empty copies of a column from the cells that are there", async () => {
  const rows = Array.from({ length: 50 }, (_, at) => [at, 3 * at + 1, 3 * at + 1]);
  const [found] = await imputeBaseline(rows, [[40, Number.NaN, Number.NaN]], { method: "linear" });
  near(found, [40, 121, 121], 0.01);
});
