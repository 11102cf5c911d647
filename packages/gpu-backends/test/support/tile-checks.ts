/** Checks of the tiled kernels against the float64 reference, in the form of the exact checks. */
import { Backend, Step } from "@tracta/circuits/backend";
import { createRandom } from "@tracta/core";

/**
 * A table and a supplied leaf, their product, two stacked sums that share it, and a root.
 * `spread` is the range of the parameters and of the supplied values, in nats.
 */
export function layeredCase(seed, { inner, outer, rows, spread }) {
  const random = createRandom(seed);
  const { table, supplied, product, sum } = Step;
  const units = [inner, inner, inner, outer, 9, 1];
  const sizes = [3 * inner, 0, 0, outer * inner, 9 * (outer + inner), 9];
  const offsets = Int32Array.from({ length: 7 }, (_, step) =>
    sizes.slice(0, step).reduce((a, b) => a + b, 0),
  );
  const plan = {
    variables: 2,
    steps: Uint8Array.of(table, supplied, product, sum, sum, sum),
    units: Int32Array.from(units),
    columns: Int32Array.of(0, -1, -1, -1, -1, -1),
    childStarts: Int32Array.of(0, 0, 0, 2, 3, 5, 6),
    children: Int32Array.of(0, 1, 2, 3, 2, 4),
    offsets,
  };
  const log = () => (random.uniform() < 0.1 ? -Infinity : -spread * random.uniform());
  const parameters = Float64Array.from({ length: offsets[6] }, () => Math.exp(log()));
  // The first row is impossible.
  const logs = Float64Array.from({ length: rows * inner }, (_, at) =>
    at < inner ? -Infinity : 3 * log(),
  );
  const shard = {
    rows,
    codes: Int8Array.from({ length: 2 * rows }, () => random.integer(4) - 1),
    supplied: new Map([[1, logs]]),
    weights: Float64Array.from({ length: rows }, () => Math.exp(2 * random.normal())),
  };
  return { plan, parameters, shard };
}

export async function runCase(registry, name, { plan, parameters, shard }) {
  const program = await (await registry.get(Backend, name)).prepare(plan);
  program.setParameters(parameters);
  const result = await program.run(shard, { counts: true, flows: [0, 1] });
  program.dispose?.();
  return result;
}

export async function compareCase(registry, example, tolerance) {
  const actual = await runCase(registry, "webgpu", example);
  const expected = await runCase(registry, "reference", example);
  const compare = (label, got, wanted, allowed) => {
    for (const [at, value] of wanted.entries()) {
      if (got[at] !== value && !(Math.abs(got[at] - value) <= allowed(value)))
        throw new Error(`${label} ${at}: ${got[at]}, but expected ${value}`);
    }
  };
  const relative = (value) => tolerance * value + 1e-15;
  compare("row", actual.logLikelihoods, expected.logLikelihoods, () => tolerance);
  compare("count", actual.counts, expected.counts, relative);
  for (const at of [0, 1]) compare("flow", actual.flows[at], expected.flows[at], relative);
}

export const tileChecks = {
  async "tiles match the reference at every overhang and scale"({ registry }, tolerance) {
    const shapes = [
      [7, 8, 2],
      [8, 8, 33],
      [32, 64, 32],
      [33, 17, 70],
      [70, 41, 17],
    ];
    for (const [seed, [inner, outer, rows]] of shapes.entries()) {
      for (const spread of [3, 100, 700])
        await compareCase(registry, layeredCase(seed, { inner, outer, rows, spread }), tolerance);
    }
  },

  async "rows beyond the device's numbers are counted once"({ registry }, tolerance) {
    const example = layeredCase(1, { inner: 9, outer: 9, rows: 6, spread: 3 });
    example.shard.supplied.get(1).fill(-1e9, 9, 18);
    example.shard.weights.set([1e-20, 1e12], 2);
    await compareCase(registry, example, tolerance);
  },
};
