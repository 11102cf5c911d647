import {
  Contents,
  EstimateField,
  Kind,
  LearningBinding,
  NormalField,
  PARTS,
} from "../learning/format.js";
import { entry, NUMBERING } from "./prelude.js";

/** A structure of words, and a function that reads the one at a place in a list. */
const record = (name: string, fields: object): string => /* wgsl */ `
struct ${name} { ${Object.keys(fields).map((field) => `${field}: u32`)} }
fn read${name}(list: u32, index: u32) -> ${name} {
  let at = recipes[list] + index * ${Object.keys(fields).length};
  return ${name}(${Object.values(fields).map((word) => `recipes[at + ${word}]`)});
}`;

export const LEARNING_PRELUDE: string = /* wgsl */ `
struct Call { keep: f32, scale: f32, smoothing: f32 }

@group(0) @binding(${LearningBinding.call}) var<uniform> call: Call;
@group(0) @binding(${LearningBinding.recipes}) var<storage> recipes: array<u32>;
@group(0) @binding(${LearningBinding.parameters}) var<storage, read_write> parameters: array<f32>;
@group(0) @binding(${LearningBinding.batch}) var<storage, read_write> batch: array<u32>;
@group(0) @binding(${LearningBinding.flows}) var<storage> flows: array<f32>;
@group(0) @binding(${LearningBinding.counts}) var<storage> counts: array<f32>;
@group(0) @binding(${LearningBinding.state}) var<storage, read_write> state: array<f32>;
@group(0) @binding(${LearningBinding.partials}) var<storage, read_write> partials: array<f32>;
${NUMBERING}
${record("Normal", NormalField)}
${record("Estimate", EstimateField)}

fn setting(at: u32) -> f32 { return bitcast<f32>(recipes[at]); }
fn momentWords() -> u32 { return recipes[${Contents.statistics}] / 2; }
`;

/** The M-step of sums and tables, as the engine's own does it. A thread takes a unit. */
export const ESTIMATES: string = /* wgsl */ `
fn statistic(at: u32) -> f32 { return state[recipes[${Contents.statistics}] + at]; }

// The moments of Gaussians lie just before the statistics, so one run of threads blends both.
${entry("blend")} {
  let thread = threadOf(place, grid, lane);
  let moments = momentWords();
  if (thread >= moments + recipes[${Contents.parameterCount}]) { return; }
  var total = 0.0;
  if (thread >= moments) { total = counts[thread - moments]; }
  for (var part = 0u; part < ${PARTS} && thread < moments; part++) { total += partials[part * moments + thread]; }
  state[1 + moments + thread] = call.keep * state[1 + moments + thread] + call.scale * total;
}

${entry("addMargins")} {
  let thread = threadOf(place, grid, lane);
  if (thread >= recipes[${Contents.columnCount}]) { return; }
  let sum = readEstimate(${Contents.columns}, thread);
  var total = 0.0;
  for (var unit = 0u; unit < sum.units; unit++) { total += statistic(sum.parameters + unit * sum.count + sum.index); }
  state[sum.extra + sum.index] = select(total, 0.0, sum.units == 1);
}

fn estimateWeights(sum: Estimate) {
  let first = sum.parameters + sum.index * sum.count;
  var own = 0.0;
  var all = 0.0;
  for (var input = 0u; input < sum.count; input++) {
    own += statistic(first + input);
    all += state[sum.extra + input];
  }
  let even = 1 / f32(sum.count);
  for (var input = 0u; input < sum.count; input++) {
    var used = even;
    if (all > 0) { used = state[sum.extra + input] / all; }
    parameters[first + input] = (statistic(first + input) + call.smoothing / 2 * (even + used)) / (own + call.smoothing);
  }
}

fn cellAt(table: Estimate, cell: u32) -> u32 { return table.parameters + cell * table.units + table.index; }

// The unit's parameters hold its counts, and are left with the smoothed ones.
fn diffuse(table: Estimate) {
  let conductances = table.extra + table.count;
  let pivots = conductances + table.count;
  let last = table.count - 2;
  var rows = 0.0;
  for (var cell = 0u; cell < table.count; cell++) { rows += parameters[cellAt(table, cell)]; }
  for (var bin = 2u; bin <= last; bin++) {
    parameters[cellAt(table, bin)] += setting(conductances + bin - 1) / setting(pivots + bin - 1) * parameters[cellAt(table, bin - 1)];
  }
  let trusted = setting(pivots + table.count);
  var ratio = 0.0;
  for (var bin = last; bin >= 1; bin--) {
    let at = cellAt(table, bin);
    ratio = (parameters[at] + setting(conductances + bin) * ratio) / setting(pivots + bin);
    parameters[at] = mix(statistic(at), setting(table.extra + bin) * ratio, trusted / (trusted + rows));
    if (bin == last) { parameters[cellAt(table, last + 1)] += setting(table.extra + last + 1) * ratio; }
  }
  parameters[cellAt(table, 0)] += setting(table.extra) * ratio;
}

fn estimateTable(table: Estimate) {
  for (var cell = 0u; cell < table.count; cell++) { parameters[cellAt(table, cell)] = statistic(cellAt(table, cell)); }
  if (table.kind == ${Kind.histogram}) { diffuse(table); }
  var rows = 0.0;
  var shares = 0.0;
  for (var cell = 0u; cell < table.count; cell++) {
    rows += parameters[cellAt(table, cell)];
    shares += setting(table.extra + cell);
  }
  for (var cell = 0u; cell < table.count; cell++) {
    let at = cellAt(table, cell);
    // A negative sign would mark a tiny parameter.
    parameters[at] = abs(parameters[at] + call.smoothing * setting(table.extra + cell) / shares) / (rows + call.smoothing);
  }
}

${entry("estimate")} {
  let thread = threadOf(place, grid, lane);
  if (thread >= recipes[${Contents.unitCount}]) { return; }
  let unit = readEstimate(${Contents.units}, thread);
  if (unit.kind == ${Kind.sum}) { estimateWeights(unit); } else { estimateTable(unit); }
}
`;
