/** Arithmetic on columns, in their own units. */
import type { Grid } from "../columns/model-column.js";
import { areNumbers, type Field } from "./field.js";

export type Factor =
  /** A number's value, raised to a power. */
  | { readonly field: number; readonly power: number }
  /** An effect for each label. */
  | { readonly field: number; readonly effects: readonly number[]; readonly knots?: undefined }
  /** A broken line through an effect at each knot of a number, and level beyond the ends. */
  | {
      readonly field: number;
      readonly effects: readonly number[];
      readonly knots: readonly number[];
      /** Whether the line gives the logarithm of the factor. */
      readonly exponential?: boolean;
    };

export interface Term {
  readonly coefficient: number;
  readonly factors: readonly Factor[];
}

/** A sum of terms. */
export type Expression = readonly Term[];

export type Evaluate = (points: ArrayLike<number>) => number;

const UNIT_GRID: Grid = { origin: 0, step: 1, slack: 1e-7 };

/** What a number's points count. */
export const gridOf = ({ measure, continuous }: Field): Grid =>
  (!continuous && measure?.grid) || UNIT_GRID;

export const linearTerm = (field: number, coefficient = 1): Term => ({
  coefficient,
  factors: [{ field, power: 1 }],
});

export const constantTerm = (coefficient: number): Term => ({ coefficient, factors: [] });

export const negate = (expression: Expression): Expression =>
  expression.map(({ coefficient, factors }) => ({ coefficient: -coefficient, factors }));

/** The field of a term that is a multiple of one number. */
export function linearField({ factors }: Term): number | undefined {
  const [factor] = factors;
  return factors.length === 1 && "power" in factor && factor.power === 1 ? factor.field : undefined;
}

export const fieldsOf = (expression: Expression): number[] => [
  ...new Set(expression.flatMap(({ factors }) => factors.map(({ field }) => field))),
];

/** Adds up like terms, and drops those that cancel. */
export function simplify(expression: Expression): Expression {
  const terms = new Map<string, Term>();
  for (const { coefficient, factors } of expression) {
    const key = JSON.stringify(factors.toSorted((a, b) => a.field - b.field));
    terms.set(key, { coefficient: coefficient + (terms.get(key)?.coefficient ?? 0), factors });
  }
  return [...terms.values()].filter(({ coefficient }) => coefficient !== 0);
}

export function interpolate(
  knots: ArrayLike<number>,
  effects: ArrayLike<number>,
  value: number,
): number {
  if (value <= knots[0]) return effects[0];
  for (let at = 1; at < knots.length; at++) {
    if (value > knots[at]) continue;
    const share = (value - knots[at - 1]) / (knots[at] - knots[at - 1]);
    return effects[at - 1] + share * (effects[at] - effects[at - 1]);
  }
  return Number.isNaN(value) ? value : effects[knots.length - 1];
}

function compileFactor(factor: Factor, field: Field): Evaluate {
  const { index } = field;
  const { origin, step } = gridOf(field);
  if ("power" in factor) {
    const { power } = factor;
    if (power === 1) return (points) => origin + points[index] * step;
    return (points) => (origin + points[index] * step) ** power;
  }
  // Arrays from a file hold whole numbers and fractions in different forms, which slows every reader.
  const effects = Float64Array.from(factor.effects);
  if (factor.knots) {
    const knots = Float64Array.from(factor.knots);
    const { exponential } = factor;
    // While one parent is summed over, the others stay as they are.
    const last = Float64Array.of(NaN, NaN);
    return (points) => {
      if (points[index] !== last[0]) {
        const line = interpolate(knots, effects, origin + points[index] * step);
        last[0] = points[index];
        last[1] = exponential ? Math.exp(line) : line;
      }
      return last[1];
    };
  }
  // A label that an update added has the middle effect.
  const usual = effects.toSorted()[effects.length >> 1];
  return (points) => (Number.isNaN(points[index]) ? NaN : (effects[points[index] | 0] ?? usual));
}

/** The expression's value as a function of a row's points. It is NaN if one of them is. */
export function compile(expression: Expression, fields: readonly Field[]): Evaluate {
  const byIndex = new Map(fields.map((field) => [field.index, field]));
  const coefficients = expression.map(({ coefficient }) => coefficient);
  const terms = expression.map(({ factors }) =>
    factors.map((factor) => compileFactor(factor, byIndex.get(factor.field) as Field)),
  );
  return (points) => {
    let total = 0;
    for (let term = 0; term < terms.length; term++) {
      let product = coefficients[term];
      for (const factor of terms[term]) product *= factor(points);
      total += product;
    }
    return total;
  };
}

/** Whether what a file holds is an expression over these fields. */
export function isExpression(expression: Expression, fields: readonly Field[]): boolean {
  function isFactor(factor: Factor): boolean {
    const field = fields.find(({ index }) => index === factor.field);
    if (!field) return false;
    if ("power" in factor) return field.states === undefined && Number.isFinite(factor.power);
    const { effects, knots } = factor;
    if (!areNumbers(effects) || effects.length === 0) return false;
    if (!knots) return field.states !== undefined;
    return (
      areNumbers(knots, effects.length) && knots.every((at, i) => i === 0 || at > knots[i - 1])
    );
  }
  return (
    Array.isArray(expression) &&
    expression.every((term) => Number.isFinite(term.coefficient) && term.factors.every(isFactor))
  );
}
