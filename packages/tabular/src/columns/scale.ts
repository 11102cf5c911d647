import type { NumberDistribution } from "@tracta/circuits";
import type { Grid, MeasuredColumn } from "./model-column.js";

/** Squares of indexes stay finite. */
const FARTHEST = 1e100;

export const WHOLE_NUMBERS: Grid = { origin: 0, step: 1, slack: 1e-7, decimals: 0 };

export const clamp = (value: number, low: number, high: number): number =>
  Math.min(high, Math.max(low, value));

/** Translates between a column's values and those of its variable, which are called points. */
export class Scale {
  /** Whether points are indexes on the grid. Otherwise they are the values themselves. */
  readonly discrete: boolean;
  readonly grid: Grid | undefined;
  /** The column's units in one unit of the variable. */
  readonly unit: number;
  /** Turns the log-density of a point into the log-probability of its recorded value. */
  readonly logWidth: number;
  readonly #power: number;

  constructor(column: MeasuredColumn, discrete: boolean) {
    this.discrete = discrete;
    this.grid = column.grid ?? (discrete ? WHOLE_NUMBERS : undefined);
    this.unit = discrete && this.grid ? this.grid.step : 1;
    this.logWidth = !discrete && this.grid ? Math.log(this.grid.step) : 0;
    this.#power = 10 ** (this.grid?.decimals ?? NaN);
  }

  /** The nearest point. NaN stays NaN. */
  encode(value: number): number {
    return this.discrete
      ? Math.round(this.#position(value)) + 0
      : clamp(value, -FARTHEST, FARTHEST);
  }

  encodeAll(values: Float64Array): Float64Array {
    const points = new Float64Array(values.length);
    for (let row = 0; row < values.length; row++) points[row] = this.encode(values[row]);
    return points;
  }

  /** The value at a point or between two, unrounded. */
  toUnits(point: number): number {
    return this.discrete && this.grid ? this.grid.origin + point * this.grid.step : point;
  }

  /** The nearest value that the column can hold. */
  decode(point: number): number {
    if (!this.grid) return point;
    const { origin, step } = this.grid;
    const index = Math.round(this.discrete ? point : this.#position(point));
    if (index === 0) return origin;
    const value = clamp(origin + index * step, -Number.MAX_VALUE, Number.MAX_VALUE);
    const scaled = value * this.#power;
    return Math.abs(scaled) < 2 ** 52 ? Math.round(scaled) / this.#power + 0 : value;
  }

  /** Whether a value lies on the grid, or only rounds to it. */
  holds(value: number): boolean {
    return this.from(value) <= this.to(value);
  }

  /** The point that stands for a distribution. */
  centre(distribution: NumberDistribution): number {
    return distribution.mean;
  }

  /** The least point whose value is at least `bound` or, if `strict`, above it. */
  from(bound: number, strict = false): number {
    return this.#edge(bound, strict, 1);
  }

  /** The greatest point whose value is at most `bound` or, if `strict`, below it. */
  to(bound: number, strict = false): number {
    return this.#edge(bound, strict, -1);
  }

  #position(value: number): number {
    const { origin, step } = this.grid as Grid;
    return clamp((value - origin) / step, -FARTHEST, FARTHEST);
  }

  #edge(bound: number, strict: boolean, inwards: 1 | -1): number {
    if (!this.grid || !Number.isFinite(bound)) return bound;
    const position = this.#position(bound);
    const nearest = Math.round(position);
    const onGrid = Math.abs(position - nearest) <= this.grid.slack;
    const excluded = onGrid ? strict : (position - nearest) * inwards > 0;
    const index = nearest + (excluded ? inwards : 0);
    return this.discrete ? index : this.grid.origin + (index - inwards / 2) * this.grid.step;
  }
}
