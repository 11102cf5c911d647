import type { InputBlock, Variable } from "../../structure/circuit.js";
import { invalidLeaf } from "../categorical.js";
import type { LeafFamily } from "../leaf.js";
import type { Component, Pattern } from "./component.js";
import { MIN_INTEGER_VARIANCE } from "./normal.js";

export interface GaussianSettings {
  /** Sums are taken around this point, so that a large mean cannot cancel a small variance. */
  readonly centre: readonly number[];
  /** Added to each variable's variance. */
  readonly floor: readonly number[];
  /** The weight, in rows, with which a unit's covariance is pulled towards the pooled one. */
  readonly pooling: number;
  /** The weight, in rows, with which the pooled covariance is pulled towards its diagonal. */
  readonly ridge: number;
}

/** The floor follows the variable's spread, so that a change of unit changes nothing. */
function floorFor(variable: Variable, variance: number): number {
  return Math.max(1e-8 * variance || 1e-8, variable.kind === "integer" ? MIN_INTEGER_VARIANCE : 0);
}

/** The block's settings, with defaults taken from its first unit. */
export function settleSettings(
  block: InputBlock,
  variables: readonly Variable[],
): GaussianSettings {
  const size = variables.length;
  const { parameters, settings = {} } = block;
  const {
    centre = variables.map(() => 0),
    floor = variables.map((variable, at) => floorFor(variable, parameters[size + at * (size + 1)])),
    pooling = size / 2,
    ridge = 0,
  } = settings;
  const isList = (list: unknown): list is readonly number[] =>
    Array.isArray(list) && list.length === size && list.every(Number.isFinite);
  const isWeight = (value: unknown): value is number => typeof value === "number" && value >= 0;
  if (
    isList(centre) &&
    isList(floor) &&
    floor.every((v) => v > 0) &&
    isWeight(pooling) &&
    isWeight(ridge)
  ) {
    return { centre, floor, pooling, ridge };
  }
  throw invalidLeaf(block, "a centre and a positive floor per variable, and weights of at least 0");
}

/** Per unit: the rows, the sum, and the sum of outer products, whose lower half is kept. */
export const statisticsPerUnit = (size: number): number => 1 + size + size * size;

/** Adds a row on which `component` has just been conditioned. */
export function addRow(
  component: Component,
  { open }: Pattern,
  centre: readonly number[],
  flow: number,
  statistics: Float64Array,
  start: number,
): void {
  const { size, mean, residual } = component;
  const products = start + 1 + size;
  statistics[start] += flow;
  for (let row = 0; row < size; row++) {
    residual[row] += mean[row] - centre[row];
    const weighted = flow * residual[row];
    statistics[start + 1 + row] += weighted;
    for (let column = 0, at = products + row * size; column <= row; column++, at++) {
      statistics[at] += weighted * residual[column];
    }
  }
  if (open.length === 0) return;
  const covariance = component.openCovariance;
  for (let row = 0; row < open.length; row++) {
    for (let column = 0; column <= row; column++) {
      statistics[products + open[row] * size + open[column]] +=
        flow * covariance[row * open.length + column];
    }
  }
}

/** Adds one unit's sums, which were taken around `mean`, to those around `centre`. */
export function addMoments(
  mean: ArrayLike<number>,
  centre: ArrayLike<number>,
  moments: Float64Array,
  scale: number,
  statistics: Float64Array,
  start: number,
): void {
  const size = mean.length;
  const rows = moments[start];
  statistics[start] += scale * rows;
  for (let row = 0; row < size; row++) {
    const shift = mean[row] - centre[row];
    const sum = moments[start + 1 + row] + rows * shift;
    statistics[start + 1 + row] += scale * sum;
    for (let column = 0, at = start + 1 + size + row * size; column <= row; column++, at++) {
      const crossed = sum * (mean[column] - centre[column]) + shift * moments[start + 1 + column];
      statistics[at] += scale * (moments[at] + crossed);
    }
  }
}

export function estimateGaussians(
  statistics: Float64Array,
  settings: GaussianSettings,
  smoothed: boolean,
  parameters: Float64Array,
): void {
  const { centre, floor } = settings;
  const [pooling, ridge] = smoothed ? [settings.pooling, settings.ridge] : [0, 0];
  const size = centre.length;
  const stride = statisticsPerUnit(size);
  const starts: number[] = [];
  for (let start = 0; start < statistics.length; start += stride) {
    if (statistics[start] > 1e-8) starts.push(start);
  }
  const scatter = (start: number, row: number, column: number): number =>
    statistics[start + 1 + size + row * size + column] -
    (statistics[start + 1 + row] * statistics[start + 1 + column]) / statistics[start];
  const total = starts.reduce((sum, start) => sum + statistics[start], 0);

  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let pooled = 0;
      for (const start of starts) pooled += scatter(start, row, column);
      pooled /= row === column ? total : total + ridge;
      for (const start of starts) {
        const [rows, out] = [statistics[start], (start / stride) * (stride - 1)];
        let value = (scatter(start, row, column) + pooling * pooled) / (rows + pooling);
        if (row === column) {
          parameters[out + row] = centre[row] + statistics[start + 1 + row] / rows;
          // The relative part keeps the matrix positive definite in spite of rounding.
          value = Math.max(0, value) * (1 + 1e-9) + floor[row];
        }
        parameters[out + size + row * size + column] = value;
        parameters[out + size + column * size + row] = value;
      }
    }
  }
}

/** Each unit starts at a training row, with the variables' own variances. */
export const initializeGaussians: LeafFamily["initialize"] = ({
  variables,
  values,
  units,
  random,
}) => {
  const size = variables.length;
  const present = values.map((column) => column.filter(Number.isFinite));
  const centre = present.map(
    (column) => column.reduce((sum, x) => sum + x, 0) / column.length || 0,
  );
  const variances = present.map(
    (column, at) => column.reduce((sum, x) => sum + (x - centre[at]) ** 2, 0) / column.length || 0,
  );
  const floor = variables.map((variable, at) => floorFor(variable, 100 * variances[at]));
  const parameters = new Float64Array(units * (size + size * size));
  for (let start = 0; start < parameters.length; start += size + size * size) {
    const row = random.integer(values[0].length);
    for (let at = 0; at < size; at++) {
      parameters[start + at] = Number.isFinite(values[at][row]) ? values[at][row] : centre[at];
      parameters[start + size + at * (size + 1)] = variances[at] + floor[at];
    }
  }
  return { parameters, settings: { centre, floor } };
};
