import { invalidData } from "@tracta/core";
import { MAX_VARIABLES } from "../logic/compile.js";
import type { Cnf } from "../logic/formula.js";
import {
  type CircuitReadOptions,
  type CircuitSource,
  type Line,
  MAX_ENTRIES,
  readLines,
} from "./lines.js";

const HEADER = "p cnf VARIABLES CLAUSES";

/** Model counters write projections and weights as comments, and both change what is counted. */
function refuseDirective(line: Line): void {
  const text = line.fields.join(" ");
  const [, projection, weight] =
    /^(?:(c p show|c ind)(?= \d)|(c p weight|c w(?:eights?)?)(?= -?\d))/.exec(text) ?? [];
  if (!projection && !weight) return;
  const meaning = projection ? "projects the formula on some variables" : "weighs a literal";
  throw line.fault(
    `"${projection ?? weight}" ${meaning}, which Tracta does not support. Remove such lines to take the plain formula`,
    "unsupported",
  );
}

/** Reads a formula in the DIMACS format. A clause ends with 0, and may span lines. */
export async function readCnf(from: CircuitSource, options: CircuitReadOptions = {}): Promise<Cnf> {
  const { source, lines: all } = await readLines(from, options, refuseDirective);
  const header: Line | undefined = all.next().value;
  if (!header)
    throw invalidData(`There is no line "${HEADER}" in ${source}. Is it the right file?`);
  if (header.kind !== "p" || header.fields[1] !== "cnf") throw header.unknownKind(`"${HEADER}"`);
  header.expect(4, HEADER);
  const variables = header.integer(2, "the number of variables", 1, MAX_VARIABLES);
  const declared = header.integer(3, "the number of clauses");

  const clauses: number[][] = [];
  const lines: number[] = [];
  let open: { line: Line; literals: number[] } | undefined;
  let entries = 0;
  for (const line of all) {
    // The files of SATLIB end so.
    if (line.kind === "%") break;
    entries += line.fields.length;
    if (entries > MAX_ENTRIES) {
      throw line.fault(
        `there are more than ${MAX_ENTRIES} literals, the most that can be read`,
        "limit-exceeded",
      );
    }
    for (const at of line.fields.keys()) {
      const literal = line.integer(at, "a literal", -variables, variables);
      open ??= { line, literals: [] };
      if (literal !== 0) {
        open.literals.push(literal);
        continue;
      }
      clauses.push(open.literals);
      lines.push(open.line.number);
      open = undefined;
    }
  }
  if (open) throw open.line.fault("the last clause does not end with 0. The file may be cut short");
  if (clauses.length !== declared) {
    throw header.fault(
      `it declares ${declared} clauses, but the file has ${clauses.length}. Correct the count, or check that each clause ends with 0`,
    );
  }
  return { variables, clauses, lines };
}

export function formatCnf({ variables, clauses }: Cnf): string {
  const lines = clauses.map((clause) => `${[...clause, 0].join(" ")}\n`);
  return `p cnf ${variables} ${clauses.length}\n${lines.join("")}`;
}
