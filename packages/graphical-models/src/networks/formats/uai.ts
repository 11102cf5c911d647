/** The model format of the UAI inference competitions. It holds no names. */
import { hasUnitRows } from "../model/check.js";
import type { Factor } from "../model/factor.js";
import type { Network } from "../model/network.js";
import { Draft } from "./draft.js";
import type { NetworkFormat } from "./format.js";
import { notesOf } from "./notes.js";
import { readScope, readSizes, readTables, scanUai } from "./numbered.js";
import { tableRows } from "./rows.js";

/** aGrUM ends each scope with three spaces and its child's name, and indents the tables by two. */
function isFromAgrum(text: string, tables: number): boolean {
  const scopes = text.match(/^\d[\d ]*?(?<=\d) {3}# \S/gm) ?? [];
  return scopes.length === tables && /^\d+[ \t]*[\r\n]+ {2}\d/m.test(text);
}

/** The same table, from entries in which the first `count` variables change in the reverse order. */
function reversed({ scope, values }: Factor, sizes: readonly number[], count: number): Factor {
  const strides = scope.map(() => 1);
  let stride = count < scope.length ? sizes[scope[count]] : 1;
  for (let axis = 0; axis < count; axis++) {
    strides[axis] = stride;
    stride *= sizes[scope[axis]];
  }
  const entryOf = (cell: number): number => {
    let source = 0;
    for (let axis = scope.length - 1, rest = cell; axis >= 0; axis--) {
      source += (rest % sizes[scope[axis]]) * strides[axis];
      rest = Math.floor(rest / sizes[scope[axis]]);
    }
    return values[source];
  };
  return { scope, values: values.map((_, cell) => entryOf(cell)) };
}

/** Two libraries write the tables of a Bayesian network against the format's order. */
function inFormatOrder(text: string, { factors, sizes }: Draft): readonly Factor[] {
  if (factors.some(({ scope }) => scope.length === 0)) return factors;
  if (isFromAgrum(text, factors.length)) {
    return factors.map((factor) => reversed(factor, sizes, factor.scope.length - 1));
  }
  const isConditional = ({ scope, values }: Factor): boolean =>
    hasUnitRows(values, sizes[scope[scope.length - 1]]);
  if (factors.every(isConditional)) return factors;
  // pgmpy leaves no mark, but only in its order do all rows sum to 1.
  const turned = factors.map((factor) => reversed(factor, sizes, factor.scope.length));
  return turned.every(isConditional) ? turned : factors;
}

function read(text: string, source: string): Network {
  const scanner = scanUai(text, source);
  const draft = new Draft(scanner);
  const type = scanner.match(/(?:MARKOV|BAYES)\b/iy)?.toUpperCase();
  if (!type) throw scanner.unexpected("MARKOV or BAYES");
  readSizes(scanner, draft);
  const scopes: number[][] = [];
  const count = scanner.count("the number of tables");
  while (scopes.length < count) scopes.push(readScope(scanner, draft));
  readTables(scanner, draft, scopes);
  if (scanner.peek() !== "") throw scanner.unexpected("nothing after the last table");
  if (type === "MARKOV") return draft.finish("markov");
  draft.replaceFactors(inFormatOrder(text, draft));
  return draft.finish(
    "bayesian",
    " Only if the tables are meant as plain weights, change BAYES to MARKOV.",
  );
}

function write(network: Network<unknown>): string {
  const { type, sizes, factors } = network;
  const lines = [type === "markov" ? "MARKOV" : "BAYES", sizes.length, sizes.join(" ")];
  lines.push(factors.length);
  for (const { scope } of factors) lines.push([scope.length, ...scope].join(" "));
  for (const factor of factors) {
    lines.push("", factor.values.length);
    for (const { entries } of tableRows(factor, sizes)) lines.push(` ${entries.join(" ")}`);
  }
  for (const note of notesOf(network, (name) => String(network.indexOf(name)))) {
    lines.push(`# ${note}`);
  }
  return `${lines.join("\n")}\n`;
}

export default {
  recognises: (head) => scanUai(head, "").match(/(?:MARKOV|BAYES)\s+[\d#c/]/iy) !== undefined,
  read,
  write,
} satisfies NetworkFormat;
