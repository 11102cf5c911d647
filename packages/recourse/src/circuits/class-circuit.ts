import { createEngine, Learner } from "@tracta/circuits";
import type { Random, Registry, Task } from "@tracta/core";
import { type Feature, stateCells, stateOf } from "../space/features.js";
import { SoftCircuit } from "./soft-circuit.js";

const LEAST_SLICE = 200;
/** A long table gets larger slices, as every step of training visits each of them. */
const MOST_SLICES = 64;
const MOST_ROWS = 50_000;

/**
 * Learns the distribution of one class by LearnSPN.
 *
 * @returns The circuit, and `draws` rows from it, whose numbers are their bins' medians.
 */
export async function learnClass(
  features: readonly Feature[],
  all: readonly Float64Array[],
  draws: number,
  { registry, random, task }: { registry: Registry; random: Random; task: Task },
): Promise<{ circuit: SoftCircuit; samples: Float64Array[] }> {
  const rows = Array.from(random.permutation(all.length).subarray(0, MOST_ROWS), (at) => all[at]);
  const columns = features.map((feature, at) =>
    Int16Array.from(rows, (row) => stateOf(feature, row[at])),
  );
  const cells = features.map(stateCells);
  const variables = cells.map((values, at) => {
    const counts = values.map(() => 1);
    for (const state of columns[at]) if (state >= 0) counts[state]++;
    const total = counts.reduce((a, b) => a + b);
    return {
      kind: "category" as const,
      states: values.length,
      marginal: counts.map((count) => count / total),
    };
  });
  const engine = await createEngine({ registry, threads: 1 });
  try {
    const learner = await registry.get(Learner, "learn-spn");
    const minRows = Math.max(LEAST_SLICE, Math.round(rows.length / MOST_SLICES));
    const { circuit } = await learner.learn(
      { variables, rows: { rows: rows.length, columns } },
      { engine, random, task, effort: "default", settings: { minRows, leaves: "independent" } },
    );
    const compiled = await engine.compile(circuit);
    const drawn = await compiled.sample(draws, { seed: random }).finally(() => compiled.dispose());
    const samples = Array.from({ length: draws }, (_, row) =>
      Float64Array.from(cells, (values, at) => values[drawn[at][row]]),
    );
    return { circuit: new SoftCircuit(circuit), samples };
  } finally {
    await engine.close();
  }
}
