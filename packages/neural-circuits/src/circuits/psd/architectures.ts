/** The circuits that `fitPsd` starts from. */

import { type Circuit, CircuitBuilder, type Variable } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { range } from "@tracta/numerics";
import { kMeans } from "../fitting/k-means.js";
import { columnOf, type Grid, momentsOf, standardize } from "../fitting/rows.js";
import { type PsdBlock, type PsdLayer, psdNode } from "./describe.js";
import type { Vtree } from "./vtree.js";

export const ARCHITECTURES = [
  "deep",
  "shallow",
  "global",
  "local",
  "paired",
  "monotone",
  "mixture",
] as const;

export interface Design {
  readonly architecture: string;
  readonly units: number;
  readonly rank: number;
  readonly product: "product" | "kronecker";
  readonly vtree: Vtree;
  /** Wide kernels near the mean under a signed factor, in place of narrow ones around clusters. */
  readonly wide: boolean;
}

const NARROW_PRECISION = 10;

export function startCircuit(
  design: Design,
  variables: readonly Variable[],
  rows: Grid,
  random: Random,
): Circuit {
  const { architecture, units, rank, vtree, wide } = design;
  const moments = variables.map(({ kind }, column) => {
    const { mean, sd } = momentsOf(columnOf(rows, column));
    return kind === "category"
      ? { mean: 0, sd: 1 }
      : { mean, sd: (kind === "integer" ? Math.hypot(sd, 12 ** -0.5) : sd) || 1 };
  });
  const shifts = moments.map(({ mean }) => mean);
  const scales = moments.map(({ sd }) => sd);
  // These group each variable's kernels for good, so it matters most where the kernels start.
  const grouped = ["local", "paired", "monotone"].includes(architecture);
  const seeds = kMeans(standardize(rows, shifts, scales), units, random, grouped ? 10 : 0);
  const matrix = (
    height: number,
    width: number,
    entry: (row: number, column: number) => number,
  ): number[][] => range(height).map((row) => range(width).map((column) => entry(row, column)));
  const positive = (height: number, width: number): number[][] =>
    matrix(height, width, () => (0.1 + 2 * random.uniform()) / width);
  // Units that stand for the same cluster start out joined, as they are in a mixture.
  const nearIdentity = (height: number, width: number, noise: number): number[][] =>
    matrix(
      height,
      width,
      (row, column) => Number(column % height === row % width) + noise * random.uniform(),
    );
  // Nested kernels of alternating sign start out hollow. Random signs mostly drift into a mixture.
  const factor = (height: number, width: number): number[][] =>
    wide
      ? matrix(
          height,
          width,
          (row, column) => (row === 0 ? (-1) ** column : 0) + 0.1 * random.normal(),
        )
      : nearIdentity(height, width, 0.01);

  function leaf(variable: number, own: readonly Float64Array[] = seeds): PsdLayer {
    const about = variables[variable];
    if (about.kind === "category") {
      const entry = (unit: number, state: number): number =>
        Math.sqrt(about.marginal?.[state] ?? 1 / about.states) *
        (0.5 + random.uniform() + Number(!wide && own[unit][variable] === state));
      return { kind: "table", variable, values: matrix(own.length, about.states, entry) };
    }
    return {
      kind: "kernels",
      variable,
      centres: own.map((seed) =>
        wide ? (grouped ? 0.8 * seed[variable] : 0) + 0.2 * random.normal() : seed[variable],
      ),
      precisions: own.map((_, unit) =>
        wide ? (grouped ? 1.5 : 0.5) * Math.exp((2 * unit + 1) / own.length - 1) : NARROW_PRECISION,
      ),
    };
  }
  function node(child: PsdLayer, weights: number[][]): PsdBlock {
    const block = psdNode([child], weights);
    const pick = (list: number[]): number[] => block.variables.map((variable) => list[variable]);
    return {
      ...block,
      settings: { ...block.settings, shifts: pick(shifts), scales: pick(scales) },
    };
  }
  const builder = new CircuitBuilder(variables);
  const half = Math.ceil(units / 2);

  if (architecture === "deep" || architecture === "shallow" || architecture === "global") {
    const global = architecture === "global";
    const [kind, width] = global
      ? (["kronecker", half] as const)
      : [architecture === "deep" ? design.product : "product", units];
    const inputs = kind === "kronecker" && typeof vtree !== "number" ? width * width : width;
    const below = (tree: Vtree, top = false): PsdLayer => {
      if (typeof tree === "number")
        return global
          ? { kind: "sum", children: [leaf(tree)], weights: nearIdentity(half, units, 0.1) }
          : leaf(tree);
      const product: PsdLayer = { kind, left: below(tree[0]), right: below(tree[1]) };
      if (top || architecture === "shallow") return product;
      const weights =
        kind === "product" ? nearIdentity(width, width, 1 / width) : positive(width, inputs);
      return { kind: "sum", children: [product], weights };
    };
    if (!global)
      return builder.build(builder.input(node(below(vtree, true), factor(rank, inputs))));
    const sums: PsdLayer = {
      kind: "sum",
      children: [below(vtree, true)],
      weights: positive(2, inputs),
    };
    return builder.build(builder.input(node(sums, factor(2, 2))));
  }

  const key = grouped && wide ? random.integer(variables.length) : 0;
  /**
   * Training rarely swaps two kernels, so the two starts pair them differently. The wide one pairs
   * clusters that are near in one variable. The narrow one pairs them from both ends inwards.
   */
  function inPairs(variable: number): Float64Array[] {
    const by = wide ? key : variable;
    const sorted = seeds.toSorted((a, b) => a[by] - b[by]);
    return wide ? sorted : sorted.map((_, at) => sorted[at % 2 ? units - 1 - (at >> 1) : at >> 1]);
  }
  /** A block of nodes over one variable, each with `size` of its kernels. */
  function nodes(variable: number, size: number): number {
    const count = Math.ceil(units / size);
    const ordered = grouped ? inPairs(variable) : seeds;
    const blocks = range(count).map((unit) => {
      const own = range(size).map((at) => ordered[(unit * size + at) % units]);
      return node(leaf(variable, own), size === 1 ? [[1]] : factor(size, size));
    });
    return builder.input({
      ...blocks[0],
      units: count,
      parameters: Float64Array.from(blocks.flatMap(({ parameters }) => [...parameters])),
    });
  }
  if (architecture === "mixture")
    return builder.build(
      builder.sum(
        [builder.product(variables.map((_, variable) => nodes(variable, 1)))],
        range(units).map(() => 1),
      ),
    );
  const width = architecture === "monotone" ? rank : half;
  const mixOf = (child: number): number => {
    const joined = (row: number, column: number): number =>
      Number(row === column) + 0.01 + 0.2 * random.uniform();
    return builder.sum(
      [child],
      (wide ? matrix(width, width, joined) : positive(width, width)).flat(),
    );
  };
  const stray = architecture === "paired" ? 0 : 0.05;
  const shares = matrix(width, units, (row, column) =>
    Math.floor((column * width) / units) === row ? 1 : stray,
  );
  const mixturesOf = (variable: number): number => builder.sum([nodes(variable, 1)], shares.flat());
  // A sum over all pairs of two sides is a sum, over the left's units, of each times a mixture of the right's.
  const below = (tree: Vtree, top = false): number => {
    if (typeof tree === "number")
      return architecture === "local" ? nodes(tree, 2) : mixturesOf(tree);
    const product = builder.product([below(tree[0]), mixOf(below(tree[1]))]);
    return top ? product : mixOf(product);
  };
  return builder.build(builder.sum([below(vtree, true)], positive(1, width).flat()));
}
