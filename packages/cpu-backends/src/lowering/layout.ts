import { type Plan, Step } from "@tracta/circuits/backend";
import { CircuitFormat } from "@tracta/kernels";

const { tile, call, input, smallTable } = CircuitFormat;

/** The widest vector, in words. Kernels may touch up to one past the end of an array. */
export const VECTOR = 16;

/** Hands out addresses on vector boundaries, with a vector to spare after each array. */
export class Arena {
  end: number;

  constructor(start: number) {
    this.end = start;
  }

  take(words: number): number {
    const address = this.end;
    this.end += VECTOR * Math.ceil(words / VECTOR + 1);
    return address;
  }
}

/** Where the parts of a plan that never move lie in the heap. */
export interface Layout {
  readonly call: number;
  readonly ones: number;
  readonly widest: number;
  readonly parameters: number;
  readonly counts: number;
  readonly scratch: number;
  /** A word for each step: whether the downward pass has to get there. */
  readonly needed: number;
  /** By step, the address of an input's description, and of a small table's quads; else 0. */
  readonly inputs: Int32Array;
  readonly quads: Int32Array;
  readonly end: number;
}

export const isInput = ({ steps }: Plan, step: number): boolean =>
  steps[step] === Step.table || steps[step] === Step.supplied;

export const childrenOf = ({ children, childStarts }: Plan, step: number): Int32Array =>
  children.subarray(childStarts[step], childStarts[step + 1]);

/** The cells of a table, or the inputs of a sum. */
export const parametersPerUnit = ({ offsets, units }: Plan, step: number): number =>
  (offsets[step + 1] - offsets[step]) / units[step];

export function layOut(plan: Plan): Layout {
  const { steps, units, offsets } = plan;
  // Address 0 stands for "none".
  const arena = new Arena(VECTOR);
  const widest = units.reduce((most, width) => Math.max(most, width));
  const fixed = {
    widest,
    call: arena.take(call.size),
    ones: arena.take(widest),
    parameters: arena.take(offsets[steps.length]),
    counts: arena.take(offsets[steps.length]),
    needed: arena.take(steps.length),
    scratch: arena.take((widest + tile + VECTOR) * (tile + VECTOR)),
  };
  const inputs = new Int32Array(steps.length);
  const quads = new Int32Array(steps.length);
  let next = arena.end;
  for (let step = 0; step < steps.length; step++) {
    if (!isInput(plan, step)) continue;
    inputs[step] = next;
    next += input.size;
    if (steps[step] === Step.supplied || parametersPerUnit(plan, step) > smallTable) continue;
    quads[step] = next;
    next += 4 * units[step];
  }
  arena.take(next - arena.end);
  return { ...fixed, inputs, quads, end: arena.end };
}
