import { readSettings } from "@tracta/core";
import { MAX_NODES_RULE } from "../logic/compile.js";
import { FALSE, SddManager, TRUE } from "../logic/manager.js";
import { extractSdd, placesOf, type Sdd } from "../logic/sdd.js";
import { type Vtree, VtreeIndex } from "../logic/vtree.js";
import {
  type CircuitReadOptions,
  type CircuitSource,
  checkBinary,
  joinLines,
  type Line,
  placesFrom,
  readNodes,
} from "./lines.js";

const SYNTAX = {
  F: "F id",
  T: "T id",
  L: "L id vtree literal",
  D: "D id vtree count (prime sub)*",
};

function readDecision(line: Line, children: readonly number[], manager: SddManager): number {
  const { vtree, places } = manager;
  const primes = children.filter((_, at) => at % 2 === 0);
  let covered = FALSE;
  for (const prime of primes) {
    if (manager.and(covered, prime) !== FALSE) throw line.fault("two of its primes overlap");
    covered = manager.or(covered, prime);
  }
  if (covered !== TRUE) throw line.fault("its primes do not cover every assignment");

  const below = children.map((child) => places[child]).filter((place) => place >= 0);
  const place = below.reduce((a, b) => vtree.meet(a, b), below[0] ?? vtree.root);
  const fits = children.every(
    (child, at) => child <= TRUE || (at % 2 ? places[child] > place : places[child] < place),
  );
  if (fits && !primes.includes(FALSE)) return manager.decide(place, children);
  // An untrimmed node may lie wholly on one side of its vtree node.
  const oneSided = [0, 1].some((side) =>
    children.every((child, at) => at % 2 !== side || child <= TRUE),
  );
  if (!fits && !oneSided)
    throw line.fault(
      "its primes and subs do not fit the vtree. Give the one that belongs to this file",
    );
  return primes.reduce(
    (node, prime, at) => manager.or(node, manager.and(prime, children[2 * at + 1])),
    FALSE,
  );
}

/**
 * Reads a file of the SDD package. It needs its vtree, as a diagram does not name the variables
 * that it leaves free. The vtree ids in the file are ignored, since tools number them differently.
 */
export async function readSdd(
  from: CircuitSource,
  options: CircuitReadOptions & { readonly vtree: Vtree; readonly maxNodes?: number },
): Promise<Sdd> {
  const { maxNodes } = readSettings(
    "readSdd",
    { maxNodes: MAX_NODES_RULE },
    { maxNodes: options?.maxNodes },
  );
  const vtree = new VtreeIndex(options?.vtree);
  const manager = new SddManager(
    vtree,
    vtree.order.map(() => 2),
    maxNodes,
  );
  const { root, table } = await readNodes<number>(from, options, "sdd", (line, nodes) => {
    if (line.kind === "F" || line.kind === "T") {
      line.expect(2, SYNTAX[line.kind]);
      return line.kind === "T" ? TRUE : FALSE;
    }
    if (line.kind === "L") {
      line.expect(4, SYNTAX.L);
      const [variable, state] = line.literal(3, vtree.order.length);
      return manager.among(variable, BigInt(1 << state));
    }
    if (line.kind !== "D") throw line.unknownKind("F, T, L or D");
    const count = line.integer(3, "the number of elements", 1);
    line.expect(4 + 2 * count, SYNTAX.D);
    return readDecision(
      line,
      placesFrom(4, 2 * count).map((at) => nodes.child(line, at)),
      manager,
    );
  });
  table.checkAllUsed();
  return extractSdd(manager, root);
}

export function formatSdd({ states, vtree, nodes }: Sdd): string {
  checkBinary(states, "sdd");
  const places = placesOf(nodes, new VtreeIndex(vtree));
  const lines = nodes.map((node, id) => {
    if (typeof node === "boolean") return `${node ? "T" : "F"} ${id}`;
    if ("variable" in node)
      return `L ${id} ${places[id]} ${node.values[0] ? "" : "-"}${node.variable + 1}`;
    const elements = node.primes.map((prime, at) => `${prime} ${node.subs[at]}`);
    return `D ${id} ${places[id]} ${elements.length} ${elements.join(" ")}`;
  });
  return joinLines("sdd", Object.values(SYNTAX), lines);
}
