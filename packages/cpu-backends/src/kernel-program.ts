import {
  type Backend,
  type PassRequest,
  type PassResult,
  type Plan,
  type Program,
  ReferenceProgram,
  type Shard,
} from "@tracta/circuits/backend";
import { TractaError } from "@tracta/core";
import { CircuitFormat, type Heap, type Kernels } from "@tracta/kernels";
import { ComputedInputs } from "./computed-inputs.js";
import { lowerDownward } from "./lowering/downward.js";
import { Arena, type Layout, layOut } from "./lowering/layout.js";
import { Slots } from "./lowering/slots.js";
import { lowerUpward } from "./lowering/upward.js";
import { describeInputs, writeParameters } from "./lowering/values.js";

const { call, input, op, tile } = CircuitFormat;

/** Row weights beyond this range could overflow or vanish in float32. */
const [LEAST_WEIGHT, MOST_WEIGHT] = [2 ** -40, 2 ** 32];

/** A plan in a heap, as a program for the circuit kernel. */
export class KernelProgram implements Program {
  readonly #plan: Plan;
  readonly #heap: Heap;
  readonly #layout: Layout;
  readonly #exact: ReferenceProgram;
  /** The address of the upward program, and of the one that also goes down. Made on demand. */
  readonly #programs = [0, 0];
  /** Where the data of a shard starts. */
  #end: number;

  constructor(plan: Plan, heap: Heap) {
    this.#plan = plan;
    this.#heap = heap;
    this.#layout = layOut(plan);
    this.#exact = new ReferenceProgram(plan);
    this.#end = this.#layout.end;
    this.#reserve(this.#end);
    describeInputs(heap, plan, this.#layout);
  }

  setParameters(parameters: Float64Array): void {
    writeParameters(this.#heap, this.#plan, this.#layout, parameters);
    this.#exact.setParameters(parameters);
  }

  async run(shard: Shard, request: PassRequest): Promise<PassResult> {
    return this.runNow(shard, request);
  }

  runNow(shard: Shard, request: PassRequest): PassResult {
    const [plan, heap, layout] = [this.#plan, this.#heap, this.#layout];
    const { rows, codes, weights } = shard;
    const program = this.#program(Boolean(request.counts || request.flows?.length));
    const arena = new Arena(this.#end);
    const perRow = (): number => arena.take(rows + tile);
    const at = {
      codes: arena.take(codes.byteLength / 4 + tile),
      weights: perRow(),
      mantissas: perRow(),
      exponents: perRow(),
      risks: perRow(),
    };
    const computed = new ComputedInputs(heap, plan, shard, arena);
    const learning = request.counts && shard.gaussians ? [...shard.gaussians] : [];
    const wanted = [...new Set([...(request.flows ?? []), ...learning.map(([step]) => step)])];
    const flows = new Map(wanted.map((step) => [step, arena.take(rows * plan.units[step])]));
    this.#reserve(arena.end);

    const { floats, integers } = heap;
    const risks = computed.compute();
    const codeType = codes instanceof Int8Array ? Int8Array : Int16Array;
    new codeType(floats.buffer as ArrayBuffer, floats.byteOffset + 4 * at.codes).set(codes);
    for (const [step, { values }] of computed.placed)
      integers[layout.inputs[step] + input.supplied] = values;
    const flowsOf = (step: number): Float32Array => {
      const address = flows.get(step) as number;
      return floats.subarray(address, address + rows * plan.units[step]);
    };
    for (const [step, address] of flows) {
      flowsOf(step).fill(0);
      integers[layout.inputs[step] + input.flows] = address;
    }
    for (let row = 0; row < rows; row++) {
      const weight = weights ? weights[row] : 1;
      if (weight > MOST_WEIGHT || (weight > 0 && weight < LEAST_WEIGHT)) risks[row] = 1;
      // A row that is known to need float64 must add no counts here.
      floats[at.weights + row] = risks[row] ? 0 : weight;
    }
    const countsEnd = layout.counts + plan.offsets[plan.steps.length];
    if (request.counts) floats.fill(0, layout.counts, countsEnd);
    const fields = {
      ...at,
      program,
      rows,
      codeBytes: codes.BYTES_PER_ELEMENT,
      countsDistance: request.counts ? layout.counts - layout.parameters : 0,
      ones: layout.ones,
      scratch: layout.scratch,
    };
    for (const [name, value] of Object.entries(fields))
      integers[layout.call + call[name as keyof typeof fields]] = value;

    heap.call("run_circuit", layout.call);

    for (const step of computed.placed.keys()) integers[layout.inputs[step] + input.supplied] = 0;
    for (const step of wanted) integers[layout.inputs[step] + input.flows] = 0;
    const result = {
      logLikelihoods: new Float64Array(rows),
      counts: request.counts ? floats.slice(layout.counts, countsEnd) : undefined,
      flows: wanted.length > 0 ? wanted.map(flowsOf) : undefined,
    };
    const doubtful: number[] = [];
    for (let row = 0; row < rows; row++) {
      if (risks[row] || integers[at.risks + row]) doubtful.push(row);
      result.logLikelihoods[row] =
        Math.log(floats[at.mantissas + row]) + Math.LN2 * integers[at.exponents + row];
    }
    this.#exact.redo(doubtful, computed.suppliedShard(), { ...request, flows: wanted }, result);
    return {
      ...result,
      flows: request.flows?.map((step) => flowsOf(step).slice()),
      moments: learning.map(([step, own]) => computed.momentsOf(step, own, flows.get(step) ?? 0)),
    };
  }

  #program(downward: boolean): number {
    const which = Number(downward);
    if (this.#programs[which] === 0) {
      const code: number[] = [];
      const slots = new Slots(this.#end);
      const upward = lowerUpward(this.#plan, this.#layout, slots, code, downward);
      if (downward) lowerDownward(this.#plan, this.#layout, slots, code, upward);
      code.push(op.end);
      const arena = new Arena(slots.end);
      const address = arena.take(code.length);
      this.#reserve(arena.end);
      this.#heap.integers.set(code, address);
      [this.#programs[which], this.#end] = [address, arena.end];
    }
    return this.#programs[which];
  }

  #reserve(words: number): void {
    try {
      this.#heap.reserve(words);
    } catch (cause) {
      throw new TractaError(
        "limit-exceeded",
        `The circuit needs ${Math.ceil(words / 2 ** 18)} MiB of kernel memory, which is not available. Use a smaller model.`,
        { cause },
      );
    }
  }
}

/** A circuit backend on one build of the kernels. */
export function kernelBackend(name: string, kernels: Kernels): Backend {
  return {
    name,
    computesGaussians: true,
    prepare: async (plan) => new KernelProgram(plan, await kernels.createHeap()),
  };
}
