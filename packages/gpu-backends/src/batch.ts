/** Brings parameters and rows into the kernels' forms, and their answers back. */
import type { PassResult, Plan, Shard } from "@tracta/circuits/backend";
import type { Recipes } from "./learning/recipes.js";
import { HEADER_WORDS, Header, TINY_EXPONENT, TINY_LIFT } from "./schedule/format.js";
import { fieldOf, type Layout } from "./schedule/layout.js";

/** Row weights beyond this range could overflow or vanish in float32. */
const [LEAST_WEIGHT, MOST_WEIGHT] = [2 ** -40, 2 ** 32];
/** The exponents of all supplied leaves together must stay well within 32 bits. */
const EXPONENT_BUDGET = 2 ** 28;

/** The rows of a shard that go through the device together. */
export interface Batch {
  readonly shard: Shard;
  readonly start: number;
  readonly rows: number;
  /** The steps whose flows are wanted. */
  readonly wanted: readonly number[];
}

export function packParameters(parameters: Float64Array): Uint32Array<ArrayBuffer> {
  const words = new Uint32Array(new Float32Array(parameters).buffer);
  const [tiny, lift] = [2 ** TINY_EXPONENT, 2 ** TINY_LIFT];
  const double = new DataView(new ArrayBuffer(8));
  for (let at = 0; at < parameters.length; at++) {
    if (parameters[at] >= tiny) continue;
    double.setFloat64(0, -parameters[at] * lift);
    words[at] = parameters[at] > 0 ? double.getUint32(0) + (double.getUint32(4) >>> 31) : 0;
  }
  return words;
}

export const countUnits = ({ units }: Plan, steps: Iterable<number>): number =>
  Array.from(steps).reduce((total, step) => total + units[step], 0);

/** The words of a batch: so many in any case, and for each row so many packed and so many that the device computes. */
export function batchWords(
  plan: Plan,
  layout: Layout,
  { shard, wanted }: Pick<Batch, "shard" | "wanted">,
): { fixed: number; perRow: number; computed: number } {
  let points = 0;
  for (const { variables } of shard.gaussians?.values() ?? []) points += variables + 1;
  return {
    fixed: HEADER_WORDS + 2 * layout.leaves + 2 + countUnits(plan, wanted),
    perRow:
      1 + Math.ceil(plan.variables / 2) + 2 * countUnits(plan, shard.supplied.keys()) + points,
    computed: 2 * countUnits(plan, shard.gaussians?.keys() ?? []),
  };
}

/** @param doubtful - Receives the rows that the device cannot hold. They get no weight there. */
export function packBatch(
  plan: Plan,
  layout: Layout,
  batch: Batch,
  doubtful: Set<number>,
  recipes?: Recipes,
): Uint32Array<ArrayBuffer> {
  const { shard, start, rows, wanted } = batch;
  const { fixed, perRow } = batchWords(plan, layout, batch);
  const words = new Uint32Array(fixed + perRow * rows);
  const floats = new Float32Array(words.buffer);
  words[Header.rows] = rows;
  let at = HEADER_WORDS + 2 * layout.leaves;

  words[Header.wanted] = at;
  words[at++] = 1 + countUnits(plan, wanted);
  words[at++] = fieldOf(layout, plan.steps.length - 1, "line");
  for (const step of wanted) {
    const line = fieldOf(layout, step, "flowLine");
    for (let unit = 0; unit < plan.units[step]; unit++) words[at++] = line + unit;
  }

  const reach = EXPONENT_BUDGET / plan.variables;
  for (const [step, logs] of shard.supplied) {
    words[HEADER_WORDS + fieldOf(layout, step, "arity")] = at;
    const units = plan.units[step];
    for (let unit = 0; unit < units; unit++) {
      for (let row = start; row < start + rows; row++, at += 2) {
        const log = logs[row * units + unit];
        if (log === -Infinity) continue;
        const exponent = Math.floor(log * Math.LOG2E);
        if (Math.abs(exponent) > reach) doubtful.add(row);
        else [floats[at], words[at + 1]] = [Math.exp(log - exponent * Math.LN2), exponent];
      }
    }
  }

  let computed = words.length;
  for (const [step, gaussian] of shard.gaussians ?? []) {
    const slot = HEADER_WORDS + fieldOf(layout, step, "arity");
    words[slot] = computed;
    words[slot + layout.leaves] = at;
    if (!recipes?.normals.get(step)?.frame.writePoints(gaussian, start, rows, floats.subarray(at)))
      doubtful.add(start);
    computed += 2 * rows * plan.units[step];
    at += rows * (gaussian.variables + 1);
  }

  words[Header.weights] = at;
  for (let row = start; row < start + rows; row++) {
    const weight = shard.weights ? shard.weights[row] : 1;
    if (weight > MOST_WEIGHT || (weight > 0 && weight < LEAST_WEIGHT)) doubtful.add(row);
    floats[at++] = doubtful.has(row) ? 0 : weight;
  }

  words[Header.codes] = at;
  const codes = new Int16Array(words.buffer, 4 * at);
  for (let variable = 0; variable < plan.variables; variable++) {
    const from = variable * shard.rows + start;
    codes.set(shard.codes.subarray(from, from + rows), variable * rows);
  }
  return words;
}

/** Copies a batch's likelihoods and flows into the result of its shard. */
export function unpackAnswers(
  plan: Plan,
  { start, rows, wanted }: Batch,
  data: ArrayBuffer,
  { logLikelihoods, flows }: PassResult,
): void {
  const [floats, integers] = [new Float32Array(data), new Int32Array(data)];
  for (let row = 0; row < rows; row++)
    logLikelihoods[start + row] = Math.log(floats[row]) + Math.LN2 * integers[rows + row];
  let at = 2 * rows;
  for (const [index, out] of flows?.entries() ?? []) {
    const units = plan.units[wanted[index]];
    for (let unit = 0; unit < units; unit++) {
      for (let row = start; row < start + rows; row++) out[row * units + unit] = floats[at++];
    }
  }
}
