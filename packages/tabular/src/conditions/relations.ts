/** One column against others: `leave>=arrive`, `total=fare+tip`. */

import type { Ranges } from "@tracta/circuits";
import { quote, TractaError } from "@tracta/core";
import type { LabelledColumn, ModelColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import {
  compile,
  type Expression,
  fieldsOf,
  linearField,
  linearTerm,
  negate,
  type Term,
} from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { FieldGraph, Link } from "../encodings/graph.js";
import { between, complement } from "../encodings/ranges.js";
import type { Test } from "./split.js";

/** The signs of the left side less the right side at which each comparison holds. */
export const SIGNS_OF: Readonly<Record<string, readonly number[]>> = {
  "=": [0],
  "!=": [-1, 1],
  ">=": [0, 1],
  ">": [1],
  "<=": [-1, 0],
  "<": [-1],
};

const LONGEST_EXPRESSION = 2000;

/** Reads sums and products of columns and numbers. Undefined if it is none, or names no column. */
export function readExpression(
  text: string,
  columns: readonly ModelColumn[],
): Expression | undefined {
  if (text.length > LONGEST_EXPRESSION) return undefined;
  const terms: Term[] = [];
  let rest = text.normalize().trim();
  if (!/^[-+]/.test(rest) || columns.some(({ name }) => name === rest)) rest = `+${rest}`;
  while (rest !== "") {
    const [sign] = rest;
    rest = rest.slice(1).trim();
    if (sign === "+" || sign === "-")
      terms.push({ coefficient: sign === "+" ? 1 : -1, factors: [] });
    const { coefficient, factors } = terms.pop() as Term;
    const power = sign === "/" ? -1 : 1;

    // A name may itself hold a sign, so the longest that ends before a sign is taken.
    const endsWell = (length: number): boolean => /^\s*([-+*/]|$)/.test(rest.slice(length));
    const fitting = [...columns.keys()].filter(
      (at) => rest.startsWith(columns[at].name) && endsWell(columns[at].name.length),
    );
    const [field] = fitting.sort((a, b) => columns[b].name.length - columns[a].name.length);
    const spelt = columns[field]?.name ?? /^\d+(\.\d+)?/.exec(rest)?.[0];
    if (!spelt || !endsWell(spelt.length)) return undefined;
    rest = rest.slice(spelt.length).trim();
    terms.push(
      field === undefined
        ? { coefficient: coefficient * Number(spelt) ** power, factors }
        : { coefficient, factors: [...factors, { field, power }] },
    );
  }
  return fieldsOf(terms).length > 0 ? terms : undefined;
}

/** Refuses a comparison of things that cannot be compared. */
export function checkRelation(
  columns: readonly ModelColumn[],
  left: number,
  sign: string,
  right: Expression,
): void {
  const others = fieldsOf(right).map((at) => columns[at]);
  const own = columns[left];
  const refuse = (problem: string): never => {
    throw new TractaError("invalid-data", `Column ${quote(own.name)} ${problem}.`);
  };
  if (others.includes(own)) refuse("stands on both sides of a comparison. Name it once");
  const single =
    right.length === 1 && right[0].coefficient === 1 && linearField(right[0]) !== undefined;
  if ([own, ...others].some(({ kind }) => kind === "category")) {
    const alike = single && own.kind === "category" && others[0].kind === "category";
    if (!alike || (sign !== "=" && sign !== "!="))
      refuse(
        `cannot be compared so with ${quote(others[0].name)}. Labels only equal or differ from the labels of one other column`,
      );
  } else if ([own, ...others].some(({ kind }) => kind === "date")) {
    if (!single || own.kind !== others[0].kind)
      refuse(
        `cannot be compared so with ${quote(others[0].name)}. Compare a date with one other date`,
      );
  }
}

/** What a relation needs to know of a model's layout. */
export interface FieldLayout {
  readonly columns: FieldGraph["columns"];
  readonly fields: readonly Field[];
  readonly links: readonly Link[];
  readonly scales: readonly (Scale | undefined)[];
}

function labelRelation(
  { columns }: FieldLayout,
  field: number,
  parent: number,
  same: boolean,
): Test {
  const states = new Map(
    (columns[field] as LabelledColumn).labels.map((label, state) => [label, state]),
  );
  const { labels } = columns[parent] as LabelledColumn;
  function rangesAt(points: readonly number[]): Ranges {
    const state = states.get(labels[points[parent]]) ?? NaN;
    return same ? between(state, state) : complement(between(state, state));
  }
  return { field, parents: [parent], rangesAt };
}

/** The test of a comparison. Where an encoding holds the difference itself, it is a test of that. */
export function relationTest(
  layout: FieldLayout,
  field: number,
  sign: string,
  right: Expression,
): Test {
  checkRelation(layout.columns, field, sign, right);
  const parents = fieldsOf(right);
  const scale = layout.scales[field] as Scale | undefined;
  if (!scale) return labelRelation(layout, field, parents[0], sign === "=");
  if (parents.some((parent) => layout.fields[parent].continuous)) {
    throw new TractaError(
      "unsupported",
      "This model's numbers lie on no grid, so its columns cannot be compared. Fit it with the default learner and leaves.",
    );
  }

  const difference = [linearTerm(field), ...negate(right)];
  for (const { coder, outputs } of layout.links) {
    const ranges = coder.compare?.(difference, SIGNS_OF[sign]);
    if (ranges) return { field: outputs[0], ranges };
  }
  const valueAt = compile(right, layout.fields);
  function rangesAt(points: readonly number[]): Ranges {
    const value = valueAt(points);
    if (!scale || !Number.isFinite(value)) return [];
    if (sign[0] === ">") return between(scale.from(value, sign === ">"), Infinity);
    if (sign[0] === "<") return between(-Infinity, scale.to(value, sign === "<"));
    // A result is recorded to its column's precision, so it equals whatever rounds to it.
    const point = scale.encode(value + 1e-6 * scale.unit);
    return sign === "=" ? between(point, point) : complement(between(point, point));
  }
  return { field, parents, rangesAt };
}
