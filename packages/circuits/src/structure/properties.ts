import { cellCount } from "../leaves/cells.js";
import type { Circuit, ProductBlock } from "./circuit.js";
import { findScopeFaults, numberScopes } from "./scopes.js";
import { checkShape } from "./validate.js";

/** The properties of a circuit's graph that decide which queries are exact. */
export interface CircuitProperties {
  /** The children of every sum cover the same variables. */
  readonly smooth: boolean;
  /** The children of every product cover disjoint variables. */
  readonly decomposable: boolean;
  /** It is smooth and decomposable, and products over the same variables split them alike. */
  readonly structuredDecomposable: boolean;
}

function splitsAlike(circuit: Circuit): boolean {
  const scopes = numberScopes(circuit);
  const splits = new Map<number, string>();
  return circuit.blocks.every((block, index) => {
    if (block.kind !== "product" || block.children.length === 1) return true;
    const split = Int32Array.from(block.children, (child) => scopes[child])
      .sort()
      .join();
    if (!splits.has(scopes[index])) splits.set(scopes[index], split);
    return splits.get(scopes[index]) === split;
  });
}

/** Checks a circuit's graph. Determinism depends on the leaves: ask the compiled circuit. */
export function inspectCircuit(circuit: Circuit): CircuitProperties {
  checkShape(circuit);
  const faults = findScopeFaults(circuit);
  const smooth = faults.unsmooth === undefined;
  const decomposable = faults.overlapping === undefined;
  return {
    smooth,
    decomposable,
    structuredDecomposable: smooth && decomposable && splitsAlike(circuit),
  };
}

/** A block and one of its units. */
type Unit = readonly [block: number, unit: number];

const MAX_DEPTH = 500;
const MAX_COMPARISONS = 5_000_000;

/**
 * A quick proof that two units are disjoint: between them they rule out every cell of a variable.
 * The cells that a unit rules out are bits, with a spare one above each variable's, into which
 * adding 1 carries only if all are set.
 */
function clashTest(
  { blocks, variables }: Circuit,
  tables: readonly (Float64Array | undefined)[],
): (a: Unit, b: Unit) => boolean {
  const starts = new Map<number, bigint>();
  let [ones, spares, end] = [0n, 0n, 0n];
  function startOf(variable: number): bigint {
    if (!starts.has(variable)) {
      starts.set(variable, end);
      ones |= 1n << end;
      end += BigInt(cellCount(variables[variable]));
      spares |= 1n << end++;
    }
    return starts.get(variable) as bigint;
  }
  const ruledOut: bigint[][] = [];
  for (const [index, block] of blocks.entries()) {
    const [table, { units }] = [tables[index], block];
    const inputs = block.kind === "sum" ? block.children.flatMap((child) => ruledOut[child]) : [];
    ruledOut[index] = Array.from({ length: units }, (_, unit) => {
      if (block.kind === "product") {
        return block.children.reduce((bits, child) => bits | ruledOut[child][unit], 0n);
      }
      let bits = block.kind === "sum" ? -1n : 0n;
      if (block.kind === "sum") {
        for (let at = 0; at < inputs.length && bits !== 0n; at++) {
          if (block.weights[unit * inputs.length + at] > 0) bits &= inputs[at];
        }
        return bits;
      }
      for (let cell = 0; table && cell * units < table.length; cell++) {
        if (table[cell * units + unit] === 0) bits |= 1n << BigInt(cell);
      }
      return bits && bits << startOf(block.variables[0]);
    });
  }
  return (a, b) => (((ruledOut[a[0]][a[1]] | ruledOut[b[0]][b[1]]) + ones) & spares) !== 0n;
}

/**
 * Whether every sum is shown to have at most one non-zero input for any complete row. The proof
 * compares supports pair by pair. It is complete for structured circuits of moderate size; for
 * others the question is co-NP-hard, and a failed proof counts as no.
 *
 * @param tables - The table of each input block that has one. Other leaves count as never zero.
 */
export function proveDeterminism(
  circuit: Circuit,
  tables: readonly (Float64Array | undefined)[],
): boolean {
  const { blocks } = circuit;
  const scopes = numberScopes(circuit);
  const known = new Map<string, boolean>();
  const clash = clashTest(circuit, tables);

  function inputsOf([index, unit]: Unit): Unit[] | undefined {
    const block = blocks[index];
    if (block.kind === "input") return undefined;
    if (block.kind === "product") {
      return block.children.length === 1 ? [[block.children[0], unit]] : undefined;
    }
    const all = block.children.flatMap((child) =>
      Array.from({ length: blocks[child].units }, (_, input): Unit => [child, input]),
    );
    return all.filter((_, input) => block.weights[unit * all.length + input] > 0);
  }

  function factorsAreDisjoint(a: Unit, b: Unit, depth: number): boolean {
    const { children } = blocks[a[0]] as ProductBlock;
    const partners = new Map((blocks[b[0]] as ProductBlock).children.map((at) => [scopes[at], at]));
    // Leaves settle it at once, so they go first.
    return [true, false].some((leaves) =>
      children.some((child) => {
        const partner = partners.get(scopes[child]);
        if (partner === undefined || (blocks[child].kind === "input") !== leaves) return false;
        return areDisjoint([child, a[1]], [partner, b[1]], depth + 1);
      }),
    );
  }

  function compare(a: Unit, b: Unit, depth: number): boolean {
    const [left, right] = [inputsOf(a), inputsOf(b)];
    if (left) return left.every((input) => areDisjoint(input, b, depth + 1));
    if (right) return right.every((input) => areDisjoint(a, input, depth + 1));
    const [first, second] = [blocks[a[0]], blocks[b[0]]];
    if (first.kind === "product" && second.kind === "product") {
      return factorsAreDisjoint(a, b, depth);
    }
    const [one, other] = [tables[a[0]], tables[b[0]]];
    if (!one || !other) return false;
    for (let cell = 0; cell * first.units < one.length; cell++) {
      if (one[cell * first.units + a[1]] > 0 && other[cell * second.units + b[1]] > 0) return false;
    }
    return true;
  }

  function areDisjoint(a: Unit, b: Unit, depth: number): boolean {
    if (a[0] === b[0] && a[1] === b[1]) return false;
    if (clash(a, b)) return true;
    if (depth > MAX_DEPTH || known.size > MAX_COMPARISONS) return false;
    const key = `${a} ${b}`;
    const disjoint = known.get(key) ?? compare(a, b, depth);
    known.set(key, disjoint);
    return disjoint;
  }

  return blocks.every((block, index) => {
    for (let unit = 0; block.kind === "sum" && unit < block.units; unit++) {
      const inputs = inputsOf([index, unit]) ?? [];
      if (!inputs.every((a, at) => inputs.slice(0, at).every((b) => areDisjoint(a, b, 0)))) {
        return false;
      }
    }
    return true;
  });
}
