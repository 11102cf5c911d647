/** A PSD node as a tree of layers over one vector of parameters, and its form in an input block. */

import type { InputBlock, Variable } from "@tracta/circuits";
import { checkStored } from "@tracta/core";
import { isCount } from "../../files.js";

export const Kind = { kernels: 0, table: 1, sum: 2, product: 3, kronecker: 4 } as const;

/** Layers hold a matrix of the square of their width. */
export const MOST_WIDTH = 1024;
const MOST_CELLS = 2 ** 24;

export interface Layer {
  readonly kind: number;
  readonly width: number;
  /** A leaf's position among the variables, or else the first child. */
  readonly left: number;
  readonly right: number;
  /**
   * Where its parameters begin. Kernels: their centres, then the logs of their precisions, both in
   * standard units. A table: by state, then unit. A sum: by unit, then input.
   */
  readonly offset: number;
}

/** Children come first. The node's value is the squared length of the last layer, which is a sum. */
export interface Layout {
  readonly layers: readonly Layer[];
  readonly variables: readonly Variable[];
  /** By position, a value in standard units is (value - shift) / scale. */
  readonly shifts: readonly number[];
  readonly scales: readonly number[];
  /** The parameters of one unit of the block. */
  readonly size: number;
}

export function readLayout(
  { settings, units, parameters }: InputBlock,
  variables: readonly Variable[],
): Layout {
  const { layers: codes, shifts, scales } = (settings ?? {}) as Record<string, readonly number[]>;
  checkStored(
    [codes, shifts, scales].every((list) => Array.isArray(list) && list.every(Number.isFinite)) &&
      [shifts, scales].every(({ length }) => length === variables.length) &&
      scales.every((scale) => scale > 0),
    "a PSD node needs its layers, and a shift and a scale for each variable",
  );
  const layers: Layer[] = [];
  const open = new Set<number>();
  const covered = new Set<number>();
  let size = 0;
  let cells = 0;
  for (let at = 0; at < codes.length; at += 4) {
    const [kind, width, left, right] = codes.slice(at, at + 4);
    const variable = variables[left];
    const first = layers[left]?.width;
    const second = layers[right]?.width;
    let fits = isCount(kind, 0, 4) && isCount(width, 1, MOST_WIDTH);
    layers.push({ kind, width, left, right, offset: size });
    if (kind <= Kind.table) {
      fits &&=
        Boolean(variable) &&
        !covered.has(left) &&
        (kind === Kind.table) === (variable.kind === "category");
      covered.add(left);
      size += width * (variable?.kind === "category" ? variable.states : 2);
    } else if (kind === Kind.sum) {
      fits &&= open.delete(left);
      size += width * first;
    } else {
      const sized =
        kind === Kind.product ? first === width && second === width : first * second === width;
      fits &&= sized && open.delete(left) && open.delete(right);
    }
    cells += width * width;
    checkStored(
      fits,
      `layer ${at / 4} of a PSD node does not suit its inputs, or is wider than ${MOST_WIDTH}`,
    );
    open.add(at / 4);
  }
  checkStored(
    open.size === 1 && covered.size === variables.length && layers.at(-1)?.kind === Kind.sum,
    "a PSD node must be one tree over all its variables",
  );
  checkStored(parameters.length === size * units, `a PSD node needs ${size * units} parameters`);
  checkStored(
    cells * units <= MOST_CELLS,
    `the squared widths of a PSD node's layers pass ${MOST_CELLS}`,
  );
  return { layers, variables, shifts, scales, size };
}
