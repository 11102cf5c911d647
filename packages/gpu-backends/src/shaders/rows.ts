import { Header, Op } from "../schedule/format.js";
import { entry } from "./prelude.js";

/** The kernels in which a thread works on one row: leaves, products and narrow sums. */
export const ROWS: string = /* wgsl */ `
fn leafValue(leaf: Step, unit: u32, row: u32) -> Wide {
  let supplied = suppliedAt(leaf);
  if (supplied != 0) {
    let at = supplied + 2 * cell(unit, row);
    return widen(bitcast<f32>(batch[at]), bitcast<i32>(batch[at + 1]));
  }
  let code = codeOf(leaf, row);
  if (code < 0) { return ONE; }
  return parameter(leaf.parameters + u32(code) * leaf.units + unit);
}

fn productValue(product: Step, unit: u32, row: u32) -> Wide {
  var value = ONE;
  for (var factor = 0u; factor < product.arity; factor++) {
    value = times(value, values[cell(plan[product.operands + factor] + unit, row)]);
  }
  return value;
}

fn rootFlow(root: Step, row: u32) -> f32 {
  let weight = bitcast<f32>(batch[batch[${Header.weights}] + row]);
  return select(weight, 0.0, values[cell(root.line, row)].mantissa == 0);
}

fn gatheredFlow(step: Step, unit: u32, row: u32) -> f32 {
  var total = 0.0;
  for (var parent = 1u; parent <= plan[step.parents]; parent++) {
    total += flows[cell(plan[step.parents + parent] + unit, row)];
  }
  return total;
}

${entry("rowTasks")} {
  let thread = threadOf(place, grid, lane);
  let job = thread / rowCount();
  let row = thread % rowCount();
  if (job >= dispatch.jobs) { return; }
  for (var turn = 0u; turn < dispatch.serial; turn++) {
    let task = taskAt(job * dispatch.serial + turn);
    let step = task.step;
    for (var at = task.start; at < task.end; at++) {
      switch (task.op) {
        case ${Op.leaf}: { values[cell(step.line + at, row)] = leafValue(step, at, row); }
        case ${Op.product}: { values[cell(step.line + at, row)] = productValue(step, at, row); }
        case ${Op.sum}: { values[cell(step.line + at, row)] = sumValue(step, at, row); }
        case ${Op.seed}: { flows[cell(step.flowLine, row)] = rootFlow(step, row); }
        case ${Op.gather}: { flows[cell(step.flowLine + at, row)] = gatheredFlow(step, at, row); }
        case ${Op.spread}, default: {
          flows[cell(step.outflowLine + at, row)] = inputFlow(step, at, row);
        }
      }
    }
  }
}

// The list of wanted lines holds its length, the root's line of values, and then lines of flows.
${entry("answer")} {
  let thread = threadOf(place, grid, lane);
  let wanted = batch[${Header.wanted}];
  let index = thread / rowCount();
  let row = thread % rowCount();
  if (index >= batch[wanted]) { return; }
  let source = cell(batch[wanted + 1 + index], row);
  if (index == 0) {
    answers[cell(0, row)] = bitcast<u32>(values[source].mantissa);
    answers[cell(1, row)] = bitcast<u32>(values[source].exponent);
  } else {
    answers[cell(index + 1, row)] = bitcast<u32>(flows[source]);
  }
}
`;
