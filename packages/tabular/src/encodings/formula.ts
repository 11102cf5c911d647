/** A number as an expression of its parents, plus a rest that the circuit holds. */
import type { Distribution, NumberDistribution, Ranges } from "@tracta/circuits";
import { clamp } from "../columns/scale.js";
import type { Case } from "./case.js";
import { certain, image, massOf, momentsNear, type Rise } from "./distributions.js";
import {
  type Coder,
  demand,
  type Encoding,
  EXCEPTION_MASS,
  type Outlook,
  type Wiring,
} from "./encoding.js";
import {
  compile,
  type Expression,
  gridOf,
  isExpression,
  linearField,
  linearTerm,
  negate,
  simplify,
} from "./expression.js";
import type { Field } from "./field.js";
import { append, coarsen, mapRanges } from "./ranges.js";
import { riseOf, type Steps } from "./steps.js";

export interface FormulaSettings {
  readonly centre: Expression;
  /** Without one, the rest counts steps of the grid. With one, it counts `parts` parts of this. */
  readonly unit?: Expression;
  readonly parts?: number;
  /** The only points that the result takes, which are then all that a rest counts. */
  readonly steps?: Steps;
  /** A floor and a cap at which the result's points pile up, as those of `min(x, 900)` do. */
  readonly limits?: readonly [number | null, number | null];
  /** The least and the greatest rest that is no exception. */
  readonly usual?: readonly [number | null, number | null];
  /** Whether many rows have the very same rest, so that a filled row should have a usual one too. */
  readonly tight?: boolean;
  /** Whether the circuit also holds the result, to steer the sampling of unknown parents. */
  readonly guided?: boolean;
}

/** The quantiles of the rest whose solutions for a parent are sought. */
const LEVELS = [0.002, 0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98, 0.998];
const FARTHEST = 2 ** 52;
const FEW_POINTS = 4;
/** This many spans of the usual rests away, their tail has no mass left that a sum would miss. */
const FAR_SPANS = 25;

/** From rests to the points of the result, for one row's parents. */
export interface Line extends Rise {
  readonly offset: number;
  /** 0 if the parents leave only one result, and NaN if they give none. */
  readonly slope: number;
}

function lineThrough(offset: number, slope: number): Line {
  const to = (rest: number): number => Math.floor(offset + slope * rest + 0.5);
  function first(point: number): number {
    const rest = Math.ceil((point - 0.5 - offset) / slope);
    if (to(rest) < point) return rest + 1;
    return to(rest - 1) >= point ? rest - 1 : rest;
  }
  return { offset, slope, to, first };
}

function limited(line: Line, [floor, cap]: NonNullable<FormulaSettings["limits"]>): Line {
  const least = floor ?? -Infinity;
  const most = cap ?? Infinity;
  return {
    ...line,
    to: (rest) => clamp(line.to(rest), least, most),
    first: (point) => (point <= least ? -Infinity : point > most ? Infinity : line.first(point)),
  };
}

/** The number with the most trailing zeros in a range, so that a round share stays one value. */
function roundest(low: number, high: number): number {
  if (!Number.isFinite(low + high)) return clamp(0, low, high);
  for (let unit = 1e15; unit > 1; unit /= 10) {
    const value = Math.round((low + high) / 2 / unit) * unit;
    if (value >= low && value <= high) return value + 0;
  }
  return Math.round((low + high) / 2) + 0;
}

/** Gives the line of each row. The finder tries formulas with it too. */
export function linesOf(
  { centre, unit, parts = 1, steps, limits }: FormulaSettings,
  result: Field,
  parents: readonly Field[],
): (points: ArrayLike<number>) => Line {
  const { origin, step } = gridOf(result);
  const centreAt = compile(centre, parents);
  const unitAt = unit && compile(unit, parents);
  const rise = steps && riseOf(steps, result);
  const lineAt = (points: ArrayLike<number>): Line => {
    const offset = (centreAt(points) - origin) / step;
    if (!(Math.abs(offset) < FARTHEST)) return lineThrough(NaN, NaN);
    if (unitAt) return lineThrough(offset, Math.abs(unitAt(points)) / step / parts);
    // A hair's breadth keeps the rounding of halves from depending on the noise of arithmetic.
    const base = Math.round(offset + 1e-6);
    if (!rise) return lineThrough(base, 1);
    const from = rise.first(base);
    const to = (rest: number): number => rise.to(from + rest);
    return { offset: base, slope: 1, to, first: (point) => rise.first(point) - from };
  };
  return limits ? (points) => limited(lineAt(points), limits) : lineAt;
}

/** The rest that stands for a result in training, or NaN if there is none. */
export function restOf(line: Line, point: number): number {
  if (!(line.slope > 0)) return NaN;
  const low = line.first(point);
  const high = line.first(point + 1) - 1;
  if (low === high) return low + 0;
  return low < high ? roundest(low, high) : NaN;
}

/** Whether the expression's value lies on the result's grid, whatever the parents are. */
function staysOnGrid(centre: Expression, result: Field, parents: readonly Field[]): boolean {
  const { origin, step } = gridOf(result);
  const isWhole = (value: number): boolean => Math.abs(value - Math.round(value)) < 1e-6;
  let start = -origin;
  for (const term of centre) {
    const parent = parents.find(({ index }) => index === linearField(term));
    if (term.factors.length === 0) start += term.coefficient;
    else if (!parent || !isWhole((term.coefficient * gridOf(parent).step) / step)) return false;
    else start += term.coefficient * gridOf(parent).origin;
  }
  return isWhole(start / step);
}

/** The least whole number from `low` to `high` that passes a test which all later ones pass. */
function firstPassing(low: number, high: number, passes: (point: number) => boolean): number {
  let from = low;
  for (let to = high; from < to; ) {
    const middle = Math.floor((from + to) / 2);
    if (passes(middle)) to = middle;
    else from = middle + 1;
  }
  return from;
}

class Formula implements Coder<FormulaSettings> {
  readonly needsParents = true;
  readonly outputs: Coder["outputs"];
  readonly ties: Coder["ties"];
  readonly #settings: FormulaSettings;
  readonly #result: Field;
  readonly #parents: readonly Field[];
  readonly #rest: number;
  readonly #lineAt: (points: ArrayLike<number>) => Line;

  constructor(settings: FormulaSettings, { inputs, parents, firstOutput }: Wiring) {
    const { centre, unit, parts = 1, usual = [], limits = [], guided } = settings;
    demand(inputs.length === 1 && inputs[0].states === undefined && parts >= 1 && parts < Infinity);
    demand(isExpression(centre, parents) && (unit === undefined || isExpression(unit, parents)));
    demand([...usual, ...limits].every((end) => end === null || Number.isFinite(end)));
    this.ties = settings.tight ? "always" : settings.usual ? undefined : "never";
    this.#settings = settings;
    this.#result = inputs[0];
    this.#parents = parents;
    this.#rest = firstOutput;
    this.#lineAt = linesOf(settings, inputs[0], parents);
    this.outputs = [
      { role: "rest", ranged: true },
      ...(guided ? [{ role: "guide", ranged: true }] : []),
    ];
  }

  encode(row: Float64Array): boolean {
    const point = row[this.#result.index];
    if (this.#settings.guided) row[this.#rest + 1] = point;
    const line = this.#lineAt(row);
    if (Number.isNaN(point + line.slope)) return true;
    if (line.slope === 0) return line.to(0) === point;
    const rest = restOf(line, point);
    const [least, most] = this.#settings.usual ?? [];
    if (!(rest >= (least ?? -Infinity) && rest <= (most ?? Infinity))) return false;
    row[this.#rest] = rest;
    return true;
  }

  decode(row: Float64Array): void {
    const point = this.#lineAt(row).to(row[this.#rest]);
    row[this.#result.index] = Number.isFinite(point) ? point : 0;
  }

  /** Such a rest is one exception, however large. The circuit's tail would weigh it by its size. */
  #isFar(rest: number): boolean {
    const [least, most] = this.#settings.usual ?? [];
    if (typeof least !== "number" || typeof most !== "number") return false;
    return Math.max(least - rest, rest - most) > FAR_SPANS * (most - least + 1);
  }

  explain(known: Case, { lenient }: { lenient: boolean }): Case[] {
    const { index } = this.#result;
    if (!known.has(index)) return [known];
    const line = this.#lineAt(known.points);
    if (line.slope > 0) {
      const first = known.isPoint(index) ? line.first(known.points[index]) : NaN;
      const isFar = this.#isFar(first);
      const isOne = Math.abs(first) < FARTHEST && line.first(known.points[index] + 1) === first + 1;
      if (isOne && !isFar) return known.fix(this.#rest, first + 0) ? [known] : [];
      const rests = mapRanges(known.rangesOf(index), line.first);
      if (rests.length > 0 && !isFar) return known.restrict(this.#rest, rests) ? [known] : [];
    } else {
      const weight = known.weightAt(index, line.to(0) || 0);
      if (weight > 0) return known.weigh(weight) ? [known] : [];
    }
    return lenient && known.weigh(EXCEPTION_MASS) ? [known] : [];
  }

  distribution(_: number, known: Case, of: (output: number) => Distribution): Distribution {
    if (this.#settings.guided && this.#parents.some(({ index }) => !known.isPoint(index)))
      return of(this.#rest + 1);
    const line = this.#lineAt(known.points);
    if (!(line.slope > 0)) return certain(this.#result, line.to(0) || 0);
    const rest = of(this.#rest) as NumberDistribution;
    const { unit, steps, limits } = this.#settings;
    if (steps || limits) return image(rest, line);
    const result: NumberDistribution = image(rest, line, () => {
      const mean = line.offset + line.slope * rest.mean;
      const variance = line.slope ** 2 * rest.variance;
      // Rounding moves the moments only of a result that spreads over few points.
      return unit && variance < FEW_POINTS ? momentsNear(result, mean) : { mean, variance };
    });
    return result;
  }

  guide(known: Case): void {
    const { index } = this.#result;
    if (this.#settings.guided && known.has(index))
      known.restrict(this.#rest + 1, known.rangesOf(index));
  }

  foresee(known: Case, parent: number, first: Distribution): Outlook {
    const rest = first as NumberDistribution;
    const { index } = this.#result;
    // An outlook only steers the draws, so it can do without the fine steps of a rough value.
    const results = coarsen(known.rangesOf(index), 10);
    const points = known.points.slice();
    const lineAt = (point: number): Line => {
      points[parent] = point;
      return this.#lineAt(points);
    };
    function likelihood(point: number): number {
      const line = lineAt(point);
      if (line.slope > 0) return massOf(rest, mapRanges(results, line.first));
      return known.weightAt(index, line.to(0) || 0);
    }

    const field = this.#parents.find((own) => own.index === parent) as Field;
    const range = field.measure?.range;
    if (!range || !known.isPoint(index)) return { likelihood, edges: [] };
    const { origin, step } = gridOf(field);
    const [least, most] = range.map((end) => Math.round((end - origin) / step));
    const wanted = known.points[index];
    const edges: number[] = [];
    for (const value of new Set(LEVELS.map(rest.quantile))) {
      const resultAt = (point: number): number => lineAt(point).to(value);
      const sign = Math.sign(resultAt(most) - resultAt(least));
      const past = (point: number): number => sign * (resultAt(point) - wanted);
      const span = most - least;
      const low = past(least) < 0 ? least : least - span;
      const high = past(most) > 0 ? most : most + span;
      const from = firstPassing(low, high, (point) => past(point) >= 0);
      const to =
        past(from + 1) > 0 ? from + 1 : firstPassing(from, high, (point) => past(point) > 0);
      edges.push(from - 1, to - 1);
    }
    return { likelihood, edges };
  }

  compare(difference: Expression, signs: readonly number[]): Ranges | undefined {
    const { centre, unit, steps, limits } = this.#settings;
    const own = [linearTerm(this.#result.index), ...negate(centre)];
    const direction = [1, -1].find(
      (sign) => simplify([...difference, ...(sign > 0 ? negate(own) : own)]).length === 0,
    );
    if (direction === undefined || unit || limits) return undefined;
    const [below, equal, above] = [-1, 0, 1].map((sign) => signs.includes(sign * direction));
    if (steps && equal !== above) return undefined;
    if (below !== above && !staysOnGrid(centre, this.#result, this.#parents)) return undefined;
    const ranges: Ranges[number][] = [];
    append(ranges, -Infinity, -1, Number(below));
    append(ranges, 0, 0, Number(equal));
    append(ranges, 1, Infinity, Number(above));
    return ranges;
  }
}

export const formula: Encoding<FormulaSettings> = {
  bind: (settings, wiring) => new Formula(settings, wiring),
};
