import {
  CircuitBuilder,
  chooseBins,
  circuitBasics,
  createEngine,
  evidenceFromRows,
  LeafFamily,
} from "@tracta/circuits";
import { Backend } from "@tracta/circuits/backend";
import { createRandom, createRegistry } from "@tracta/core";
import { gpuBackends } from "@tracta/gpu-backends";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  gaussianMixture,
  markovChain,
  randomWeights,
} from "../../circuits/test/support/random-circuit.js";
import { altered, engineOf, gpuWith, registryOf, skipWithoutAdapter } from "./support/gpu.js";
import { compareCase, layeredCase, runCase } from "./support/tile-checks.js";

/** Three levels of sums and products over any number of variables, with blocks of any width. */
function shallowCircuit(variables, units) {
  const random = createRandom(1);
  const builder = new CircuitBuilder(Array(variables).fill({ kind: "category", states: 2 }));
  const mix = (child, width) => builder.sum([child], randomWeights(random, width * units));
  const leaf = (variable) =>
    builder.bernoulli(
      variable,
      Array.from({ length: units }, () => random.uniform()),
    );
  const pairs = Array.from({ length: variables / 2 }, (_, pair) =>
    mix(builder.product([mix(leaf(2 * pair), units), mix(leaf(2 * pair + 1), units)]), units),
  );
  return builder.build(mix(builder.product(pairs), 1));
}

const rowsFor = (variables, count) =>
  evidenceFromRows(Array.from({ length: count }, (_, row) => Array(variables).fill(row % 2)));

/** A GPU that counts what is asked of it. */
function watchedGpu() {
  const seen = {
    dispatches: 0,
    submits: 0,
    reads: 0,
    pipelines: 0,
    uploads: 0,
    allocations: 0,
    bytesRead: 0,
  };
  const count = (target, method, what, when = () => true) => {
    const original = target[method].bind(target);
    return (...given) => {
      if (when(...given)) seen[what]++;
      return original(...given);
    };
  };
  const gpu = gpuWith((device) => ({
    createComputePipelineAsync: count(device, "createComputePipelineAsync", "pipelines"),
    queue: {
      submit: count(device.queue, "submit", "submits"),
      writeBuffer: count(device.queue, "writeBuffer", "uploads", (to) => to.label === "parameters"),
    },
    createBuffer(descriptor) {
      const buffer = device.createBuffer(descriptor);
      buffer.mapAsync = count(
        buffer,
        "mapAsync",
        "reads",
        (_mode, _offset, size) => (seen.bytesRead += size),
      );
      seen.allocations++;
      return buffer;
    },
    createCommandEncoder() {
      const encoder = device.createCommandEncoder();
      const beginComputePass = () => {
        const pass = encoder.beginComputePass();
        return altered(pass, {
          dispatchWorkgroups: count(pass, "dispatchWorkgroups", "dispatches"),
        });
      };
      return altered(encoder, { beginComputePass });
    },
  }));
  const during = async (work) => {
    for (const what of Object.keys(seen)) seen[what] = 0;
    await work();
    return { ...seen };
  };
  return { gpu, during };
}

const limitsOf = (device, changes) => ({ limits: altered(device.limits, changes) });
const statusOf = async (registry) =>
  (await registry.describe()).find(({ name }) => name === "webgpu");
const HARDWARE = { info: { vendor: "acme", architecture: "one", isFallbackAdapter: false } };
const example = layeredCase(3, { inner: 33, outer: 12, rows: 150, spread: 50 });

describe("on a device", () => {
  skipWithoutAdapter();
  const { gpu, during } = watchedGpu();
  const registry = registryOf({ gpu });
  const start = () => createEngine({ registry, backend: "webgpu" });

  test("dispatches follow a circuit's depth, not its size", async () => {
    const engine = await start();
    const dispatches = async (circuit) => {
      const rows = rowsFor(circuit.variables.length, 4);
      return (await during(() => engine.train(circuit, rows, { epochs: 1 }))).dispatches;
    };
    for (const units of [1, 16]) {
      const small = await dispatches(shallowCircuit(80, units));
      expect(await dispatches(shallowCircuit(640, units))).toBe(small);
      expect(small).toBeGreaterThan(6);
      expect(small).toBeLessThanOrEqual(19);
    }
    // Thin levels are fused, so a chain of 2,000 levels takes far fewer than one each.
    const long = await dispatches(markovChain(1000));
    expect(long).toBeGreaterThan(await dispatches(markovChain(100)));
    expect(long).toBeLessThan(23);
  });

  test("a batch is one submission and one read-back, and all else stays on the device", async () => {
    const backend = await registry.get(Backend, "webgpu");
    await backend.prepare(example.plan);
    let program: Awaited<ReturnType<Backend["prepare"]>>;
    const run = () => program.run(example.shard, { counts: true, flows: [1] });
    const first = await during(async () => {
      program = await backend.prepare(example.plan);
      program.setParameters(example.parameters);
      await run();
    });
    expect(first).toMatchObject({ pipelines: 0, uploads: 1, submits: 1, reads: 1 });
    expect(await during(run)).toMatchObject({ allocations: 0, uploads: 0, submits: 1, reads: 1 });
    program.setParameters(example.parameters);
    expect(await during(run)).toMatchObject({ allocations: 0, uploads: 1 });

    const [alone, ...together] = [await run(), ...(await Promise.all([run(), run(), run()]))];
    for (const result of together) expect(result).toEqual(alone);
  });

  /** Gaussians with missing cells, and a tree of a histogram and a label, trained in mini-batches. */
  async function learningCases() {
    const random = createRandom(1);
    const normals = gaussianMixture(random, 4, 3, 200);
    normals.rows.columns[0][5] = 0;
    normals.rows.weights[5] = 1;
    const numbers = Float64Array.from({ length: 200 }, () => Math.round(8 * random.normal()));
    const variables = [
      { kind: "integer", bins: chooseBins(numbers, "integer") },
      { kind: "category", states: 3 },
    ];
    const builder = new CircuitBuilder(variables);
    const { initialize } = await registry.get(LeafFamily, "histogram");
    const start = initialize({ variables: [variables[0]], values: [numbers], units: 9, random });
    const below = builder.sum(
      [builder.input({ family: "histogram", variables: [0], units: 9, ...start })],
      randomWeights(random, 81),
    );
    const label = builder.categorical(
      1,
      Array.from({ length: 9 }, () => randomWeights(random, 3)),
    );
    const circuit = builder.build(
      builder.sum([builder.product([below, label])], randomWeights(random, 9)),
    );
    const labels = Int8Array.from(numbers, (value) => (value > 0 ? 2 : random.integer(2)));
    return [normals, { circuit, rows: { rows: 200, columns: [numbers, labels] } }];
  }

  test("an epoch reads back only its likelihoods, and ends where the reference does", async () => {
    const [engine, reference] = [await start(), await createEngine()];
    for (const { circuit, rows } of await learningCases()) {
      const train = (on, epochs) =>
        on.train(circuit, rows, { epochs, batchSize: 96, validation: rows });
      const [short, long] = [
        await during(() => train(engine, 2)),
        await during(() => train(engine, 3)),
      ];
      // Eight bytes for each row of training and of validation, and a word of doubt for each batch.
      expect(long.bytesRead - short.bytesRead).toBeLessThanOrEqual(8 * 400 + 4 * 4);
      expect(long.uploads).toBe(1);

      const [found, expected] = [await train(engine, 4), await train(reference, 4)];
      expect(found.validationLogLikelihood).toBeCloseTo(expected.validationLogLikelihood, 4);
      const numbers = ({ circuit: { blocks } }) =>
        blocks.flatMap((block) => [...(block.weights ?? block.parameters ?? [])]);
      const exact = numbers(expected);
      expect(numbers(found).filter((value, at) => !(Math.abs(value - exact[at]) < 1e-4))).toEqual(
        [],
      );
    }
  });

  test("Gaussians are scored on the device, unless float32 is too coarse for them", async () => {
    for (const [correlation, submits] of [
      [0.9, 1],
      [1 - 1e-10, 2],
    ]) {
      const builder = new CircuitBuilder([{ kind: "real" }, { kind: "real" }]);
      const covariance = [
        [1, correlation],
        [correlation, 1],
      ];
      const normals = builder.gaussian(
        [0, 1],
        [1e9, 1e9 + 1].map((at) => ({ mean: [at, at], covariance })),
      );
      const circuit = builder.build(builder.sum([normals], [1, 1]));
      const rows = evidenceFromRows([
        [1e9 + 0.3, 1e9 + 0.30001],
        [1e9, null],
      ]);
      const expected = await (await (await createEngine()).compile(circuit)).logLikelihood(rows);
      const compiled = await (await start()).compile(circuit);
      const seen = await during(async () => {
        for (const [row, log] of (await compiled.logLikelihood(rows)).entries())
          expect(log).toBeCloseTo(expected[row], 4);
      });
      expect(seen.submits).toBe(submits);
    }
  });

  test("any layered plan matches the reference", async () => {
    const size = fc.integer({ min: 1, max: 70 });
    const shape = fc.record({ inner: size, outer: size, rows: size, spread: fc.nat(700) });
    await fc.assert(
      fc.asyncProperty(fc.nat(), shape, (seed, drawn) =>
        compareCase(registry, layeredCase(seed, drawn), 1e-4),
      ),
      { seed: 1, numRuns: 25 },
    );
  });

  test("work is split to fit small buffers and grids, or refused", async () => {
    const sizes: number[] = [];
    const tight = registryOf({
      gpu: gpuWith((device) => ({
        ...limitsOf(device, { maxBufferSize: 40_000, maxComputeWorkgroupsPerDimension: 3 }),
        createBuffer(descriptor) {
          sizes.push(descriptor.size);
          return device.createBuffer(descriptor);
        },
      })),
    });
    await compareCase(tight, example, 1e-4);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(40_000);
    const huge = layeredCase(0, { inner: 200, outer: 200, rows: 1, spread: 1 });
    await expect(runCase(tight, "webgpu", huge)).rejects.toMatchObject({
      code: "limit-exceeded",
      message: expect.stringContaining("parameters need 0.2 MiB"),
    });
  });

  test("auto passes over software, and takes hardware only above its priority", async () => {
    const software = { info: { description: "llvmpipe (LLVM 15)", isFallbackAdapter: false } };
    for (const adapter of [software, { info: { ...HARDWARE.info, isFallbackAdapter: true } }]) {
      const slow = registryOf({ priority: 30, gpu: gpuWith(() => ({}), adapter) });
      expect((await slow.choose(Backend)).name).toBe("reference");
      expect(await statusOf(slow)).toMatchObject({ available: true, chosen: false });
      expect((await statusOf(slow)).reason).toContain("is software");
    }
    const fast = registryOf({ gpu: gpuWith(() => ({}), HARDWARE) });
    expect(await fast.choose(Backend)).toMatchObject({ name: "webgpu", adapter: "acme one" });
  });

  test("a lost device is an error, auto then moves on, and the name opens a new one", async () => {
    let lose = () => {};
    const gpu = gpuWith((device) => {
      lose = () => device.destroy();
      return {};
    }, HARDWARE);
    const fragile = registryOf({ gpu });
    const compiled = await (await createEngine({ registry: fragile })).compile(markovChain(3));
    const running = compiled.logLikelihood(rowsFor(3, 2));
    lose();
    const lost = { code: "unavailable", message: expect.stringContaining("device was lost") };
    await expect(running).rejects.toMatchObject(lost);
    await expect(compiled.logLikelihood(rowsFor(3, 2))).rejects.toMatchObject(lost);
    expect((await fragile.choose(Backend)).name).toBe("reference");
    expect((await statusOf(fragile)).reason).toContain("device was lost");
    const engine = await createEngine({ registry: fragile, backend: "webgpu" });
    const again = await engine.compile(markovChain(3));
    expect(Math.exp((await again.logLikelihood(rowsFor(3, 1)))[0])).toBeCloseTo(0.3 * 0.81, 6);
  });

  test("a failed allocation is an error, not zeros, and the program recovers", async () => {
    let full = true;
    const gpu = gpuWith((device) => {
      const scopes: string[] = [];
      return {
        createBuffer: (wanted) => device.createBuffer(full ? { ...wanted, usage: 0 } : wanted),
        pushErrorScope: (scope) => scopes.push(scope) && device.pushErrorScope(scope),
        async popErrorScope() {
          const starved = scopes.pop() === "out-of-memory" && full;
          return (await device.popErrorScope()) ?? (starved ? { message: "no memory" } : null);
        },
      };
    }, HARDWARE);
    const crowded = registryOf({ gpu });
    full = false;
    const compiled = await (await createEngine({ registry: crowded })).compile(markovChain(3));
    full = true;
    await expect(compiled.logLikelihood(rowsFor(3, 1))).rejects.toMatchObject({
      code: "limit-exceeded",
      message: expect.stringContaining("ran out of memory"),
    });
    expect(await statusOf(crowded)).toMatchObject({ chosen: false });
    full = false;
    expect(Math.exp((await compiled.logLikelihood(rowsFor(3, 1)))[0])).toBeCloseTo(0.3 * 0.81, 6);
  });
});

test("without an adapter, auto moves on and says why, and the name does not fall back", async () => {
  const options = { priority: 30, gpu: { requestAdapter: async () => null } };
  const registry = registryOf(options);
  expect((await registry.choose(Backend)).name).toBe("reference");
  expect((await statusOf(registry)).reason).toContain("there is no adapter");
  await expect(engineOf(options)).rejects.toMatchObject({ code: "unavailable" });
});

test("auto does not touch the GPU while a faster-ranked backend works", async () => {
  let asked = 0;
  const gpu = { requestAdapter: async () => asked++ };
  const cpu = {
    name: "cpu",
    apiVersion: 1,
    register: (host) => host.add(Backend, "wasm", () => ({ name: "wasm" }), { priority: 10 }),
  };
  const chosen = await createRegistry([circuitBasics(), gpuBackends({ gpu }), cpu]).choose(Backend);
  expect([chosen.name, asked]).toEqual(["wasm", 0]);
  expect(() => gpuBackends({ batchBytes: 0 })).toThrow("at least 1");
});
