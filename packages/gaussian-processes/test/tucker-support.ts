import { createRandom, createRegistry } from "@tracta/core";
import { loadDense } from "@tracta/numerics/dense";
import { gaussianProcesses } from "../src/index.js";
import { Layout } from "../src/tucker/tensor.js";

export const [dense, registry, random] = [
  await loadDense(),
  createRegistry([gaussianProcesses()]),
  createRandom(1),
];
export const normals = (length) => Float64Array.from({ length }, () => random.normal());
export const range = (length) => new Int32Array(length).map((_, at) => at);
export const predicted = async (model, rows) =>
  (await model.predict(rows)).map((row) => row.predicted);

/** Each level has two of the features. */
export function randomStudy(sizes, ranks, core, count = 12) {
  const designs = sizes.map((size) => ({
    size,
    starts: range(size + 1).map((at) => 2 * at),
    indices: range(2 * size).map((at) => ((at + 1) >> 1) % size),
    values: normals(2 * size),
    unseen: new Float64Array(size),
    levelOf: range(count).map((at) => at % size),
  }));
  return {
    layout: new Layout(sizes, ranks, core),
    designs,
    targets: normals(count),
    examples: range(count),
    noise: 0.4,
    priors: ranks.map((rank) => 1 / rank),
  };
}

export const grid = Array.from({ length: 42 }, (_, at) => ({
  a: (at % 6) + 0.5,
  b: Math.floor(at / 6) * 1.1,
})).map((row) => ({ ...row, y: Math.sin(row.a) * Math.cos(row.b / 2) + 0.1 * random.normal() }));
export const holed = grid.filter((_, at) => at % 5 > 0);
export const MODES = [
  { columns: ["a"], kernel: "SE(length=0.9)" },
  { columns: ["b"], kernel: "SE(length=1.2, variance=2)" },
];
