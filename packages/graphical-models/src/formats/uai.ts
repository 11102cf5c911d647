/** The model format of the UAI inference competitions. It holds no names. */
import type { Network } from "../network/network.js";
import { Draft } from "./draft.js";
import type { NetworkFormat } from "./format.js";
import { readScope, readSizes, readTables, scanNumbered } from "./numbered.js";
import { tableRows } from "./rows.js";

function read(text: string, source: string): Network {
  const scanner = scanNumbered(text, source);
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
  return draft.finish("bayesian", " To take the tables as plain weights, change BAYES to MARKOV.");
}

function write({ type, sizes, factors }: Network<unknown>): string {
  const lines = [type === "markov" ? "MARKOV" : "BAYES", sizes.length, sizes.join(" ")];
  lines.push(factors.length);
  for (const { scope } of factors) lines.push([scope.length, ...scope].join(" "));
  for (const factor of factors) {
    lines.push("", factor.values.length);
    for (const { entries } of tableRows(factor, sizes)) lines.push(` ${entries.join(" ")}`);
  }
  return `${lines.join("\n")}\n`;
}

export default {
  recognises: (head) => scanNumbered(head, "").match(/(?:MARKOV|BAYES)\s+[\d#]/iy) !== undefined,
  read,
  write,
} satisfies NetworkFormat;
