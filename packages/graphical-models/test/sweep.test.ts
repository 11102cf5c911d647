import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { fastSweep, loadFastSweep } from "../src/networks/inference/exact/fast-sweep.js";

test("the kernels' sum of products matches a visit to every cell", async () => {
  await loadFastSweep();
  for (let seed = 0; seed < 60; seed++) {
    const random = createRandom(seed);
    const sizes = Array.from(
      { length: 1 + (seed % 4) },
      () => 2 + random.integer(seed % 3 ? 6 : 19),
    );
    const scope = [...sizes.keys()];
    const cellsOf = (own) => own.reduce((cells, axis) => cells * sizes[axis], 1);
    const table = () => {
      const own = scope.filter(() => random.integer(2));
      const values = new Float64Array(cellsOf(own)).map(() =>
        random.integer(5) ? random.uniform() : 0,
      );
      return { scope: own, values };
    };
    const inputs = Array.from({ length: seed % 5 }, table);
    const outputs = [table(), table()];
    const expected = outputs.map(({ values }) => values.slice());
    for (let cell = 0; cell < cellsOf(scope); cell++) {
      const stateOf = (axis) => Math.floor(cell / cellsOf(scope.slice(axis + 1))) % sizes[axis];
      const entryOf = (own) => own.reduce((entry, axis) => entry * sizes[axis] + stateOf(axis), 0);
      const product = inputs.reduce(
        (total, input) => total * input.values[entryOf(input.scope)],
        1,
      );
      for (const [at, output] of outputs.entries()) expected[at][entryOf(output.scope)] += product;
    }

    const outer = random.integer(scope.length);
    expect(
      fastSweep(scope, sizes, inputs, outputs, { outer, length: cellsOf(scope.slice(outer)) }),
    ).toBe(true);
    const gaps = outputs.flatMap(({ values }, at) =>
      [...values].map((value, entry) => Math.abs(value - expected[at][entry])),
    );
    expect(
      gaps.every((gap) => gap < 1e-8),
      `seed ${seed}`,
    ).toBe(true);
  }
});
