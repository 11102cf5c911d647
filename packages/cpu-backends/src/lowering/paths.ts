import { type Plan, Step } from "@tracta/circuits/backend";
import { CircuitFormat } from "@tracta/kernels";
import { type Layout, parametersPerUnit } from "./layout.js";
import type { UpwardSlots } from "./upward.js";

const { op, node } = CircuitFormat;

/** Appends the drawing of paths to `code`. Returns the words that must lie at `address` for it. */
export function lowerPaths(
  plan: Plan,
  layout: Layout,
  address: number,
  code: number[],
  { values, denseInputs }: UpwardSlots,
): Int32Array {
  const { steps, units, offsets, childStarts, children, variables } = plan;
  const lists = node.size * steps.length;
  const stack = lists + children.length;
  // Each step on the stack has variables of its own.
  const words = new Int32Array(stack + 2 * variables);
  words.set(children, lists);
  for (let step = 0, at = 0; step < steps.length; step++, at += node.size) {
    words[at + node.units] = units[step];
    words[at + node.slot] = denseInputs[step] || values[step];
    words[at + node.children] = address + lists + childStarts[step];
    words[at + node.count] = childStarts[step + 1] - childStarts[step];
    if (steps[step] !== Step.sum) continue;
    words[at + node.weights] = layout.parameters + offsets[step];
    words[at + node.inputs] = parametersPerUnit(plan, step);
    words[at + node.isDense] = denseInputs[step];
  }
  code.push(op.drawPaths, address, steps.length - 1, variables, address + stack);
  return words;
}
