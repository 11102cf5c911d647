import {
  Binding,
  Field,
  GROUP_THREADS,
  HEADER_WORDS,
  Header,
  RECORD_WORDS,
  TASK_WORDS,
  TINY_LIFT,
  ZERO_EXPONENT,
} from "../schedule/format.js";

const fields = Object.keys(Field);

/** What every entry point takes. `groupOf` numbers the workgroups of a grid of two dimensions. */
export const entry = (name: string): string => /* wgsl */ `
@compute @workgroup_size(${GROUP_THREADS})
fn ${name}(
  @builtin(workgroup_id) place: vec3u,
  @builtin(num_workgroups) grid: vec3u,
  @builtin(local_invocation_index) lane: u32,
)`;

export const NUMBERING: string = /* wgsl */ `
fn groupOf(place: vec3u, grid: vec3u) -> u32 { return place.y * grid.x + place.x; }
fn threadOf(place: vec3u, grid: vec3u, lane: u32) -> u32 {
  return groupOf(place, grid) * ${GROUP_THREADS} + lane;
}`;

/**
 * The bindings, and arithmetic on numbers with an exponent of their own. Float32 logarithms would
 * lose a digit for every tenfold of columns, and WGSL promises neither infinities nor denormals.
 */
export const PRELUDE: string = /* wgsl */ `
// mantissa * 2^exponent. A stored mantissa is in [1, 2), or zero.
struct Wide { mantissa: f32, exponent: i32 }
struct Dispatch { first: u32, jobs: u32, serial: u32 }
struct Step { ${fields.map((name) => `${name}: u32`).join(", ")} }
struct Task { op: u32, step: Step, start: u32, end: u32 }

@group(0) @binding(${Binding.dispatch}) var<uniform> dispatch: Dispatch;
@group(0) @binding(${Binding.plan}) var<storage> plan: array<u32>;
@group(0) @binding(${Binding.parameters}) var<storage> parameters: array<u32>;
@group(0) @binding(${Binding.batch}) var<storage> batch: array<u32>;
@group(0) @binding(${Binding.values}) var<storage, read_write> values: array<Wide>;
@group(0) @binding(${Binding.flows}) var<storage, read_write> flows: array<f32>;
@group(0) @binding(${Binding.counts}) var<storage, read_write> counts: array<f32>;
@group(0) @binding(${Binding.answers}) var<storage, read_write> answers: array<u32>;

const ZERO = Wide(0.0, ${ZERO_EXPONENT});
const ONE = Wide(1.0, 0);

${NUMBERING}

fn taskAt(index: u32) -> Task {
  let at = dispatch.first + index * ${TASK_WORDS};
  let record = plan[at + 1] * ${RECORD_WORDS};
  let step = Step(${Object.values(Field).map((word) => `plan[record + ${word}]`)});
  return Task(plan[at], step, plan[at + 2], plan[at + 3]);
}

fn rowCount() -> u32 { return batch[${Header.rows}]; }
fn cell(line: u32, row: u32) -> u32 { return line * rowCount() + row; }
fn suppliedAt(leaf: Step) -> u32 { return batch[${HEADER_WORDS} + leaf.arity]; }

// Codes come two to a word. A missing cell is negative.
fn codeOf(leaf: Step, row: u32) -> i32 {
  let at = cell(leaf.operands, row);
  return bitcast<i32>(batch[batch[${Header.codes}] + at / 2] << (16 - 16 * (at % 2))) >> 16;
}

fn widen(mantissa: f32, exponent: i32) -> Wide {
  let bits = bitcast<u32>(mantissa);
  let biased = i32((bits >> 23) & 255);
  return Wide(
    select(bitcast<f32>((bits & 0x7fffff) | 0x3f800000), 0.0, biased == 0),
    select(exponent + biased - 127, ZERO.exponent, biased == 0));
}

// Exact, and zero where float32 ends.
fn scaled(mantissa: f32, exponent: i32) -> f32 {
  return mantissa * bitcast<f32>(u32(clamp(exponent, -127, 127) + 127) << 23);
}

fn times(a: Wide, b: Wide) -> Wide {
  return widen(a.mantissa * b.mantissa, a.exponent + b.exponent);
}

fn parameter(at: u32) -> Wide {
  let bits = parameters[at];
  if (bits < 0x80000000) { return widen(bitcast<f32>(bits), 0); }
  let mantissa = bitcast<f32>(((bits & 0xfffff) << 3) | 0x3f800000);
  return Wide(mantissa, i32((bits >> 20) & 2047) - 1023 - ${TINY_LIFT});
}

// Zero for a tiny one.
fn plainParameter(at: u32) -> f32 {
  let bits = parameters[at];
  return bitcast<f32>(select(bits, 0u, bits >= 0x80000000));
}

fn weightAt(sum: Step, unit: u32, input: u32) -> u32 {
  return sum.parameters + unit * sum.arity + input;
}
fn operand(step: Step, index: u32, row: u32) -> Wide {
  return values[cell(plan[step.operands + index], row)];
}
fn term(sum: Step, unit: u32, input: u32, row: u32) -> Wide {
  return times(parameter(weightAt(sum, unit, input)), operand(sum, input, row));
}

// A unit's flow over its value: the derivative of the row's log-likelihood by that value.
fn derivative(sum: Step, unit: u32, row: u32) -> Wide {
  let value = values[cell(sum.line + unit, row)];
  let flow = flows[cell(sum.flowLine + unit, row)];
  return widen(select(flow, 0.0, value.mantissa == 0) / max(1.0, value.mantissa), -value.exponent);
}

fn edgeFlow(sum: Step, unit: u32, input: u32, row: u32) -> f32 {
  let flow = times(term(sum, unit, input, row), derivative(sum, unit, row));
  return scaled(flow.mantissa, flow.exponent);
}

// These two go term by term, and so hold at any scale.
fn sumValue(sum: Step, unit: u32, row: u32) -> Wide {
  var total = ZERO;
  for (var input = 0u; input < sum.arity; input++) {
    let next = term(sum, unit, input, row);
    let top = max(total.exponent, next.exponent);
    total = Wide(
      scaled(total.mantissa, total.exponent - top) + scaled(next.mantissa, next.exponent - top), top);
  }
  return widen(total.mantissa, total.exponent);
}

fn inputFlow(sum: Step, input: u32, row: u32) -> f32 {
  var total = 0.0;
  for (var unit = 0u; unit < sum.units; unit++) { total += edgeFlow(sum, unit, input, row); }
  return total;
}
`;
