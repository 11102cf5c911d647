/** The webgpu backend beside the fastest CPU backend and PyJuice, on the same circuits and rows. */
import { type Circuit, CircuitBuilder, createEngine } from "@tracta/circuits";
import { Backend } from "@tracta/circuits/backend";
import { createRandom } from "@tracta/core";
import type { WebGpuBackend } from "@tracta/gpu-backends";
import { defaultRegistry } from "tracta";
import { cellBytes, largestGap } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const STATES = 16;
const registry = defaultRegistry();

/** A balanced tree of hidden variables with `units` states each. */
function hiddenTree(columns: number, units: number): Circuit {
  const random = createRandom(1);
  const draw = (length: number): number[] => Array.from({ length }, () => 0.05 + random.uniform());
  const builder = new CircuitBuilder(Array(columns).fill({ kind: "category", states: STATES }));
  function subtree(column: number, width: number): number {
    const leaf = builder.categorical(
      column,
      Array.from({ length: units }, () => draw(STATES)),
    );
    const below = [2 * column + 1, 2 * column + 2].filter((child) => child < columns);
    const joint = builder.product([leaf, ...below.map((child) => subtree(child, units))]);
    return builder.sum([joint], draw(width * units));
  }
  return builder.build(subtree(0, 1));
}

/** A mixture of 128 normals over 12 variables. */
function gaussians(): Circuit {
  const random = createRandom(1);
  const variables = [...new Array(12).keys()];
  const builder = new CircuitBuilder(variables.map(() => ({ kind: "real" })));
  const covariance = variables.map((row) =>
    variables.map((column) => 0.7 ** Math.abs(row - column)),
  );
  const normals = Array.from({ length: 128 }, () => ({
    mean: variables.map(() => random.normal()),
    covariance,
  }));
  return builder.build(
    builder.sum(
      [builder.gaussian(variables, normals)],
      normals.map(() => 1),
    ),
  );
}

const EPOCHS = 5;
const MILLISECONDS = { unit: "ms", digits: 3 };
const TIMES = { unit: "times", digits: 3 };

async function compare(marks: Marks, circuit: Circuit, withPeer = false): Promise<void> {
  const { adapter, drawback } = (await registry.get(Backend, "webgpu")) as WebGpuBackend;
  marks.inform("Adapter", adapter);
  if (drawback) console.log(`${drawback} The timings say nothing about a GPU.`);
  const [rows, repeats] = drawback ? [96, 1] : [32_768, 3];
  const drawn = await (await (await createEngine({ registry })).compile(circuit)).sample(rows);
  const isLabel = circuit.variables[0].kind === "category";
  const evidence = {
    rows,
    columns: drawn.map((column) => (isLabel ? Int8Array.from(column) : column)),
  };

  async function time(
    backend: string,
    threads?: number,
  ): Promise<{ logs: Float64Array; seconds: number[] }> {
    const engine = await createEngine({ registry, backend, threads });
    const compiled = await engine.compile(circuit);
    const seconds: number[] = [];
    for (const work of [
      () => compiled.logLikelihood(evidence),
      () => engine.train(circuit, evidence, { epochs: EPOCHS }),
      () => compiled.query([0]),
    ]) {
      seconds.push((await measure(work, { repeats })).median);
    }
    const logs = await compiled.logLikelihood(evidence);
    compiled.dispose();
    await engine.close();
    return { logs, seconds };
  }

  const { name } = await registry.choose(Backend);
  const gpu = await time("webgpu");
  const rivals: Record<string, { logs: ArrayLike<number>; seconds: number[] }> = {
    [`${name} on one thread`]: await time(name, 1),
    [`${name} on its usual threads`]: await time(name),
  };
  if (withPeer) {
    const input = {
      blocks: circuit.blocks,
      columns: drawn.length,
      cells: cellBytes(evidence),
      epochs: EPOCHS,
    };
    rivals.PyJuice = await runPeer("juice.py", { requirements: ["pyjuice"], input });
  }
  for (const [at, work] of [
    `Scoring ${rows} rows`,
    `${EPOCHS} epochs of EM on them`,
    "One query",
  ].entries()) {
    marks.inform(`${work}, webgpu`, 1000 * gpu.seconds[at], MILLISECONDS);
    for (const [rival, { seconds }] of Object.entries(rivals))
      if (at < seconds.length)
        marks.inform(`  speed over ${rival}`, seconds[at] / gpu.seconds[at], TIMES);
  }
  for (const [rival, { logs }] of Object.entries(rivals)) {
    // PyJuice multiplies in fewer bits.
    marks.atMost(
      `Largest relative gap to ${rival}`,
      largestGap(gpu.logs, logs),
      rival === "PyJuice" ? 1e-2 : 1e-5,
      { digits: 2 },
    );
  }
}

export const parts: Parts = {
  nodes: (marks) => compare(marks, hiddenTree(1023, 2)),
  blocks: (marks) => compare(marks, hiddenTree(255, 32)),
  wide: (marks) => compare(marks, hiddenTree(63, 128)),
  gaussians: (marks) => compare(marks, gaussians()),
  // These need a CUDA device, and in `TRACTA_PYTHON` a PyTorch that is built for it.
  "blocks-pyjuice": (marks) => compare(marks, hiddenTree(255, 32), true),
  "wide-pyjuice": (marks) => compare(marks, hiddenTree(63, 128), true),
};
