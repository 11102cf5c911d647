import { type Block, type Circuit, childrenOf } from "./circuit.js";

/**
 * Visits each block with its scope and those of its children, as bit sets. A scope is dropped
 * after its last use, so that a long chain needs little memory.
 */
export function visitScopes(
  { blocks }: Circuit,
  visit: (block: Block, index: number, scope: bigint, parts: readonly bigint[]) => void,
): void {
  const lastUse = new Int32Array(blocks.length);
  for (const [index, block] of blocks.entries()) {
    for (const child of childrenOf(block)) lastUse[child] = index;
  }
  const scopes = new Array<bigint>(blocks.length).fill(0n);
  for (const [index, block] of blocks.entries()) {
    const parts = childrenOf(block).map((child) => scopes[child]);
    const members = block.kind === "input" ? block.variables.map((at) => 1n << BigInt(at)) : parts;
    scopes[index] = members.reduce((union, member) => union | member);
    visit(block, index, scopes[index], parts);
    for (const child of childrenOf(block)) if (lastUse[child] === index) scopes[child] = 0n;
  }
}

interface ScopeFaults {
  /** The first sum whose children cover different variables. */
  unsmooth?: number;
  /** The first product whose children share a variable. */
  overlapping?: number;
  /** The first variable outside the root's scope. */
  uncovered?: number;
}

export function findScopeFaults(circuit: Circuit): ScopeFaults {
  const faults: ScopeFaults = {};
  const covered = new Uint8Array(circuit.variables.length);
  visitScopes(circuit, (block, index, scope, parts) => {
    if (block.kind === "input") {
      for (const variable of block.variables) covered[variable] = 1;
    } else if (block.kind === "sum") {
      if (parts.some((part) => part !== scope)) faults.unsmooth ??= index;
    } else if (parts.reduce((total, part) => total + part) !== scope) {
      // Bit sets add up to their union only if they are disjoint.
      faults.overlapping ??= index;
    }
  });
  if (covered.includes(0)) faults.uncovered = covered.indexOf(0);
  return faults;
}

/** A small number for each block, equal for blocks that cover the same variables. */
export function numberScopes(circuit: Circuit): Int32Array {
  const numbers = new Map<string, number>();
  const ids = new Int32Array(circuit.blocks.length);
  visitScopes(circuit, (_block, index, scope) => {
    // Maps hash a big integer by its lowest word alone.
    const key = scope.toString(32);
    ids[index] = numbers.get(key) ?? numbers.size;
    numbers.set(key, ids[index]);
  });
  return ids;
}
