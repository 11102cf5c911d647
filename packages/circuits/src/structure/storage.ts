/** How a circuit is stored inside a model file. `docs/model-file.md` gives the format. */
import type { ModelFile } from "@tracta/core";
import {
  type Block,
  type Circuit,
  gatherValues,
  type LeafSettings,
  type Variable,
  valuesOf,
} from "./circuit.js";
import { pack, unpack } from "./packing.js";
import { checkCircuit, invalidCircuit } from "./validate.js";

/** A circuit's share of a model file. */
export type StoredCircuit = Pick<ModelFile, "meta" | "arrays">;

interface CircuitMeta {
  readonly variables: readonly Variable[];
  /** The distinct pairs of family and settings. */
  readonly leaves: readonly { family: string; settings?: LeafSettings }[];
}

const PRODUCT = -1;
const SUM = -2;

/** Moves the numbers that fit into bytes there, and leaves the others in `circuit.values`. */
function packValues({ variables, blocks }: Circuit): StoredCircuit["arrays"] {
  const parts = blocks.map((block) => {
    const values = valuesOf(block);
    return values && pack(block, values);
  });
  const sizes = Int32Array.from(parts, (part) => part?.length ?? 0);
  const packed = new Uint8Array(sizes.reduce((total, size) => total + size, 0));
  let end = 0;
  for (const part of parts) {
    packed.set(part ?? [], end);
    end += part?.length ?? 0;
  }
  return {
    "circuit.values": gatherValues({ variables, blocks: blocks.filter((_, at) => !parts[at]) }),
    "circuit.packedSizes": sizes,
    "circuit.packed": packed,
  };
}

/**
 * Lays a circuit out for saving, as the arrays `circuit.graph` and `circuit.values`.
 *
 * @param options - With `packed`, two more arrays hold the numbers that `narrowCircuit` has rounded.
 */
export function storeCircuit(
  circuit: Circuit,
  { packed = false }: { packed?: boolean } = {},
): StoredCircuit {
  const leaves = new Map<string, number>();
  const graph: number[] = [];
  for (const block of circuit.blocks) {
    let tag = block.kind === "sum" ? SUM : PRODUCT;
    if (block.kind === "input") {
      const key = JSON.stringify({ family: block.family, settings: block.settings });
      tag = leaves.get(key) ?? leaves.size;
      leaves.set(key, tag);
    }
    const links = block.kind === "input" ? block.variables : block.children;
    graph.push(tag, block.units, valuesOf(block)?.length ?? 0, links.length);
    for (const link of links) graph.push(link);
  }
  const meta: CircuitMeta = {
    variables: circuit.variables,
    leaves: Array.from(leaves.keys(), (key) => JSON.parse(key)),
  };
  const arrays = {
    "circuit.graph": Int32Array.from(graph),
    ...(packed ? packValues(circuit) : { "circuit.values": gatherValues(circuit) }),
  };
  return { meta, arrays };
}

/** Reads back and checks what {@link storeCircuit} gave. The input need not be trusted. */
export function restoreCircuit({ meta, arrays }: StoredCircuit): Circuit {
  const { variables, leaves } = (meta ?? {}) as CircuitMeta;
  const { "circuit.graph": graph, "circuit.values": values } = arrays;
  const {
    "circuit.packedSizes": sizes = new Int32Array(),
    "circuit.packed": packed = new Uint8Array(),
  } = arrays;
  const complete =
    sizes instanceof Int32Array &&
    packed instanceof Uint8Array &&
    Array.isArray(variables) &&
    variables.every(Boolean) &&
    Array.isArray(leaves) &&
    graph instanceof Int32Array &&
    values instanceof Float64Array;
  if (!complete) throw invalidCircuit("a part of it is missing");

  const blocks: Block[] = [];
  let used = 0;
  let usedBytes = 0;
  for (let at = 0; at < graph.length; ) {
    const [tag, units, valueCount, linkCount] = graph.subarray(at, at + 4);
    const end = at + 4 + linkCount;
    const size = sizes[blocks.length] ?? 0;
    const isStored =
      size > 0 ? usedBytes + size <= packed.length : used + valueCount <= values.length;
    if (!(linkCount >= 0 && end <= graph.length && valueCount >= 0 && isStored))
      throw invalidCircuit(`block ${blocks.length} declares more than is stored`);
    const links = Array.from(graph.subarray(at + 4, end));
    const blockWith = (own: Float64Array): Block => {
      if (tag === PRODUCT) return { kind: "product", children: links, units };
      if (tag === SUM) return { kind: "sum", children: links, units, weights: own };
      if (typeof leaves[tag]?.family !== "string")
        throw invalidCircuit(`block ${blocks.length} is of an unknown kind`);
      const { family, settings } = leaves[tag];
      return {
        kind: "input",
        family,
        variables: links,
        units,
        parameters: own,
        ...(settings && { settings }),
      };
    };
    const own =
      size > 0
        ? unpack(blockWith(values), valueCount, packed.subarray(usedBytes, usedBytes + size))
        : values.subarray(used, used + valueCount);
    if (!own) throw invalidCircuit(`the packed numbers of block ${blocks.length} are malformed`);
    blocks.push(blockWith(own));
    at = end;
    if (size > 0) usedBytes += size;
    else used += valueCount;
  }
  const circuit = { variables, blocks };
  checkCircuit(circuit);
  return circuit;
}
