/** Bringing float64 parameters into the kernels' float32 forms. */
import { type Plan, Step } from "@tracta/circuits/backend";
import { CircuitFormat, type Heap } from "@tracta/kernels";
import { type Layout, parametersPerUnit } from "./layout.js";

const { input, tinyExponent } = CircuitFormat;
const TINY = 2 ** tinyExponent;

/** Writes what never changes about each input. */
export function describeInputs({ floats, integers }: Heap, plan: Plan, layout: Layout): void {
  floats.fill(1, layout.ones, layout.ones + layout.widest);
  for (const [step, address] of layout.inputs.entries()) {
    if (plan.steps[step] !== Step.table) continue;
    integers[address + input.table] = layout.parameters + plan.offsets[step];
    integers[address + input.cells] = parametersPerUnit(plan, step);
    integers[address + input.variable] = plan.columns[step];
    integers[address + input.quads] = layout.quads[step];
  }
}

export function writeParameters(
  { floats, integers }: Heap,
  plan: Plan,
  layout: Layout,
  parameters: Float64Array,
): void {
  const { steps, offsets } = plan;
  floats.set(parameters, layout.parameters);
  for (let step = 0; step < steps.length; step++) {
    if (steps[step] !== Step.table) continue;
    const [start, end, units, quads] = [
      offsets[step],
      offsets[step + 1],
      plan.units[step],
      layout.quads[step],
    ];
    let [least, lossy] = [1, 0];
    for (let at = start; at < end; at++) {
      const value = parameters[at];
      if (value >= least || value === 0) continue;
      if (value >= TINY) least = value;
      else [floats[layout.parameters + at], lossy] = [0, 1];
    }
    integers[layout.inputs[step] + input.bits] = 1 - Math.floor(Math.log2(least));
    integers[layout.inputs[step] + input.lossy] = lossy;
    for (let unit = 0; quads && unit < units; unit++) {
      let to = quads + 4 * unit;
      floats[to] = 1;
      for (let at = start + unit; at < end; at += units)
        floats[++to] = floats[layout.parameters + at];
    }
  }
}
