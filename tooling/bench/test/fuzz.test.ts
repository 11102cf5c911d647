// Slow: each parser runs from the last build, in a process of its own.
import { expect, test } from "vitest";
import { fuzz } from "../src/fuzz/fuzz.js";
import { TARGETS } from "../src/fuzz/targets.js";

test.each(Object.keys(TARGETS))(
  "damaged %s give a result or a TractaError",
  async (name) => {
    const { accepted, refused, faults } = await fuzz(name, { runs: 150 });
    expect(faults.map(({ run, cause }) => `Case ${run}: ${cause}`)).toEqual([]);
    expect([accepted + refused, refused > 0]).toEqual([150, true]);
  },
  120_000,
);

test("a case that passes the cap on memory is a fault", async () => {
  const { faults } = await fuzz("json", { runs: 1, mostMegabytes: 40 });
  expect(faults[0].cause).toMatch(/It took \d+ MB/);
}, 120_000);
