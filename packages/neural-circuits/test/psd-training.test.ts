import { evidenceFromRows } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { toGrid } from "../src/circuits/fitting/rows.js";
import { startCircuit } from "../src/circuits/psd/architectures.js";
import { psdRegistry } from "../src/circuits/psd/model.js";
import { PsdObjective } from "../src/circuits/psd/training.js";
import { compilePsd, fitPsd, psdNode, trainPsd } from "../src/psd.js";
import {
  chances,
  circuitOf,
  kernels,
  MIXED,
  open,
  product,
  REAL,
  ROWS,
  TERNARY,
  WORKED,
} from "./psd-support.js";
import { expectGradient, mean, range, sum } from "./support.js";

test.each([
  ["deep", "product"],
  ["deep", "kronecker"],
  ["shallow"],
  ["global"],
  ["local"],
  ["paired"],
  ["monotone"],
  ["mixture"],
])(
  "%s: gradients match finite differences, with one normaliser a step",
  async (architecture, kind = "product") => {
    const grid = toGrid(ROWS);
    const design = {
      architecture,
      units: 4,
      rank: 2,
      product: kind,
      vtree: [0, [1, 2]],
      wide: true,
    };
    const circuit = startCircuit(design, MIXED, grid, createRandom(3));
    const objective = await PsdObjective.of(circuit, psdRegistry());
    const loss = objective.loss(grid, range(6), objective.parameters.slice());
    expect(objective.normalizers).toBe(
      sum(circuit.blocks.map((block) => (block.kind === "input" ? block.units : 0))),
    );
    expect(loss).toBeCloseTo(
      -mean(await (await compilePsd(circuit)).logLikelihood(evidenceFromRows(ROWS))),
      10,
    );
    expectGradient(
      objective.parameters,
      (gradient) => objective.loss(grid, range(6), gradient),
      1e-5,
    );
  },
);

test("gradients survive a zero intermediate, and rescaling", async () => {
  const zero = {
    kind: "table",
    variable: 0,
    values: [
      [0, 1, 2],
      [1, 1, -1],
    ],
  };
  const tiny = product(kernels(1, [0, 1], [1, 2]), {
    kind: "sum",
    children: [zero],
    weights: [
      [1, 0],
      [0.5, 1],
    ],
  });
  const small = {
    kind: "sum",
    children: [tiny],
    weights: [
      [1e-30, 0],
      [2e-31, 1e-30],
    ],
  };
  const objective = await PsdObjective.of(
    circuitOf([TERNARY[0], REAL], psdNode([small], [[1, 2]])),
    psdRegistry(),
  );
  const grid = toGrid([
    [0, 0.4],
    [0, null],
  ]);
  const gradient = expectGradient(objective.parameters.subarray(0, 14), (slopes) => {
    const all = new Float64Array(objective.parameters.length);
    const loss = objective.loss(grid, [0, 1], all);
    slopes.set(all.subarray(0, 14));
    return loss;
  });
  expect(gradient[4]).not.toBe(0);
});

test("training finds a hole from incomplete rows, beside a constant column", async () => {
  const [draws] = await (await open([REAL], ...WORKED)).sample(400, { seed: 5 });
  const rows = Array.from(draws, (x, at) => [at % 10 ? 100 + 5 * x : null, 7]);
  const model = await fitPsd(rows, { units: 3, epochs: 100, batchSize: 64 });
  const { density } = await model.distribution(0);
  expect(density(100)).toBeLessThan(0.2 * density(105));
  expect((await model.distribution(1)).mean).toBeCloseTo(7, 1);
  const error = await trainPsd(model.circuit, rows, { rate: 1e200 }).catch((thrown) => thrown);
  expect(error.code).toBe("diverged");
  expect(error.checkpoint.toBytes()).toEqual(model.toBytes());
  await expect(fitPsd(rows, { signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
});

test.each([1, 2, 3, 4])("two wide kernels find a ring from seed %i", async (seed) => {
  const stream = createRandom(seed);
  const ring = range(300).map((at) => {
    const radius = 2 + 0.3 * stream.normal();
    return [radius * Math.cos(at), radius * Math.sin(at)];
  });
  const model = await fitPsd(ring, { units: 2, start: "wide", restarts: 1, epochs: 150, seed });
  // Two kernels overshoot into a small bump at the very centre.
  const [hole, ...around] = await chances(model, [
    [0.6, 0.6],
    [2, 0],
    [0, 2],
    [-2, 0],
    [0, -2],
  ]);
  expect(hole).toBeLessThan(0.2 * Math.min(...around));
});

test("a kernel settles on an integer that repeats in a wide column", async () => {
  const rows = range(400).map((at) => [at % 5 ? 0 : Math.round(20000 + 9000 * Math.sin(at))]);
  const options = { variables: [{ kind: "integer" }], units: 3, start: "narrow", restarts: 1 };
  const model = await fitPsd(rows, { ...options, batchSize: 64, epochs: 400 });
  expect((await chances(model, [[0]]))[0]).toBeGreaterThan(0.65);
});
