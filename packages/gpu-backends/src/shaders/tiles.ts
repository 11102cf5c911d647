import { GROUP_THREADS, TILE } from "../schedule/format.js";
import { entry } from "./prelude.js";

const QUADS = TILE / 4;

/**
 * A tiled matrix product, into the thread's `totals[down][across]`. `left` and `right` are WGSL
 * that give the operands at depth `k` and at place `at` of the tile, and zero past their ends.
 */
export const multiply = (depth: string, left: string, right: string): string => /* wgsl */ `
  var totals = mat4x4f();
  for (var start = 0u; start < ${depth}; start += SLAB) {
    for (var slot = lane; slot < SLAB * ${QUADS}; slot += ${GROUP_THREADS}) {
      let k = start + slot / ${QUADS};
      var leftQuad = vec4f();
      var rightQuad = vec4f();
      for (var part = 0u; part < 4 && k < ${depth}; part++) {
        let at = slot % ${QUADS} * 4 + part;
        leftQuad[part] = ${left};
        rightQuad[part] = ${right};
      }
      leftSlab[slot] = leftQuad;
      rightSlab[slot] = rightQuad;
    }
    workgroupBarrier();
    totals += multiplySlabs(lane);
    workgroupBarrier();
  }`;

/** Runs `body` on each `total` of a thread, which lies at `down` and `across` in the tile. */
export const eachTotal = (body: string): string => /* wgsl */ `
  for (var part = 0u; part < 16; part++) {
    let down = lane / ${QUADS} * 4 + part / 4;
    let across = lane % ${QUADS} * 4 + part % 4;
    let total = totals[part / 4][part % 4];
    ${body}
  }`;

/**
 * Multiplies a sum's weights with `depth` wide numbers for each row of a tile. They are brought to
 * the scale of the row's largest, which is left in `shifts`, so the product is plain float32.
 */
const weigh = (depth: string, weight: string, wide: string): string => /* wgsl */ `
  let rowTiles = (rowCount() + ${TILE - 1}) / ${TILE};
  let group = groupOf(place, grid);
  if (group / rowTiles >= dispatch.jobs) { return; }
  let task = taskAt(group / rowTiles);
  let sum = task.step;
  let firstRow = group % rowTiles * ${TILE};

  var top = ZERO.exponent;
  for (var k = lane / ${TILE}; k < ${depth}; k += ${GROUP_THREADS / TILE}) {
    top = max(top, ${wide}(sum, k, rowAt(firstRow + lane % ${TILE})).exponent);
  }
  shifts[lane] = top;
  workgroupBarrier();
  if (lane < ${TILE}) { shifts[lane] = max(top, shifts[lane + ${TILE}]); }
  workgroupBarrier();
  ${multiply(depth, weight, `shifted(${wide}(sum, k, rowAt(firstRow + at)), -shifts[at])`)}`;

/** Wide sums, upward and downward. A workgroup takes a tile of units or inputs, and of rows. */
export const TILES: string = /* wgsl */ `
const SLAB = 16u;
// A total below this may lack terms that underflowed, and is redone term by term.
const SAFE_TOTAL = 0x1p-64f;

var<workgroup> leftSlab: array<vec4f, SLAB * ${QUADS}>;
var<workgroup> rightSlab: array<vec4f, SLAB * ${QUADS}>;
var<workgroup> shifts: array<i32, ${GROUP_THREADS}>;

// The overhang of a tile repeats the last row or unit, and is not stored.
fn rowAt(row: u32) -> u32 { return min(row, rowCount() - 1); }
fn weightNear(sum: Step, unit: u32, input: u32) -> f32 {
  return plainParameter(weightAt(sum, min(unit, sum.units - 1), min(input, sum.arity - 1)));
}
fn shifted(value: Wide, shift: i32) -> f32 { return scaled(value.mantissa, value.exponent + shift); }

fn multiplySlabs(lane: u32) -> mat4x4f {
  var totals = mat4x4f();
  for (var k = 0u; k < SLAB; k++) {
    let left = leftSlab[k * ${QUADS} + lane / ${QUADS}];
    let right = rightSlab[k * ${QUADS} + lane % ${QUADS}];
    totals += mat4x4f(left.x * right, left.y * right, left.z * right, left.w * right);
  }
  return totals;
}

${entry("sumTiles")} {
  ${weigh("sum.arity", "weightNear(sum, task.start + at, k)", "operand")}
  if (task.start == 0 && lane < ${TILE} && firstRow + lane < rowCount()) {
    values[cell(sum.line + sum.units, firstRow + lane)] = Wide(1.0, shifts[lane]);
  }
  ${eachTotal(/* wgsl */ `
    let unit = task.start + down;
    let row = firstRow + across;
    if (unit >= sum.units || row >= rowCount()) { continue; }
    var value = widen(total, shifts[across]);
    if (total < SAFE_TOTAL && shifts[across] != ZERO.exponent) { value = sumValue(sum, unit, row); }
    values[cell(sum.line + unit, row)] = value;`)}
}

${entry("spreadTiles")} {
  ${weigh("sum.units", "weightNear(sum, k, task.start + at)", "derivative")}
  ${eachTotal(/* wgsl */ `
    let input = task.start + down;
    let row = firstRow + across;
    if (input >= sum.arity || row >= rowCount()) { continue; }
    let value = operand(sum, input, row);
    var flow = shifted(times(value, widen(total, shifts[across])), 0);
    if (total < SAFE_TOTAL && shifts[across] != ZERO.exponent && value.mantissa != 0) {
      flow = inputFlow(sum, input, row);
    }
    flows[cell(sum.outflowLine + input, row)] = flow;`)}
}
`;
