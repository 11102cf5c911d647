/** Where parameters start, and what is believed of them. The `published` priors are those of Kim and Teh. */
import type { Random } from "@tracta/core";
import type { KernelParameter } from "../kernels/contract.js";
import { type Expression, type Library, mapLeaves } from "../kernels/expression.js";
import type { Problem } from "./problem.js";

export type Priors = "weak" | "published" | "none";

/** The logarithms of the shortest and the longest period that random starts try. */
function periodRange(column: Float64Array): [number, number] {
  const range = column.reduce((a, b) => Math.max(a, b)) - column.reduce((a, b) => Math.min(a, b));
  return [Math.log((10 * range) / column.length), Math.log(range / 5)];
}

export interface Hints {
  /** By column, a period to start from. */
  readonly periods?: readonly (number | undefined)[];
  /** For a new summand: about what is left to explain. */
  readonly variance?: number;
}

/** Draws the numbers that are missing. Those of a parent kernel stay. */
export function drawStart(
  expression: Expression,
  { points }: Problem,
  library: Library,
  random: Random,
  hints: Hints = {},
): Expression {
  const near = (centre: number): number => centre * Math.exp(random.normal() / 2);
  function draw({ role }: KernelParameter, column: number): number {
    if (role === "place") return random.normal();
    // Every other length is short, as a long one rarely finds its way down to a fast variation.
    if (role !== "period") return near(role === "length" && random.integer(2) ? 0.2 : 1);
    const [shortest, longest] = periodRange(points[column]);
    const inwards = Math.abs(random.normal()) / 2;
    return (
      hints.periods?.[column] ??
      Math.exp(random.integer(2) ? shortest + inwards : longest - inwards)
    );
  }
  return mapLeaves(expression, (leaf) => {
    const { parameters, stationary } = library[leaf.name];
    const values = leaf.values.map((value, at) =>
      Number.isNaN(value) ? draw(parameters[at], leaf.column) : value,
    );
    if (!Number.isNaN(leaf.variance)) return { ...leaf, values };
    return {
      ...leaf,
      values,
      variance: stationary ? near(hints.variance ?? 0.1) : Math.exp(-Math.abs(random.normal())),
    };
  });
}

/** The log-density and its slope, at the logarithm of a positive parameter or at a place. */
export type Prior = (value: number) => [number, number];

const normal =
  (mean: number, variance: number): Prior =>
  (value) => [-((value - mean) ** 2) / (2 * variance), (mean - value) / variance];
const flat: Prior = () => [0, 0];
const student: Prior = (value) => [
  -2.5 * Math.log1p(value ** 2 / 4),
  (-5 * value) / (4 + value ** 2),
];

export function priorOf(
  priors: Priors,
  role: KernelParameter["role"] | "noise" | "variance",
  start: number,
  column: Float64Array,
): Prior {
  if (priors === "none") return flat;
  // These only keep parameters from running off where the data say nothing.
  if (priors === "weak")
    return role === "period"
      ? flat
      : normal(role === "noise" ? -3 : 0, role === "shape" ? 2 : role === "length" ? 4 : 25);
  if (role !== "period")
    return {
      noise: normal(0, 0.2),
      length: normal(0, 0.01),
      shape: student,
      place: flat,
      variance: flat,
    }[role];
  const [shortest, longest] = periodRange(column);
  return start < (shortest + longest) / 2 ? normal(shortest - 0.5, 0.25) : normal(longest - 2, 0.5);
}
