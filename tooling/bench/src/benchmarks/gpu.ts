/** The webgpu backend beside the fastest CPU backend, on the same circuits and rows. */
import { type Circuit, CircuitBuilder, createEngine, type Engine } from "@tracta/circuits";
import { Backend } from "@tracta/circuits/backend";
import { createRandom } from "@tracta/core";
import type { WebGpuBackend } from "@tracta/gpu-backends";
import { defaultRegistry } from "tracta";
import type { Marks } from "../marks.js";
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

async function compare(marks: Marks, columns: number, units: number): Promise<void> {
  const { adapter, drawback } = (await registry.get(Backend, "webgpu")) as WebGpuBackend;
  marks.inform("Adapter", adapter);
  if (drawback) console.log(`${drawback} The timings say nothing about a GPU.`);
  const [rows, repeats] = drawback ? [96, 1] : [8192, 5];
  const random = createRandom(2);
  const circuit = hiddenTree(columns, units);
  const cells = (): Int8Array => Int8Array.from({ length: rows }, () => random.integer(STATES));
  const evidence = { rows, columns: Array.from({ length: columns }, cells) };

  async function time(engine: Engine): Promise<{ logs: Float64Array; seconds: number[] }> {
    const compiled = await engine.compile(circuit);
    const seconds: number[] = [];
    for (const work of [
      () => compiled.logLikelihood(evidence),
      () => engine.train(circuit, evidence, { epochs: 3 }),
      () => compiled.query([0]),
    ]) {
      seconds.push((await measure(work, { repeats })).median);
    }
    const logs = await compiled.logLikelihood(evidence);
    compiled.dispose();
    await engine.close();
    return { logs, seconds };
  }

  const host = await createEngine({ registry });
  const cpu = await time(host);
  const gpu = await time(await createEngine({ registry, backend: "webgpu" }));
  const works = [`Scoring ${rows} rows`, `3 epochs of EM on ${rows} rows`, "One query"];
  for (const [at, work] of works.entries()) {
    marks.inform(`${work}, webgpu`, 1000 * gpu.seconds[at], { unit: "ms", digits: 3 });
    marks.inform(`  speed over that of ${host.backend}`, cpu.seconds[at] / gpu.seconds[at], {
      unit: "times",
      digits: 3,
    });
  }
  const gap = gpu.logs.reduce((most, log, row) => Math.max(most, Math.abs(log - cpu.logs[row])), 0);
  marks.atMost("Largest difference of a log-likelihood", gap, 1e-4, { digits: 2 });
}

export const parts: Parts = {
  nodes: (marks) => compare(marks, 1023, 2),
  blocks: (marks) => compare(marks, 255, 32),
  wide: (marks) => compare(marks, 63, 128),
};
