/** The inputs of a shard that are computed, not looked up: supplied log-values, and Gaussians. */
import type { GaussianInput, Plan, Shard } from "@tracta/circuits/backend";
import { CircuitFormat, type Heap, type KernelName } from "@tracta/kernels";
import { type Arena, VECTOR } from "./lowering/layout.js";

const { leaf, tile, zeroExponent } = CircuitFormat;

type Fields = Partial<Record<keyof typeof leaf, number>>;

/** Where one input's numbers lie in the heap. */
interface Placed {
  readonly units: number;
  readonly logs: number;
  readonly values: number;
  readonly parameters: number;
  readonly points: number;
}

export class ComputedInputs {
  /** By step. */
  readonly placed: Map<number, Placed> = new Map();
  readonly #heap: Heap;
  readonly #shard: Shard;
  readonly #call: number;
  readonly #shared: Required<Pick<Fields, "rows" | "reach" | "risks" | "moments" | "scratch">>;

  /** Takes its room from `arena`, which the caller must then reserve. */
  constructor(heap: Heap, plan: Plan, shard: Shard, arena: Arena) {
    const { rows, supplied, gaussians } = shard;
    this.#heap = heap;
    this.#shard = shard;
    this.#call = arena.take(leaf.size);
    let largest = 0;
    let widest = 0;
    for (const step of [...supplied.keys(), ...(gaussians?.keys() ?? [])]) {
      const units = plan.units[step];
      const { parameters = [], points = [] } = gaussians?.get(step) ?? {};
      largest = Math.max(largest, parameters.length);
      widest = Math.max(widest, parameters.length / units);
      this.placed.set(step, {
        units,
        logs: arena.take(2 * rows * units),
        values: arena.take(rows * (units + 2) + tile),
        parameters: arena.take(2 * parameters.length),
        points: arena.take(2 * points.length),
      });
    }
    this.#shared = {
      rows,
      reach: Math.floor(-zeroExponent / 2 / plan.variables),
      risks: arena.take(rows),
      moments: arena.take(2 * largest),
      scratch: arena.take(5 * VECTOR * widest),
    };
  }

  /** Brings all values into the program's form. Returns, by row, whether float32 cannot hold them. */
  compute(): Int32Array {
    const { rows, supplied, gaussians } = this.#shard;
    const risks = this.#heap.integers.subarray(this.#shared.risks, this.#shared.risks + rows);
    risks.fill(0);
    for (const [step, placed] of this.placed) {
      const gaussian = gaussians?.get(step);
      if (gaussian) {
        this.#doubles(placed.parameters).set(gaussian.parameters);
        this.#doubles(placed.points).set(gaussian.points);
        this.#run("gaussian_logs", { ...placed, variables: gaussian.variables });
      } else this.#doubles(placed.logs).set(supplied.get(step) as Float64Array);
      this.#run("supply_values", placed);
    }
    return risks;
  }

  /** After `compute`: the shard with all log-values supplied, as views of the heap. */
  suppliedShard(): Shard {
    const supplied = new Map<number, Float64Array>();
    for (const [step, { logs, units }] of this.placed)
      supplied.set(step, this.#doubles(logs, this.#shard.rows * units));
    return { ...this.#shard, supplied };
  }

  /** @param flows - A view of the heap. */
  momentsOf(
    step: number,
    { variables, parameters }: GaussianInput,
    flows: Float32Array,
  ): Float64Array {
    const address = (flows.byteOffset - this.#heap.floats.byteOffset) / 4;
    this.#run("gaussian_moments", { ...this.placed.get(step), variables, flows: address });
    return this.#doubles(this.#shared.moments, parameters.length).slice();
  }

  #doubles(address: number, length?: number): Float64Array {
    const { buffer, byteOffset } = this.#heap.floats;
    return new Float64Array(buffer, byteOffset + 4 * address, length);
  }

  #run(kernel: KernelName, fields: Fields): void {
    for (const [name, value] of Object.entries({ ...this.#shared, ...fields }))
      this.#heap.integers[this.#call + leaf[name as keyof Fields]] = value;
    this.#heap.call(kernel, this.#call);
  }
}
