import { type Plan, Step } from "@tracta/circuits/backend";
import { CircuitFormat } from "@tracta/kernels";
import { childrenOf, isInput, type Layout, parametersPerUnit } from "./layout.js";
import type { Slots } from "./slots.js";

const { op } = CircuitFormat;
const [WIDE_HEADER, UNIT_HEADER] = [3, 1];

/** Past this many factors, units drift so far apart that each needs its own exponent. */
const LONGEST_CHAIN = 10;

/** What the way down needs to know of the way up. */
export interface UpwardSlots {
  /** By step, the slot of its values. An input that only products read has none. */
  readonly values: Int32Array;
  /** By sum, the slot that its weights multiply; 0 for a mixture of single nodes. */
  readonly denseInputs: Int32Array;
}

export function countParents({ steps, children }: Plan): Int32Array {
  const parents = new Int32Array(steps.length);
  for (const child of children) parents[child]++;
  return parents;
}

/**
 * Appends the upward pass to `code`.
 *
 * @param keep - Whether a downward pass follows, which reads what goes into and out of each sum.
 */
export function lowerUpward(
  plan: Plan,
  layout: Layout,
  slots: Slots,
  code: number[],
  keep: boolean,
): UpwardSlots {
  const { steps, units, offsets } = plan;
  const parents = countParents(plan);
  const root = steps.length - 1;
  const values = new Int32Array(steps.length);
  const denseInputs = new Int32Array(steps.length);

  /** Inputs are looked up inside the products that use them. */
  function product(factors: readonly number[], width: number): number {
    const stored = factors.filter((step) => values[step] !== 0);
    const fresh = factors.filter((step) => values[step] === 0);
    if (width > 1 && factors.length <= LONGEST_CHAIN)
      return chain(
        stored.map((step) => values[step]),
        fresh,
        width,
      );

    // A supplied block often drops units, and a chain bounds that loss more tightly.
    const supplied = fresh.filter((step) => steps[step] === Step.supplied);
    const last = width > 1 && supplied.length <= 2 ? supplied : [];
    const operands = factors.filter((step) => !last.includes(step));
    const out = slots.take(width, width > 1 ? WIDE_HEADER : UNIT_HEADER);
    if (width > 1) code.push(op.longProduct, out, width, operands.length);
    else code.push(op.unitProduct, out, operands.length);
    for (const step of operands) code.push(values[step] || -layout.inputs[step]);
    for (const step of stored) slots.release(values[step]);
    return chain([out], last, width);
  }

  /** Multiplies two factors at a time. Operands are released first, so the result may replace one. */
  function chain(stored: readonly number[], inputs: readonly number[], width: number): number {
    let running = stored.at(-1) ?? 0;
    for (const slot of stored.slice(0, -1).reverse()) {
      slots.release(slot);
      slots.release(running);
      const out = slots.take(width, WIDE_HEADER);
      code.push(op.multiply, out, width, running, slot);
      running = out;
    }
    for (const step of inputs) {
      slots.release(running);
      const out = slots.take(width, WIDE_HEADER);
      code.push(op.lookup, out, width, layout.inputs[step], running);
      running = out;
    }
    return running;
  }

  function store(step: number, slot: number): void {
    values[step] = slot;
    slots.hold(slot, Math.max(1, parents[step]) - 1);
  }

  function sum(step: number): number {
    const children = Array.from(childrenOf(plan, step));
    for (const child of children) if (!values[child]) store(child, product([child], units[child]));
    const [width, inputs] = [units[step], parametersPerUnit(plan, step)];
    const weights = layout.parameters + offsets[step];
    let consumed = children.map((child) => values[child]);
    let out: number;

    if (width === 1 && inputs === children.length) {
      out = slots.take(1, UNIT_HEADER);
      code.push(op.mix, out, inputs, weights);
      for (const slot of consumed) code.push(slot);
    } else {
      if (children.length > 1 || inputs === 1) {
        const joined = slots.take(inputs, WIDE_HEADER);
        code.push(op.concatenate, joined, children.length);
        for (const child of children) code.push(values[child], units[child]);
        for (const slot of consumed) slots.release(slot);
        consumed = [joined];
      }
      denseInputs[step] = consumed[0];
      out = slots.take(width, WIDE_HEADER);
      code.push(op.dense, out, width, consumed[0], inputs, weights);
    }
    if (keep) slots.hold(out);
    else for (const slot of consumed) slots.release(slot);
    return out;
  }

  for (let step = 0; step <= root; step++) {
    if (steps[step] === Step.sum) store(step, sum(step));
    else if (!isInput(plan, step))
      store(step, product(Array.from(childrenOf(plan, step)), units[step]));
    else if (step === root) store(step, product([step], 1));
  }
  code.push(op.root, values[root]);
  return { values, denseInputs };
}
