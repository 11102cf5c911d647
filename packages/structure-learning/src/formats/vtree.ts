import { MAX_VARIABLES } from "../logic/compile.js";
import { MAX_VTREE_DEPTH, type Vtree, VtreeIndex } from "../logic/vtree.js";
import {
  type CircuitReadOptions,
  type CircuitSource,
  joinLines,
  type Line,
  readNodes,
} from "./lines.js";

/** Refuses variables, each with the line that brings it in, that are not 1, 2, 3 and so on. */
export function checkNumbering(lines: ReadonlyMap<number, Line>): void {
  for (const [variable, line] of lines) {
    if (variable < lines.size) continue;
    throw line.fault(
      `it has variable ${variable + 1}, but the file's ${lines.size} variables must be numbered from 1 without a gap`,
    );
  }
}

export async function readVtree(
  from: CircuitSource,
  options: CircuitReadOptions = {},
): Promise<Vtree> {
  const leaves = new Map<number, Line>();
  type Node = { tree: Vtree; depth: number; joined?: boolean };
  const { root, table } = await readNodes<Node>(from, options, "vtree", (line, nodes) => {
    if (line.kind === "L") {
      line.expect(3, "L id variable");
      const variable = line.integer(2, "the variable", 1, MAX_VARIABLES) - 1;
      if (leaves.has(variable)) throw line.fault(`variable ${variable + 1} already has a leaf`);
      leaves.set(variable, line);
      return { tree: variable, depth: 0 };
    }
    if (line.kind !== "I") throw line.unknownKind("L or I");
    line.expect(4, "I id left right");
    const [left, right] = [2, 3].map((at) => {
      const child = nodes.child(line, at);
      if (child.joined) throw line.fault(`node ${line.fields[at]} already has a parent`);
      return Object.assign(child, { joined: true });
    });
    const depth = Math.max(left.depth, right.depth) + 1;
    if (depth <= MAX_VTREE_DEPTH) return { tree: [left.tree, right.tree], depth };
    throw line.fault(
      `the vtree is more than ${MAX_VTREE_DEPTH} levels deep. Use a more balanced one`,
      "limit-exceeded",
    );
  });
  table.checkAllUsed();
  checkNumbering(leaves);
  return root.tree;
}

/** Nodes get their ids from left to right, as `formatSdd` and `formatPsdd` name them. */
export function formatVtree(tree: Vtree): string {
  const vtree = new VtreeIndex(tree);
  const lines = vtree.upward.map((node) =>
    vtree.isLeaf(node)
      ? `L ${node} ${vtree.order[node / 2] + 1}`
      : `I ${node} ${vtree.left[node]} ${vtree.right[node]}`,
  );
  return joinLines("vtree", ["L id variable", "I id left right"], lines);
}
