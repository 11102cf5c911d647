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
import { FlowOutputs } from "./flow-outputs.js";
import { lowerDownward } from "./lowering/downward.js";
import { Arena, type Layout, layOut } from "./lowering/layout.js";
import { lowerPaths } from "./lowering/paths.js";
import { Slots } from "./lowering/slots.js";
import { lowerUpward } from "./lowering/upward.js";
import { describeInputs, writeParameters } from "./lowering/values.js";

const { call, input, op, tile } = CircuitFormat;

/** Row weights beyond this range could overflow or vanish in float32. */
const [LEAST_WEIGHT, MOST_WEIGHT] = [2 ** -40, 2 ** 32];

type Goal = "values" | "flows" | "paths";

/** A plan in a heap, as a program for the circuit kernel. */
export class KernelProgram implements Program {
  readonly #plan: Plan;
  readonly #heap: Heap;
  readonly #layout: Layout;
  readonly #exact: ReferenceProgram;
  /** The address of each program. They are made on demand. */
  readonly #programs = new Map<Goal, number>();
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
    const heap = this.#heap;
    const layout = this.#layout;
    const { rows, codes, weights } = shard;
    const descends = request.counts || request.flows?.length || request.mixtures?.length;
    const program = this.#program(request.paths ? "paths" : descends ? "flows" : "values");
    const arena = new Arena(this.#end);
    const perRow = (): number => arena.take(rows + tile);
    const pathWords = request.paths ? 2 * rows * this.#plan.variables : 0;
    const at = {
      codes: arena.take(codes.byteLength / 4 + tile),
      weights: perRow(),
      mantissas: perRow(),
      exponents: perRow(),
      risks: perRow(),
      keys: perRow(),
      paths: arena.take(pathWords),
    };
    const computed = new ComputedInputs(heap, this.#plan, shard, arena);
    const learning = request.counts && shard.gaussians ? [...shard.gaussians] : [];
    const flows = [...new Set([...(request.flows ?? []), ...learning.map(([step]) => step)])];
    const wanted = { ...request, flows };
    const outputs = new FlowOutputs(heap, this.#plan, layout, rows, wanted, arena);
    this.#reserve(arena.end);

    const { floats, integers } = heap;
    const risks = computed.compute();
    const codeType = codes instanceof Int8Array ? Int8Array : Int16Array;
    new codeType(floats.buffer as ArrayBuffer, floats.byteOffset + 4 * at.codes).set(codes);
    if (request.paths) integers.set(request.paths, at.keys);
    for (let row = 0; row < rows; row++) {
      const weight = weights ? weights[row] : 1;
      if (weight > MOST_WEIGHT || (weight > 0 && weight < LEAST_WEIGHT)) risks[row] = 1;
      // A row that is known to need float64 must add no counts here.
      floats[at.weights + row] = risks[row] ? 0 : weight;
    }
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
    for (const [step, { values }] of computed.placed)
      integers[layout.inputs[step] + input.supplied] = values;
    const views = outputs.attach();

    heap.call("run_circuit", layout.call);

    outputs.detach();
    for (const step of computed.placed.keys()) integers[layout.inputs[step] + input.supplied] = 0;
    const logLikelihoods = new Float64Array(rows);
    const doubtful: number[] = [];
    for (let row = 0; row < rows; row++) {
      if (risks[row] || integers[at.risks + row]) doubtful.push(row);
      logLikelihoods[row] =
        Math.log(floats[at.mantissas + row]) + Math.LN2 * integers[at.exponents + row];
    }
    this.#exact.redo(doubtful, computed.suppliedShard(), wanted, { logLikelihoods, ...views });
    const paths = request.paths && integers.slice(at.paths, at.paths + pathWords);
    for (const row of doubtful) if (paths) paths[(row * pathWords) / rows] = -1;
    return {
      logLikelihoods,
      counts: views.counts?.slice(),
      flows: request.flows?.map((step) => outputs.flowsOf(step).slice()),
      mixtures: views.mixtures?.map((mixture) => mixture.slice()),
      moments: learning.map(([step, own]) => computed.momentsOf(step, own, outputs.flowsOf(step))),
      paths,
    };
  }

  #program(goal: Goal): number {
    const known = this.#programs.get(goal);
    if (known) return known;
    const code: number[] = [];
    const slots = new Slots(this.#end);
    const upward = lowerUpward(this.#plan, this.#layout, slots, code, goal !== "values");
    if (goal === "flows") lowerDownward(this.#plan, this.#layout, slots, code, upward);
    const arena = new Arena(slots.end);
    const data =
      goal === "paths" ? lowerPaths(this.#plan, this.#layout, arena.end, code, upward) : [];
    code.push(op.end);
    const dataAddress = arena.take(data.length);
    const address = arena.take(code.length);
    this.#reserve(arena.end);
    this.#heap.integers.set(data, dataAddress);
    this.#heap.integers.set(code, address);
    this.#programs.set(goal, address);
    this.#end = arena.end;
    return address;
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
    abilities: ["gaussians", "mixtures", "paths"],
    prepare: async (plan) => new KernelProgram(plan, await kernels.createHeap()),
  };
}
