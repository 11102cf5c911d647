import type { BoundLeaf } from "../leaves/derived.js";
import { type Circuit, childrenOf } from "../structure/circuit.js";

/** The operations of a plan. */
export const Step = {
  /** Looks up one row of `cells` x `units` parameters by a variable's code; 1 if it is missing. */
  table: 0,
  /** Takes the values that come with the shard. */
  supplied: 1,
  /** Multiplies its children unit by unit. */
  product: 2,
  /** Multiplies its children's units, end to end, by `units` x `inputs` parameters. */
  sum: 3,
} as const;

/**
 * A circuit as flat arrays, with one step per block. Children come before their parents, and the
 * last step is the root, of one unit. A plan can be sent to another thread or machine as it is.
 */
export interface Plan {
  readonly variables: number;
  /** Each step's operation, from {@link Step}. */
  readonly steps: Uint8Array;
  readonly units: Int32Array;
  /** The variable of each table step; -1 for other steps. */
  readonly columns: Int32Array;
  /** Step s has the children `children[childStarts[s]]` up to `childStarts[s + 1]`. */
  readonly childStarts: Int32Array;
  readonly children: Int32Array;
  /** Step s has the parameters from `offsets[s]` up to `offsets[s + 1]`. */
  readonly offsets: Int32Array;
}

type Leaves = readonly (BoundLeaf | undefined)[];

export function makePlan({ blocks, variables }: Circuit, leaves: Leaves): Plan {
  const steps = new Uint8Array(blocks.length);
  const columns = new Int32Array(blocks.length).fill(-1);
  const childStarts = new Int32Array(blocks.length + 1);
  const offsets = new Int32Array(blocks.length + 1);
  for (const [index, block] of blocks.entries()) {
    const table = leaves[index]?.leaf.table;
    if (block.kind !== "input") steps[index] = Step[block.kind];
    else if (table) [steps[index], columns[index]] = [Step.table, block.variables[0]];
    else steps[index] = Step.supplied;
    childStarts[index + 1] = childStarts[index] + childrenOf(block).length;
    offsets[index + 1] =
      offsets[index] + ((block.kind === "sum" ? block.weights : table)?.length ?? 0);
  }
  const units = Int32Array.from(blocks, (block) => block.units);
  const children = Int32Array.from(blocks.flatMap(childrenOf));
  return { variables: variables.length, steps, units, columns, childStarts, children, offsets };
}

/** Writes the weights and tables of a circuit where its plan expects them. */
export function gatherParameters(
  { blocks }: Circuit,
  leaves: Leaves,
  { offsets }: Plan,
  out: Float64Array,
): void {
  for (let index = 0; index < blocks.length; index++) {
    const block = blocks[index];
    const own = block.kind === "sum" ? block.weights : leaves[index]?.leaf.table;
    if (own) out.set(own, offsets[index]);
  }
}
