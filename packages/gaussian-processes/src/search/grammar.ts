/** The kernels one step away from another. They inherit its numbers. */
import { Fingerprint } from "@tracta/core";
import {
  canonical,
  type Expression,
  type Leaf,
  type Library,
  leavesOf,
  mapLeaves,
  shapeOf,
} from "../kernels/expression.js";

export const baseLeaves = (library: Library, columns: number): Leaf[] =>
  Object.entries(library).flatMap(([name, { parameters }]) =>
    Array.from({ length: columns }, (_, column) => ({
      name,
      column,
      variance: Number.NaN,
      values: parameters.map(() => Number.NaN),
    })),
  );

export function neighbours(
  parent: Expression,
  bases: readonly Leaf[],
  swaps: boolean,
): Expression[] {
  const grown = bases.flatMap((base): Expression[] => [
    { operator: "+", operands: [parent, base] },
    { operator: "*", operands: [parent, { ...base, variance: 1 }] },
  ]);
  const swapped = (swaps ? leavesOf(parent) : []).flatMap(({ variance }, at) =>
    bases.map((base) =>
      mapLeaves(parent, (leaf, index) => (index === at ? { ...base, variance } : leaf)),
    ),
  );
  return [...grown, ...swapped]
    .map(canonical)
    .filter((child) => shapeOf(child) !== shapeOf(parent));
}

/** A candidate's starts follow from its shape, and so not from the order or the kind of the search. */
export function seedOf(expression: Expression, seed: number): number {
  const codes = Array.from(shapeOf(expression), (character) => character.charCodeAt(0));
  return new Fingerprint(seed).add(codes).low;
}
