import { TILE } from "../schedule/format.js";
import { entry } from "./prelude.js";
import { eachTotal, multiply } from "./tiles.js";

/** EM's counts. One thread owns each count and adds the rows in order, so results repeat. */
export const COUNTS: string = /* wgsl */ `
${entry("countTables")} {
  let thread = threadOf(place, grid, lane);
  if (thread >= dispatch.jobs) { return; }
  let task = taskAt(thread);
  let leaf = task.step;
  if (suppliedAt(leaf) != 0) { return; }
  for (var row = 0u; row < rowCount(); row++) {
    let code = codeOf(leaf, row);
    if (code >= 0) {
      counts[leaf.parameters + u32(code) * leaf.units + task.start] +=
        flows[cell(leaf.flowLine + task.start, row)];
    }
  }
}

${entry("countWeights")} {
  let thread = threadOf(place, grid, lane);
  if (thread >= dispatch.jobs) { return; }
  let task = taskAt(thread);
  var total = 0.0;
  for (var row = 0u; row < rowCount(); row++) {
    total += edgeFlow(task.step, task.start, task.end, row);
  }
  counts[weightAt(task.step, task.start, task.end)] += total;
}

// A derivative that is larger still, at the scale of its row's inputs, stays out of the product.
const STEEP = 60;
var<workgroup> anySteep: atomic<u32>;

fn inputScale(sum: Step, row: u32) -> i32 { return values[cell(sum.line + sum.units, row)].exponent; }

fn isSteep(sum: Step, slope: Wide, row: u32) -> bool {
  return slope.exponent + inputScale(sum, row) > STEEP;
}

fn gentleDerivative(sum: Step, unit: u32, row: u32) -> f32 {
  let slope = derivative(sum, min(unit, sum.units - 1), row);
  if (isSteep(sum, slope, row)) {
    atomicStore(&anySteep, 1);
    return 0;
  }
  return shifted(slope, inputScale(sum, row));
}

${entry("countTiles")} {
  let group = groupOf(place, grid);
  if (group >= dispatch.jobs) { return; }
  // The tile starts at the unit task.start and the input task.end, and is ${TILE} of each.
  let task = taskAt(group);
  let sum = task.step;
  ${multiply(
    "rowCount()",
    "gentleDerivative(sum, task.start + at, k)",
    "shifted(operand(sum, min(task.end + at, sum.arity - 1), k), -inputScale(sum, k))",
  )}
  let rowsToRevisit = atomicLoad(&anySteep) * rowCount();
  ${eachTotal(/* wgsl */ `
    let unit = task.start + down;
    let input = task.end + across;
    if (unit >= sum.units || input >= sum.arity) { continue; }
    let at = weightAt(sum, unit, input);
    var count = shifted(times(parameter(at), widen(total, 0)), 0);
    for (var row = 0u; row < rowsToRevisit; row++) {
      if (isSteep(sum, derivative(sum, unit, row), row)) { count += edgeFlow(sum, unit, input, row); }
    }
    counts[at] += count;`)}
}
`;
