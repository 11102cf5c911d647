import {
  baseModel,
  checkStored,
  createTask,
  invalidData,
  is,
  loadKind,
  type Model,
  type ModelFile,
  type ModelKind,
  type ModelSource,
  type Outline,
  readOptions,
  type StoredArray,
  storedArray,
  type TaskOptions,
} from "@tracta/core";
import { KERNEL_CHOICES, type KernelChoice } from "@tracta/kernels";
import { sizeOf } from "@tracta/numerics";
import { type CostReport, reportCost } from "./cost.js";
import { type Graph, linkGraph, mapsOf, type NodeValues, tableSize } from "./graph.js";
import { Machine } from "./machine.js";
import { type Step, stepOf } from "./operations.js";

export interface PackedOptions extends TaskOptions {
  /** `auto` takes `native` where it is built, and otherwise `wasm`. */
  readonly backend?: "auto" | "native" | "wasm";
}

/** A converted network with 2-bit weights. It needs no TensorFlow.js. */
export interface PackedNetwork extends Model {
  readonly kind: "packed-network";
  /** Of one example. */
  readonly inputShape: readonly number[];
  readonly outputShape: readonly number[];
  readonly cost: CostReport;
  /** Takes any number of examples, one after the other, and gives their outputs likewise. */
  predict(inputs: ArrayLike<number>, options?: PackedOptions): Promise<Float32Array>;
  /** The least time of some calls of `predict`, and the multiplications that one of them made. */
  measure(
    inputs: ArrayLike<number>,
    options?: PackedOptions,
  ): Promise<{ seconds: number; multiplications: number; backend: "native" | "wasm" }>;
}

const RULES = { backend: is.oneOf(KERNEL_CHOICES) };
/** A batch's largest layer holds about this many numbers, so that it stays in the cache. */
const BATCH_CELLS = 2 ** 17;

/** Checks examples that lie one after the other. */
export function readExamples(
  inputs: ArrayLike<number>,
  shape: readonly number[],
  what = "inputs",
): Float32Array {
  if (typeof inputs?.length !== "number" || typeof (inputs[0] ?? 0) !== "number") {
    throw invalidData(
      `The ${what} must be one flat array of numbers. Use flat(Infinity) on nested arrays, and data() on a tensor.`,
    );
  }
  const cells = inputs instanceof Float32Array ? inputs : Float32Array.from(inputs);
  if (cells.length % sizeOf(shape) !== 0) {
    throw invalidData(
      `The ${what} must be a flat array of examples of shape [${shape}], but ${inputs.length} numbers do not divide by ${sizeOf(shape)}.`,
    );
  }
  for (let at = 0; at < cells.length; at++) {
    if (cells[at] - cells[at] === 0) continue;
    throw invalidData(
      `Number ${at} of the ${what} is ${inputs[at]}. Give a flat array of finite numbers.`,
    );
  }
  return cells;
}

/** Four to a byte, from the low bits up: 0 for zero, 1 for plus and 2 for minus. */
function packSigns(signs: Int8Array): Uint8Array {
  const bytes = new Uint8Array(Math.ceil(signs.length / 4));
  for (let at = 0; at < signs.length; at++)
    bytes[at >> 2] |= ((signs[at] + 3) % 3) << (2 * (at % 4));
  return bytes;
}

function unpackSigns(file: ModelFile, name: string, length: number): Int8Array {
  const bytes = storedArray(file.arrays[name], Math.ceil(length / 4), Uint8Array);
  return new Int8Array(length).map((_, at) => {
    const code = (bytes[at >> 2] >> (2 * (at % 4))) & 3;
    checkStored(code < 3, "a weight is none of -1, 0 and 1");
    return code === 2 ? -1 : code;
  });
}

function store(values: readonly NodeValues[]): Record<string, StoredArray> {
  const entries = values.flatMap(({ maps, table }, index) => [
    [`${index}.table`, table] as const,
    ...maps.flatMap((map, at) =>
      (["first", "scale", "second", "bias"] as const).map(
        (part) => [`${index}.${at}.${part}`, map[part]] as const,
      ),
    ),
  ]);
  return Object.fromEntries(
    entries.flatMap(([name, array]) =>
      array ? [[name, array instanceof Int8Array ? packSigns(array) : array]] : [],
    ),
  );
}

export function packedNetwork(graph: Graph, values: readonly NodeValues[]): PackedNetwork {
  const { nodes, shapes } = graph;
  const inputShape = shapes[0];
  const outputShape = shapes[shapes.length - 1];
  const inputSize = sizeOf(inputShape);
  const outputSize = sizeOf(outputShape);
  const batch = Math.max(1, Math.floor(BATCH_CELLS / Math.max(...shapes.map(sizeOf))));
  const started = new Map<string, Promise<{ machine: Machine; steps: Step[] }>>();

  function start(options: PackedOptions): Promise<{ machine: Machine; steps: Step[] }> {
    const { backend = "auto" } = readOptions("a packed network", options, RULES);
    const ready =
      started.get(backend) ??
      Machine.start(backend as KernelChoice).then((machine) => ({
        machine,
        steps: nodes.map((_, index) => stepOf(graph, index, values[index], machine)),
      }));
    started.set(backend, ready);
    return ready;
  }

  async function run(
    inputs: ArrayLike<number>,
    options: PackedOptions,
  ): Promise<[Float32Array, number]> {
    const { machine, steps } = await start(options);
    const cells = readExamples(inputs, inputShape);
    const task = createTask(options);
    const total = cells.length / inputSize;
    const outputs = new Float32Array(total * outputSize);
    let multiplications = 0;
    for (let first = 0; first < total; first += batch) {
      await task.pause();
      const count = Math.min(batch, total - first);
      const before = machine.multiplications;
      const results = [cells.subarray(first * inputSize, (first + count) * inputSize)];
      for (let index = 1; index < nodes.length; index++)
        results.push(
          steps[index](
            nodes[index].from.map((at) => results[at]),
            count,
          ),
        );
      outputs.set(results[nodes.length - 1], first * outputSize);
      multiplications += machine.multiplications - before;
      task.report("Predicting", (first + count) / total);
    }
    return [outputs, multiplications];
  }

  const cost = reportCost(graph, values);
  const outline: Outline = {
    title: "A packed StrassenNet",
    details: { input: inputShape.join(" by "), output: outputShape.join(" by "), ...cost },
  };
  return {
    ...baseModel("packed-network", outline, () => ({
      version: 1,
      meta: { nodes },
      arrays: store(values),
    })),
    inputShape,
    outputShape,
    cost,
    predict: async (inputs, options = {}) => (await run(inputs, options))[0],
    async measure(inputs, options = {}) {
      const [, multiplications] = await run(inputs, options);
      let seconds = Infinity;
      for (
        let [calls, end] = [0, performance.now() + 200];
        calls < 3 || performance.now() < end;
        calls++
      ) {
        const before = performance.now();
        await run(inputs, options);
        seconds = Math.min(seconds, (performance.now() - before) / 1000);
      }
      return { seconds, multiplications, backend: (await start(options)).machine.backend };
    },
  };
}

export const packedKind: ModelKind<PackedNetwork> = {
  version: 1,
  open(file) {
    const graph = linkGraph((file.meta as Graph | null)?.nodes ?? []);
    const reals = (name: string, length: number): Float32Array =>
      storedArray(file.arrays[name], length, Float32Array);
    const values = graph.nodes.map((_, index) => ({
      table:
        tableSize(graph, index) > 0 ? reals(`${index}.table`, tableSize(graph, index)) : undefined,
      maps: mapsOf(graph, index).map(({ form, inputs, units, outputs }, at) => {
        const name = `${index}.${at}`;
        const bias = reals(`${name}.bias`, outputs);
        if (form === "full") return { first: reals(`${name}.first`, inputs * units), bias };
        return {
          first: unpackSigns(file, `${name}.first`, inputs * units),
          scale: reals(`${name}.scale`, units),
          second:
            form === "strassen" ? unpackSigns(file, `${name}.second`, units * outputs) : undefined,
          bias,
        };
      }),
    }));
    return packedNetwork(graph, values);
  },
};

export const loadPackedNetwork = (source: ModelSource): Promise<PackedNetwork> =>
  loadKind(source, "packed-network", packedKind);
