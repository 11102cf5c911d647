import { type Plan, Step } from "@tracta/circuits/backend";
import { CircuitFormat } from "@tracta/kernels";
import { childrenOf, isInput, type Layout, parametersPerUnit } from "./layout.js";
import type { Slots } from "./slots.js";
import { countParents, type UpwardSlots } from "./upward.js";

const { op, tile } = CircuitFormat;

/** Appends the downward pass to `code`. */
export function lowerDownward(
  plan: Plan,
  layout: Layout,
  slots: Slots,
  code: number[],
  { values, denseInputs }: UpwardSlots,
): void {
  const { steps, units, offsets } = plan;
  const parents = countParents(plan);
  const root = steps.length - 1;
  const flows = new Int32Array(steps.length);

  /** A step's flow slot, and whether it holds some flow already. */
  function target(step: number): [slot: number, adding: number] {
    if (flows[step]) return [flows[step], 1];
    flows[step] = slots.take(units[step], 0);
    return [flows[step], 0];
  }

  function sum(step: number, children: Int32Array): void {
    const [width, inputs] = [units[step], parametersPerUnit(plan, step)];
    const weights = layout.parameters + offsets[step];
    if (!denseInputs[step]) {
      code.push(op.flowMix, flows[step], values[step], inputs, weights);
      for (const child of children) code.push(values[child], ...target(child));
      return;
    }
    const joined = children.length > 1 ? slots.take(inputs, 0) : 0;
    const to = joined ? [joined, 0] : target(children[0]);
    code.push(
      op.flowDense,
      ...to,
      flows[step],
      values[step],
      width,
      denseInputs[step],
      inputs,
      weights,
      layout.needed + step,
    );
    let from = joined;
    for (const child of joined ? children : []) {
      code.push(op.flowCopy, ...target(child), from, units[child]);
      from += units[child] * tile;
    }
    slots.release(joined);
  }

  code.push(op.flowRoot, target(root)[0], values[root]);
  for (let step = root; step >= 0; step--) {
    if (!flows[step]) continue;
    const children = childrenOf(plan, step);
    if (isInput(plan, step)) code.push(op.flowInput, layout.inputs[step], units[step], flows[step]);
    else if (steps[step] === Step.sum) sum(step, children);
    else {
      for (const child of children) {
        if (parents[child] > 1) {
          code.push(op.flowCopy, ...target(child), flows[step], units[step]);
        } else if (isInput(plan, child)) {
          // Now, while the flow is in the cache.
          code.push(op.flowInput, layout.inputs[child], units[child], flows[step]);
        } else {
          flows[child] = flows[step];
          slots.hold(flows[step]);
        }
      }
    }
    slots.release(flows[step]);
  }
}

/** Marks the steps that lie above any of the given ones. */
export function markAncestors(
  { childStarts, children }: Plan,
  steps: Iterable<number>,
  marks: Int32Array,
): void {
  marks.fill(0);
  for (const step of steps) marks[step] = 1;
  for (let step = 0; step < marks.length; step++) {
    for (let link = childStarts[step]; link < childStarts[step + 1]; link++)
      marks[step] |= marks[children[link]];
  }
}
