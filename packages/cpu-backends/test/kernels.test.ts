import { circuitBasics, createEngine } from "@tracta/circuits";
import { ReferenceProgram } from "@tracta/circuits/backend";
import { createRandom, createRegistry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { expect, test, vi } from "vitest";
import { wideTree } from "./support/wide-tree.js";

const registry = createRegistry([circuitBasics(), cpuBackends()]);
const shapes = [
  { columns: 9, states: 33, rows: 101 },
  { columns: 6, states: 70, rows: 49 },
  { columns: 400, states: 5, rows: 60, hub: true },
  { columns: 600, states: 2, rows: 7 },
];

// The fall-back to float64 would hide a broken kernel, so this also checks that it is not taken.
test.each(["auto", "wasm"].flatMap((backend) => shapes.map((shape) => [backend, shape])))(
  "%s trains like the reference, in its own kernels: %j",
  async (backend, shape) => {
    const { circuit, rows } = wideTree(createRandom(shape.states), shape);
    const options = { epochs: 1, smoothing: 0.01 };
    const expected = await (await createEngine()).train(circuit, rows, options);
    const redo = vi.spyOn(ReferenceProgram.prototype, "redo");
    const actual = await (await createEngine({ registry, backend, threads: 1 })).train(
      circuit,
      rows,
      options,
    );
    expect(redo.mock.calls.map(([doubtful]) => doubtful)).toEqual([[]]);
    redo.mockRestore();

    expect(actual.logLikelihood / expected.logLikelihood).toBeCloseTo(1, 6);
    const numbers = ({ blocks }) =>
      blocks.flatMap((block) => [...(block.weights ?? block.parameters ?? [])]);
    const exact = numbers(expected.circuit);
    expect(
      numbers(actual.circuit).filter((value, at) => !(Math.abs(value / exact[at] - 1) < 1e-4)),
    ).toEqual([]);
  },
);

test("a variant that does not exist is refused, and auto moves on", async () => {
  const odd = createRegistry([circuitBasics(), cpuBackends({ variant: "mmx" })]);
  await expect(createEngine({ registry: odd, backend: "native" })).rejects.toMatchObject({
    code: "unavailable",
  });
  expect((await createEngine({ registry: odd })).backend).toBe("wasm");
});
