import { type Cell, CircuitBuilder, evidenceFromRows, lowerCircuit } from "@tracta/circuits";
import { Backend, Executor, type PassResult, Step } from "@tracta/circuits/backend";
import { createRandom, type Registry } from "@tracta/core";
import { demandClose, suite } from "../suite.js";

/**
 * Runs a chain of sums and products over categories and one count, twice with other parameters. The
 * rows have values, gaps, sets and weights, and one is impossible.
 */
async function passes(
  backend: Backend,
  registry: Registry,
  width: number,
  units: number,
): Promise<PassResult[]> {
  const random = createRandom(1);
  const draw = (count: number): number[] =>
    Array.from({ length: count }, () => 0.05 + random.uniform());
  const builder = new CircuitBuilder([
    ...Array.from({ length: width }, () => ({ kind: "category" as const, states: 3 })),
    { kind: "integer" },
  ]);
  let chain = builder.poisson(width, draw(units));
  for (let variable = 0; variable < width; variable++) {
    const leaf = builder.categorical(
      variable,
      Array.from({ length: units }, () => (variable === 0 ? [...draw(2), 0] : draw(3))),
    );
    chain = builder.sum(
      [builder.product([chain, leaf])],
      draw(variable + 1 < width ? units * units : units),
    );
  }
  const cell = (row: number, variable: number): Cell =>
    variable === 0
      ? row === 3
        ? 2
        : row % 2
      : variable === 1 && row % 4 === 1
        ? { oneOf: [0, 2] }
        : random.integer(6) === 0
          ? null
          : random.integer(3);
  const rows = Array.from({ length: 53 }, (_, row) =>
    Array.from({ length: width + 1 }, (_, variable) => cell(row, variable)),
  );
  const { plan, parameters, shardOf } = await lowerCircuit(builder.build(), registry);
  const shard = {
    ...shardOf(evidenceFromRows(rows)).shard,
    weights: Float64Array.from(draw(rows.length)),
  };
  const flows = [...plan.steps.keys()]
    .filter((step) => plan.steps[step] <= Step.supplied)
    .slice(0, 4);
  const program = await backend.prepare(plan);
  try {
    const results: PassResult[] = [];
    for (const power of [1, 2]) {
      program.setParameters(parameters.map((value) => value ** power));
      results.push(
        ...(await Promise.all([
          program.run(shard, {}),
          program.run(shard, { counts: true, flows }),
        ])),
      );
    }
    return results;
  } finally {
    program.dispose?.();
  }
}

async function compare(
  own: Backend,
  other: Backend,
  registry: Registry,
  width: number,
  units: number,
  tolerance: number,
): Promise<void> {
  const [found, expected] = [
    await passes(own, registry, width, units),
    await passes(other, registry, width, units),
  ];
  for (const [at, { logLikelihoods, counts, flows = [] }] of expected.entries()) {
    demandClose("The log-likelihoods", found[at].logLikelihoods, logLikelihoods, tolerance);
    if (counts) demandClose("The counts", found[at].counts, counts, 10 * tolerance);
    for (const [step, flow] of flows.entries())
      demandClose("The flows", found[at].flows?.[step], flow, 10 * tolerance);
  }
}

const agrees =
  (width: number, units: number) =>
  async ({
    implementation,
    registry,
  }: {
    implementation: Backend;
    registry: Registry;
  }): Promise<void> =>
    compare(implementation, await registry.get(Backend, "reference"), registry, width, units, 1e-4);

export const backends = suite(Backend, {
  "agrees with the reference on blocks": agrees(6, 19),
  "agrees with the reference on single nodes": agrees(12, 1),
  "does not underflow on 2,000 columns": agrees(2000, 2),
});

export const executors = suite(Executor, {
  async "changes no bit of a result"({ implementation, registry }) {
    const backend = await registry.get(Backend, "wasm");
    const spread = implementation.start(backend, { threads: 2 });
    try {
      await compare(spread, backend, registry, 40, 19, 0);
    } finally {
      await spread.close?.();
    }
  },
});
