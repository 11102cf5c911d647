/** What a downward pass leaves in the heap for one shard: counts, flows and mixtures. */
import type { PassRequest, Plan } from "@tracta/circuits/backend";
import { CircuitFormat, type Heap } from "@tracta/kernels";
import { markAncestors } from "./lowering/downward.js";
import { type Arena, type Layout, parametersPerUnit } from "./lowering/layout.js";

const { input, tile } = CircuitFormat;

interface Room {
  readonly address: number;
  readonly size: number;
}

export class FlowOutputs {
  readonly #heap: Heap;
  readonly #plan: Plan;
  readonly #layout: Layout;
  readonly #counts: Room | undefined;
  /** By step, and by variable. */
  readonly #flows = new Map<number, Room>();
  readonly #mixtures = new Map<number, Room>();
  /** The fields of the inputs that are to point to a room. */
  readonly #links: { step: number; field: number; room: Room }[] = [];

  /** Takes its room from `arena`, which the caller must then reserve. */
  constructor(
    heap: Heap,
    plan: Plan,
    layout: Layout,
    rows: number,
    request: PassRequest,
    arena: Arena,
  ) {
    this.#heap = heap;
    this.#plan = plan;
    this.#layout = layout;
    const take = (size: number): Room => ({ address: arena.take(size + tile), size });
    if (request.counts)
      this.#counts = { address: layout.counts, size: plan.offsets[plan.steps.length] };
    for (const step of request.flows ?? []) {
      const room = take(rows * plan.units[step]);
      this.#flows.set(step, room);
      this.#links.push({ step, field: input.flows, room });
    }
    for (const variable of request.mixtures ?? [])
      this.#mixtures.set(
        variable,
        take(rows * parametersPerUnit(plan, plan.columns.indexOf(variable))),
      );
    for (let step = 0; this.#mixtures.size > 0 && step < plan.steps.length; step++) {
      const room = this.#mixtures.get(plan.columns[step]);
      if (room) this.#links.push({ step, field: input.mixture, room });
    }
  }

  /** Clears the outputs and tells the program of them. Returns them as views of the heap. */
  attach(): { counts?: Float32Array; flows?: Float32Array[]; mixtures?: Float32Array[] } {
    const { integers } = this.#heap;
    const { inputs, needed } = this.#layout;
    if (!this.#counts && this.#links.length === 0) return {};
    for (const { step, field, room } of this.#links) integers[inputs[step] + field] = room.address;
    const marks = integers.subarray(needed, needed + inputs.length);
    if (this.#counts) marks.fill(1);
    else
      markAncestors(
        this.#plan,
        this.#links.map(({ step }) => step),
        marks,
      );
    const cleared = (room: Room): Float32Array => this.#view(room).fill(0);
    return {
      counts: this.#counts && cleared(this.#counts),
      flows: Array.from(this.#flows.values(), cleared),
      mixtures: Array.from(this.#mixtures.values(), cleared),
    };
  }

  detach(): void {
    for (const { step, field } of this.#links)
      this.#heap.integers[this.#layout.inputs[step] + field] = 0;
  }

  flowsOf(step: number): Float32Array {
    return this.#view(this.#flows.get(step) as Room);
  }

  #view({ address, size }: Room): Float32Array {
    return this.#heap.floats.subarray(address, address + size);
  }
}
