import { messageOf, quote, type Registry, TractaError } from "@tracta/core";
import type { Circuit, InputBlock } from "../structure/circuit.js";
import { invalidLeaf } from "./categorical.js";
import { cellCount } from "./cells.js";
import type { BoundLeaf } from "./derived.js";
import { LeafFamily } from "./leaf.js";

/** Makes what computes with an input block of one circuit. */
export type Binder = (block: InputBlock) => BoundLeaf;

/** Loads the leaf families that a circuit uses. */
export async function loadBinder(circuit: Circuit, registry: Registry): Promise<Binder> {
  const families = new Map<string, LeafFamily>();
  for (const block of circuit.blocks) {
    if (block.kind === "input" && !families.has(block.family)) {
      families.set(block.family, await registry.get(LeafFamily, block.family));
    }
  }
  return (block) => {
    const variables = block.variables.map((index) => circuit.variables[index]);
    try {
      const leaf = (families.get(block.family) as LeafFamily).bind(block, variables);
      const cells = variables.length === 1 ? cellCount(variables[0]) : 0;
      if (leaf.table && (cells === 0 || leaf.table.length !== cells * block.units)) {
        throw invalidLeaf(block, "a table with one entry for each cell and unit");
      }
      return { block, variables, leaf };
    } catch (cause) {
      if (cause instanceof TractaError) throw cause;
      const plugin = quote(registry.pluginOf(LeafFamily, block.family) ?? "");
      throw new TractaError(
        "plugin-error",
        `The leaf ${quote(block.family)} of plugin ${plugin} failed: ${messageOf(cause)}`,
        { cause },
      );
    }
  };
}
