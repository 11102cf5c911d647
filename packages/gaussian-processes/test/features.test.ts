import { createRandom } from "@tracta/core";
import { dot } from "@tracta/numerics";
import { expect, test } from "vitest";
import { learnMode } from "../src/tucker/modes.js";
import { mean } from "./support.js";
import { range, registry } from "./tucker-support.js";

async function innerProduct(mode, levels, seed) {
  const both = { distinct: levels, of: range(2) };
  const { size, starts, indices, values } = (
    await learnMode(mode, both, registry, createRandom(seed))
  ).design(both);
  const rows = [0, 1].map(() => new Float64Array(size));
  for (let at = 0; at < starts[2]; at++) rows[Number(at >= starts[1])][indices[at]] = values[at];
  return dot(...rows);
}

test.for([
  [
    { columns: ["id", "tags"], features: "hashing" },
    [
      ["a", "x|y|z"],
      ["b", "x|y"],
    ],
    2 * 0.45 ** 2,
  ],
  [
    { columns: ["x"], features: "fourier", kernel: "SE(length=2, variance=3)" },
    [[0.5], [2.5]],
    3 * Math.exp(-0.5),
  ],
])(
  "random features %# equal their kernel on average, ever more closely",
  async ([mode, levels, kernel]) => {
    const errors = await Promise.all(
      [4, 16].map((size) =>
        Promise.all(
          Array.from(
            range(1500),
            async (seed) =>
              (await innerProduct({ ...mode, settings: { size } }, levels, seed)) - kernel,
          ),
        ),
      ),
    );
    const [few, many] = errors.map((own) => mean(own.map((error) => error ** 2)));
    expect(Math.abs(mean(errors[1]))).toBeLessThan(4 * Math.sqrt(many / 1500));
    expect(Math.abs(few / many - 4)).toBeLessThan(1);
  },
);

test("Nyström features on all the levels are exact", async () => {
  expect(
    await innerProduct(
      { columns: ["x"], features: "nystrom", kernel: "SE(length=2)" },
      [[0.5], [2.5]],
      1,
    ),
  ).toBeCloseTo(Math.exp(-0.5), 12);
});
