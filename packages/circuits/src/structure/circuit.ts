/** A variable with the states 0, 1, ..., `states` - 1. */
export interface CategoryVariable {
  readonly kind: "category";
  readonly states: number;
  /** The positive probability of each state, which smoothing pulls towards. Uniform if absent. */
  readonly marginal?: readonly number[];
}

/** A number. An integer has mass at each value; a real has a density. */
export interface NumberVariable {
  readonly kind: "integer" | "real";
  /** The basis that all `histogram` leaves of this variable share. */
  readonly bins?: Bins;
}

export type Variable = CategoryVariable | NumberVariable;

/**
 * Cuts the number line into a lower tail, flat bins and an upper tail. An integer k stands for
 * the stretch from k - 1/2 to k + 1/2, so a bin of width 1 is an atom.
 */
export interface Bins {
  /** The ascending bounds of the flat bins. */
  readonly edges: readonly number[];
  /** The distance over which the lower and the upper tail each decay by a factor of e. */
  readonly tailScales: readonly [number, number];
  /** The positive probability of the lower tail, each bin and the upper tail. */
  readonly marginal: readonly number[];
  /**
   * Integers that are commoner than their neighbours, ascending, each with its share of its bin.
   * The rest of a bin is spread evenly over its other integers.
   */
  readonly heaps?: { readonly points: readonly number[]; readonly shares: readonly number[] };
}

/** Fixed numbers that a leaf family needs beside its parameters. */
export type LeafSettings = Readonly<Record<string, number | readonly number[]>>;

/** `units` distributions of one family over the same variables. */
export interface InputBlock {
  readonly kind: "input";
  /** The name of a leaf family in the registry. */
  readonly family: string;
  readonly variables: readonly number[];
  readonly units: number;
  /** Laid out as the family documents. */
  readonly parameters: Float64Array;
  readonly settings?: LeafSettings;
}

/** Unit i is the product of unit i of every child. */
export interface ProductBlock {
  readonly kind: "product";
  readonly children: readonly number[];
  readonly units: number;
}

/** Each unit is a mixture of all units of all children. */
export interface SumBlock {
  readonly kind: "sum";
  readonly children: readonly number[];
  readonly units: number;
  /** One row per unit, summing to 1, with one weight for each unit of each child in turn. */
  readonly weights: Float64Array;
}

export type Block = InputBlock | ProductBlock | SumBlock;

/**
 * A probabilistic circuit as plain data, never changed once built. Children are indexes of
 * earlier blocks. The last block is the root and has one unit.
 */
export interface Circuit {
  readonly variables: readonly Variable[];
  readonly blocks: readonly Block[];
}

export function childrenOf(block: Block): readonly number[] {
  return block.kind === "input" ? [] : block.children;
}

/** The learned numbers of a block. */
export function valuesOf(block: Block): Float64Array | undefined {
  if (block.kind === "product") return undefined;
  return block.kind === "sum" ? block.weights : block.parameters;
}

/** How many weights and leaf parameters a circuit stores. */
export function countParameters(circuit: Circuit): number {
  return circuit.blocks.reduce((count, block) => count + (valuesOf(block)?.length ?? 0), 0);
}

/** The same circuit with other learned numbers, laid end to end in block order. */
export function withValues(circuit: Circuit, values: Float64Array): Circuit {
  let end = 0;
  const blocks = circuit.blocks.map((block): Block => {
    if (block.kind === "product") return block;
    const start = end;
    end += valuesOf(block)?.length ?? 0;
    const own = values.subarray(start, end);
    return block.kind === "sum" ? { ...block, weights: own } : { ...block, parameters: own };
  });
  return { variables: circuit.variables, blocks };
}

/** All learned numbers of a circuit, end to end in block order. */
export function gatherValues(circuit: Circuit): Float64Array {
  const values = new Float64Array(countParameters(circuit));
  let end = 0;
  for (const block of circuit.blocks) {
    const own = valuesOf(block);
    if (own) values.set(own, end);
    end += own?.length ?? 0;
  }
  return values;
}
