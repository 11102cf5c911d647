import { Contents, LEAST_POWER, MISSING, MOST_VARIABLES, PARTS } from "../learning/format.js";
import { Header } from "../schedule/format.js";
import { entry } from "./prelude.js";

/** Gaussian leaves in float32. Where that is too coarse, a thread sets the word of doubt. */
export const GAUSSIANS: string = /* wgsl */ `
const HALF_LOG_TWO_PI = 0.9189385332;
// A pivot that is this small beside its diagonal has lost most of its digits.
const LEAST_PIVOT = 2e-4;
// The largest error of a log-density, for each unit of its distance.
const MOST_ERROR = 3e-4;
const LEAST_ROWS = 1e-8;

alias Vector = array<f32, ${MOST_VARIABLES}>;
alias Triangle = array<f32, ${(MOST_VARIABLES * (MOST_VARIABLES + 1)) / 2}>;
fn lower(row: u32, column: u32) -> u32 { return row * (row + 1) / 2 + column; }

// The row minus the mean, with its open cells at their expectation.
var<private> residual: Vector;
var<private> opened: array<u32, ${MOST_VARIABLES}>;

fn doubt() { state[0] = 1; }
fn rowCount() -> u32 { return batch[${Header.rows}]; }
fn pointAt(normal: Normal, variable: u32, row: u32) -> f32 {
  return bitcast<f32>(batch[batch[normal.pointsSlot] + variable * rowCount() + row]);
}
fn meanAt(normal: Normal, variable: u32) -> u32 { return normal.numbers + 1 + variable; }
fn rootAt(normal: Normal, row: u32, column: u32) -> u32 { return normal.numbers + 1 + (row + 1) * normal.size + column; }
fn productAt(normal: Normal, row: u32, column: u32) -> u32 { return normal.moments + 1 + (row + 1) * normal.size + column; }

// Replaces a matrix with the inverse of its Cholesky factor. Returns that inverse's log-determinant.
fn whiten(matrix: ptr<function, Triangle>, size: u32) -> f32 {
  var logDeterminant = 0.0;
  for (var row = 0u; row < size; row++) {
    for (var column = 0u; column <= row; column++) {
      let entry = (*matrix)[lower(row, column)];
      var total = entry;
      for (var at = 0u; at < column; at++) { total -= (*matrix)[lower(row, at)] * (*matrix)[lower(column, at)]; }
      if (column < row) {
        (*matrix)[lower(row, column)] = total * (*matrix)[lower(column, column)];
        continue;
      }
      if (!(total > LEAST_PIVOT * entry)) { doubt(); }
      total = max(total, LEAST_PIVOT * entry);
      (*matrix)[lower(row, row)] = inverseSqrt(total);
      logDeterminant -= 0.5 * log(total);
    }
  }
  for (var row = 1u; row < size; row++) {
    for (var column = 0u; column < row; column++) {
      var total = 0.0;
      for (var at = column; at < row; at++) { total -= (*matrix)[lower(row, at)] * (*matrix)[lower(at, column)]; }
      (*matrix)[lower(row, column)] = total * (*matrix)[lower(row, row)];
    }
  }
  return logDeterminant;
}

// Fills the residual as far as the row has values, and returns how many it lacks.
fn subtractMean(normal: Normal, row: u32) -> u32 {
  var count = 0u;
  for (var at = 0u; at < normal.size; at++) {
    let value = pointAt(normal, at, row);
    residual[at] = select(value - state[meanAt(normal, at)], 0.0, value > ${MISSING / 2});
    if (value > ${MISSING / 2}) {
      opened[count] = at;
      count++;
    }
  }
  return count;
}

fn whitened(normal: Normal, row: u32) -> f32 {
  var total = 0.0;
  for (var at = 0u; at < normal.size; at++) { total += state[rootAt(normal, row, at)] * residual[at]; }
  return total;
}

// Completes the residual, and returns what the open cells add to the log-density. With a positive
// flow, their covariance is added to the moments that lie \`shift\` away in \`partials\`.
fn expectOpen(normal: Normal, count: u32, flow: f32, shift: u32) -> f32 {
  var matrix: Triangle;
  var pull: Vector;
  for (var at = 0u; at < normal.size; at++) {
    let score = whitened(normal, at);
    for (var row = 0u; row < count; row++) {
      let own = state[rootAt(normal, at, opened[row])];
      pull[row] -= own * score;
      for (var column = 0u; column <= row; column++) { matrix[lower(row, column)] += own * state[rootAt(normal, at, opened[column])]; }
    }
  }
  let logDeterminant = whiten(&matrix, count);
  for (var at = 0u; at < count; at++) {
    var total = 0.0;
    for (var column = 0u; column <= at; column++) { total += matrix[lower(at, column)] * pull[column]; }
    for (var row = 0u; row <= at; row++) {
      residual[opened[row]] += matrix[lower(at, row)] * total;
      for (var column = 0u; column <= row && flow > 0; column++) {
        partials[shift + productAt(normal, opened[row], opened[column])] += flow * matrix[lower(at, row)] * matrix[lower(at, column)];
      }
    }
  }
  return logDeterminant + f32(count) * HALF_LOG_TWO_PI;
}

fn logDensity(normal: Normal, row: u32) -> f32 {
  let count = subtractMean(normal, row);
  if (count == normal.size) { return 0; }
  var total = state[normal.numbers] + pointAt(normal, normal.size, row);
  if (count > 0) { total += expectOpen(normal, count, 0, 0); }
  var distance = 0.0;
  var error = 0.0;
  for (var at = 0u; at < normal.size; at++) {
    var score = 0.0;
    var magnitude = 0.0;
    for (var column = 0u; column < normal.size; column++) {
      let root = state[rootAt(normal, at, column)];
      score += root * residual[column];
      magnitude += abs(root) * (abs(residual[column]) + abs(state[meanAt(normal, column)]));
    }
    distance += 0.5 * score * score;
    error += 0x1p-24f * magnitude * abs(score);
  }
  if (!(error < MOST_ERROR * max(1.0, distance))) { doubt(); }
  return total - distance;
}

// Writes a step's values where supplied ones would lie. A value too small for an exponent is zero.
${entry("gaussianValues")} {
  let thread = threadOf(place, grid, lane);
  if (thread / rowCount() >= recipes[${Contents.normalCount}]) { return; }
  let normal = readNormal(${Contents.normals}, thread / rowCount());
  let row = thread % rowCount();
  let power = max(logDensity(normal, row) * 1.442695041, ${LEAST_POWER}.0);
  let at = batch[normal.valuesSlot] + 2 * (normal.unit * rowCount() + row);
  batch[at] = bitcast<u32>(select(exp2(fract(power)), 0.0, power <= ${LEAST_POWER}.0));
  batch[at + 1] = bitcast<u32>(i32(floor(power)));
}

${entry("gaussianMoments")} {
  let thread = threadOf(place, grid, lane);
  if (thread / ${PARTS} >= recipes[${Contents.normalCount}]) { return; }
  let normal = readNormal(${Contents.normals}, thread / ${PARTS});
  // This may wrap around, and the address of a moment brings it back.
  let shift = thread % ${PARTS} * momentWords() - (1 + momentWords());
  for (var row = thread % ${PARTS}; row < rowCount(); row += ${PARTS}) {
    let flow = flows[(normal.flowLine + normal.unit) * rowCount() + row];
    if (!(flow > 0)) { continue; }
    let count = subtractMean(normal, row);
    if (count == normal.size) { continue; }
    if (count > 0) { expectOpen(normal, count, flow, shift); }
    partials[shift + normal.moments] += flow;
    for (var at = 0u; at < normal.size; at++) {
      let weighted = flow * residual[at];
      partials[shift + normal.moments + 1 + at] += weighted;
      for (var column = 0u; column <= at; column++) { partials[shift + productAt(normal, at, column)] += weighted * residual[column]; }
    }
  }
}

// Moves each mean to its estimate. Moments around that are the unit's scatter, and cannot cancel.
${entry("recentre")} {
  let thread = threadOf(place, grid, lane);
  if (thread >= recipes[${Contents.normalCount}]) { return; }
  let normal = readNormal(${Contents.normals}, thread);
  let rows = state[normal.moments];
  if (rows <= LEAST_ROWS) { return; }
  let sums = normal.moments + 1;
  for (var at = 0u; at < normal.size; at++) {
    for (var column = 0u; column <= at; column++) { state[productAt(normal, at, column)] -= state[sums + at] / rows * state[sums + column]; }
  }
  for (var at = 0u; at < normal.size; at++) {
    state[meanAt(normal, at)] += state[sums + at] / rows;
    state[sums + at] = 0;
  }
}

${entry("estimateNormals")} {
  let thread = threadOf(place, grid, lane);
  if (thread >= recipes[${Contents.normalCount}]) { return; }
  let normal = readNormal(${Contents.normals}, thread);
  let rows = state[normal.moments];
  if (rows <= LEAST_ROWS) { return; }
  var matrix: Triangle;
  var allRows = 0.0;
  for (var unit = 0u; unit < normal.units; unit++) {
    let other = readNormal(${Contents.normals}, thread - normal.unit + unit);
    if (state[other.moments] <= LEAST_ROWS) { continue; }
    allRows += state[other.moments];
    for (var row = 0u; row < normal.size; row++) {
      for (var column = 0u; column <= row; column++) { matrix[lower(row, column)] += state[productAt(other, row, column)]; }
    }
  }
  let pooling = setting(normal.settings);
  for (var row = 0u; row < normal.size; row++) {
    for (var column = 0u; column <= row; column++) {
      let pooled = matrix[lower(row, column)] / (allRows + select(setting(normal.settings + 1), 0.0, row == column));
      let value = (state[productAt(normal, row, column)] + pooling * pooled) / (rows + pooling);
      matrix[lower(row, column)] = select(value, max(0.0, value) + setting(normal.settings + 2 + row), row == column);
    }
  }
  state[normal.numbers] = whiten(&matrix, normal.size) - f32(normal.size) * HALF_LOG_TWO_PI;
  for (var row = 0u; row < normal.size; row++) {
    for (var column = 0u; column < normal.size; column++) {
      state[rootAt(normal, row, column)] = select(0.0, matrix[lower(row, min(row, column))], column <= row);
    }
  }
}
`;
