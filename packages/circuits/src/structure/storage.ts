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

/** Lays a circuit out for saving, as the arrays `circuit.graph` and `circuit.values`. */
export function storeCircuit(circuit: Circuit): StoredCircuit {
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
    "circuit.values": gatherValues(circuit),
  };
  return { meta, arrays };
}

/** Reads back and checks what {@link storeCircuit} gave. The input need not be trusted. */
export function restoreCircuit({ meta, arrays }: StoredCircuit): Circuit {
  const { variables, leaves } = (meta ?? {}) as CircuitMeta;
  const { "circuit.graph": graph, "circuit.values": values } = arrays;
  const complete =
    Array.isArray(variables) &&
    variables.every(Boolean) &&
    Array.isArray(leaves) &&
    graph instanceof Int32Array &&
    values instanceof Float64Array;
  if (!complete) throw invalidCircuit("a part of it is missing");

  const blocks: Block[] = [];
  let used = 0;
  for (let at = 0; at < graph.length; ) {
    const [tag, units, valueCount, linkCount] = graph.subarray(at, at + 4);
    const end = at + 4 + linkCount;
    if (
      !(
        linkCount >= 0 &&
        end <= graph.length &&
        valueCount >= 0 &&
        used + valueCount <= values.length
      )
    ) {
      throw invalidCircuit(`block ${blocks.length} declares more than is stored`);
    }
    const links = Array.from(graph.subarray(at + 4, end));
    const own = values.subarray(used, used + valueCount);
    if (tag === PRODUCT) blocks.push({ kind: "product", children: links, units });
    else if (tag === SUM) blocks.push({ kind: "sum", children: links, units, weights: own });
    else if (typeof leaves[tag]?.family === "string") {
      const { family, settings } = leaves[tag];
      const input = { family, variables: links, units, parameters: own };
      blocks.push({ kind: "input", ...input, ...(settings && { settings }) });
    } else throw invalidCircuit(`block ${blocks.length} is of an unknown kind`);
    at = end;
    used += valueCount;
  }
  const circuit = { variables, blocks };
  checkCircuit(circuit);
  return circuit;
}
