import { MAX_VARIABLES } from "../logic/compile.js";
import { placesOf } from "../logic/sdd.js";
import { VtreeIndex, variablesOf } from "../logic/vtree.js";
import { type Psdd, type PsddNode, relink } from "../psdd/psdd.js";
import { Splits } from "../psdd/validate.js";
import {
  type CircuitReadOptions,
  type CircuitSource,
  checkBinary,
  checkCovered,
  joinLines,
  type Line,
  type NodeTable,
  placesFrom,
  readNodes,
  spellLog,
} from "./lines.js";
import { checkNumbering } from "./vtree.js";

const SYNTAX = {
  L: "L id vtree literal",
  T: "T id vtree variable log(probability of true)",
  D: "D id vtree count (prime sub log(weight))*",
};

function readNode(line: Line, nodes: NodeTable<number>): PsddNode {
  if (line.kind === "L") {
    line.expect(4, SYNTAX.L);
    const [variable, state] = line.literal(3, MAX_VARIABLES);
    return { variable, values: [state], weights: [1] };
  }
  if (line.kind === "T") {
    line.expect(5, SYNTAX.T);
    const variable = line.integer(3, "the variable", 1, MAX_VARIABLES) - 1;
    const ifTrue = line.probability(4);
    return { variable, values: [0, 1], weights: [Math.max(0, -Math.expm1(line.real(4))), ifTrue] };
  }
  if (line.kind !== "D") throw line.unknownKind("L, T or D");
  const count = line.integer(3, "the number of elements", 1);
  line.expect(4 + 3 * count, SYNTAX.D);
  const [primes, subs] = [4, 5].map((first) =>
    placesFrom(first, count, 3).map((at) => nodes.child(line, at)),
  );
  return { primes, subs, weights: line.distribution(placesFrom(6, count, 3)) };
}

function withoutUnused(nodes: readonly PsddNode[]): PsddNode[] {
  const used = new Set([nodes.length - 1]);
  for (const at of used) {
    const node = nodes[at];
    for (const child of "primes" in node ? [...node.primes, ...node.subs] : []) used.add(child);
  }
  const kept = [...used].sort((a, b) => a - b);
  const indexes = new Map(kept.map((old, at) => [old, at]));
  return kept.map((at) => relink(nodes[at], (child) => indexes.get(child) as number));
}

/** Reads a file of LearnPSDD. Its vtree follows from its nodes, so no `.vtree` file is needed. */
export async function readPsdd(
  from: CircuitSource,
  options: CircuitReadOptions = {},
): Promise<Psdd> {
  const nodes: PsddNode[] = [];
  const splits = new Splits();
  const variables = new Map<number, Line>();
  const last = await readNodes<number>(from, options, "psdd", (line, table) => {
    const node = readNode(line, table);
    if ("variable" in node && !variables.has(node.variable)) variables.set(node.variable, line);
    const fault = splits.add(node);
    if (fault) throw line.fault(fault);
    return nodes.push(node) - 1;
  });
  checkCovered(last.line, variablesOf(splits.vtree).length, variables.size);
  checkNumbering(variables);
  return {
    states: Array.from(variables, () => 2),
    vtree: splits.vtree,
    nodes: withoutUnused(nodes),
  };
}

export function formatPsdd({ states, vtree, nodes }: Psdd): string {
  checkBinary(states, "psdd");
  const places = placesOf(nodes, new VtreeIndex(vtree));
  const lines = nodes.map((node, id) => {
    const start = `${id} ${places[id]}`;
    if ("primes" in node) {
      const elements = node.primes.map(
        (prime, at) => `${prime} ${node.subs[at]} ${spellLog(node.weights[at])}`,
      );
      return `D ${start} ${elements.length} ${elements.join(" ")}`;
    }
    const { variable, values, weights } = node;
    if (values.length === 1) return `L ${start} ${values[0] ? "" : "-"}${variable + 1}`;
    // Near 1, only the other weight holds the digits.
    const [ifFalse, ifTrue] = [0, 1].map((state) => weights[values.indexOf(state)]);
    return `T ${start} ${variable + 1} ${ifFalse < 0.5 ? Math.log1p(-ifFalse) : spellLog(ifTrue)}`;
  });
  return joinLines("psdd", Object.values(SYNTAX), lines);
}
