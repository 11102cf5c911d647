/** The Interchange Format for Bayesian Networks, 0.15, and the dialects of bnlearn and aGrUM. */
import { quote, quoteList } from "@tracta/core";
import type { NetworkVariable } from "../model/factor.js";
import { requireBayesian } from "../model/factor.js";
import type { Network } from "../model/network.js";
import { portableNames } from "./bif-names.js";
import { Draft } from "./draft.js";
import type { NetworkFormat } from "./format.js";
import { escapeName, notesOf, unescapeName } from "./notes.js";
import { tableRows } from "./rows.js";
import { Scanner } from "./scanner.js";

const SYNTAX = { comment: /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/y, word: /[\p{L}_][\p{L}\d_-]*/uy };
const NAME_PART = /(?:[^\s,|(){}";/]|\/(?![/*])){1,4096}/y;
const PROPERTY_TEXT = /[^;"]+|"[^"\r\n]*"|"/y;
const BLOCK_TEXT = /[^{}"/]+|"(?:[^"\\\r\n]|\\.){0,4096}"|["/]/y;
const TRUE_NAMES = /tracta_names\s*=\s*"/y;
const FREE_TEXT = /[^\s{]+/y;

/** What stands between two commas: one name with spaces in it, or several names. */
interface Phrase {
  readonly words: string[];
  whole: string;
}

function readPhrases(scanner: Scanner, close: string): Phrase[] {
  const phrases: Phrase[] = [];
  let open: Phrase | undefined;
  let depth = 0;
  let end = 0;
  while (depth > 0 || !scanner.take(close)) {
    if (depth === 0 && (scanner.take(",") || scanner.take("|"))) {
      open = undefined;
      continue;
    }
    const text = scanner.string();
    if (text !== undefined) {
      phrases.push({ words: [text], whole: text });
      open = undefined;
      continue;
    }
    const touches = scanner.at === end;
    const part = scanner.match(NAME_PART) ?? scanner.match(/[(),|]/y);
    if (part === undefined) throw scanner.unexpected(`a name or ${quote(close)}`);
    if (part === "(") depth++;
    else if (depth > 0) depth -= part.split(/[)\]]/).length > 1 ? 1 : 0;
    end = scanner.at;
    if (open) {
      open.whole += touches ? part : ` ${part}`;
      open.words.push(touches ? open.words.pop() + part : part);
    } else {
      open = { words: [part], whole: part };
      phrases.push(open);
    }
  }
  return phrases;
}

/** Commas are optional, so spaces separate names where that alone gives the right count. */
function readNames(scanner: Scanner, close: string, count: number): string[] {
  const phrases = readPhrases(scanner, close);
  const words = phrases.flatMap((phrase) => phrase.words);
  return words.length === count ? words : phrases.map(({ whole }) => whole);
}

function skipProperty(scanner: Scanner): void {
  while (scanner.skip(PROPERTY_TEXT));
  scanner.expect(";");
}

/** Moves past the next block in braces. */
function skipBlock(scanner: Scanner): void {
  for (let depth = 0; ; ) {
    if (scanner.take("{")) depth++;
    else if (scanner.take("}")) {
      if (--depth <= 0) return;
    } else if (!scanner.skip(BLOCK_TEXT)) throw scanner.unexpected('"}"');
  }
}

/** Declares a variable as the file names it, and returns it under its true names. */
function readVariable(scanner: Scanner, draft: Draft, at: number): NetworkVariable {
  const heading = readPhrases(scanner, "{");
  if (heading.length !== 1) throw scanner.fail("A variable needs one name. Put it in quotes.", at);
  const name = heading[0].whole;
  let states: string[] = [];
  let trueNames: string[] = [];
  while (!scanner.take("}")) {
    if (scanner.match(/property\b/iy)) {
      if (scanner.match(TRUE_NAMES))
        trueNames = (scanner.match(/[^";]*/y) ?? "").split(" ").map(unescapeName);
      skipProperty(scanner);
      continue;
    }
    if (!scanner.match(/type\s+discrete\b/iy)) throw scanner.unexpected('"type discrete"');
    scanner.expect("[");
    const count = scanner.count("the number of states", 1);
    scanner.expect("]");
    scanner.expect("{");
    states = readNames(scanner, "}", count);
    if (states.length !== count) {
      throw scanner.fail(`${quote(name)} declares ${count} states, but lists ${states.length}.`);
    }
    scanner.take(";");
  }
  draft.declare(name, states, at);
  if (trueNames.length !== states.length + 1) return { name, states };
  return { name: trueNames[0], states: trueNames.slice(1) };
}

function readProbability(scanner: Scanner, draft: Draft, codes: Map<string, number>[]): void {
  const { at } = scanner;
  scanner.expect("(");
  const [child, ...parents] = readPhrases(scanner, ")")
    .flatMap(({ whole, words }) => (draft.has(whole) || !draft.has(words[0]) ? whole : words))
    .map((name) => draft.find(name, at));
  if (child === undefined) throw scanner.fail("The table names no variable.", at);
  const scope = [...parents, child];
  const { variables, sizes } = draft;
  const subject = quote(variables[child].name);
  const size = sizes[child];
  const cells = draft.reserve(scope, at);
  const rows = cells / size;
  const given = new Map<number, { numbers: number[]; at: number }>();
  let fallback: { numbers: number[]; at: number } | undefined;

  function readEntries(count: number, what: string): { numbers: number[]; at: number } {
    scanner.peek();
    const entries = { at: scanner.at, numbers: scanner.numbers(",") };
    if (!scanner.take(";")) throw scanner.unexpected('a number or ";"');
    if (entries.numbers.length === count) return entries;
    const problem = `${what} of ${subject} has ${entries.numbers.length} entries, but needs ${count}. Check its states.`;
    throw scanner.fail(problem, entries.at);
  }
  function put(row: number, entries: { numbers: number[]; at: number }): void {
    if (given.has(row)) throw scanner.fail(`A row of ${subject} is given twice. Remove one.`);
    given.set(row, entries);
  }
  function readRowLabel(): number {
    const labels = readNames(scanner, ")", parents.length);
    if (labels.length !== parents.length) {
      const problem = `A row of ${subject} names ${labels.length} states for ${parents.length} parents.`;
      throw scanner.fail(problem);
    }
    return parents.reduce((row, parent, axis) => {
      const state = codes[parent].get(labels[axis]);
      if (state !== undefined) return row * sizes[parent] + state;
      const { name, states } = variables[parent];
      throw scanner.fail(
        `The variable ${quote(name)} has no state ${quote(labels[axis])}. It has ${quoteList(states)}.`,
      );
    }, 0);
  }

  scanner.expect("{");
  while (!scanner.take("}")) {
    if (scanner.take("(")) put(readRowLabel(), readEntries(size, "A row"));
    else if (scanner.match(/default\b/iy)) fallback = readEntries(size, "The default row");
    else if (scanner.match(/property\b/iy)) skipProperty(scanner);
    else if (scanner.match(/table\b/iy)) {
      // Here alone the child changes slowest.
      const table = readEntries(cells, "The table");
      for (let row = 0; row < rows; row++) {
        const numbers = variables[child].states.map(
          (_, state) => table.numbers[state * rows + row],
        );
        put(row, { numbers, at: table.at });
      }
    } else throw scanner.unexpected('a row, "table" or "}"');
  }
  if (!fallback && given.size < rows) {
    const problem = `The table of ${subject} has ${given.size} rows, but needs ${rows}. Add the rest, or a default row.`;
    throw scanner.fail(problem, at);
  }
  const values = new Float64Array(cells);
  const offsets = new Int32Array(rows);
  for (let row = 0; row < rows; row++) {
    const entries = given.get(row) ?? fallback;
    values.set(entries?.numbers ?? [], row * size);
    offsets[row] = entries?.at ?? at;
  }
  draft.add(scope, values, (entry) => offsets[Math.floor((entry ?? NaN) / size)] ?? at);
}

function read(text: string, source: string): Network {
  const scanner = new Scanner(text, source, SYNTAX);
  const draft = new Draft(scanner);
  const tables: number[] = [];
  const named: NetworkVariable[] = [];
  while (scanner.peek() !== "") {
    const { at } = scanner;
    const keyword = scanner.match(SYNTAX.word)?.toLowerCase();
    if (keyword === "variable") named.push(readVariable(scanner, draft, at));
    else if (keyword === "probability" && scanner.peek() === "(") {
      tables.push(scanner.at);
      skipBlock(scanner);
    } else if (scanner.peek() === "{") skipBlock(scanner);
    // The format allows any text between its blocks.
    else if (keyword === "network" && scanner.peek() === '"') scanner.string();
    else if (keyword === "network") scanner.skip(/[^{\r\n]+/y);
    else if (keyword === undefined) scanner.skip(FREE_TEXT);
  }
  draft.checkVariables();
  const codes = draft.variables.map(({ states }) => new Map(states.map((name, at) => [name, at])));
  for (const at of tables) {
    scanner.at = at;
    readProbability(scanner, draft, codes);
  }
  for (const [at, variable] of named.entries()) draft.variables[at] = variable;
  return draft.finish();
}

function write(network: Network<unknown>): string {
  requireBayesian(network, "BIF");
  const { variables } = network;
  const names = portableNames(
    variables.map(({ name }) => name),
    "variable",
  );
  const labels = variables.map(({ states }) => portableNames(states, "state"));
  const lines = ["network unknown {", "}"];
  for (const [variable, { name, states }] of variables.entries()) {
    const own = labels[variable];
    lines.push(`variable ${names[variable]} {`);
    lines.push(`  type discrete [ ${own.length} ] { ${own.join(", ")} };`);
    if (names[variable] !== name || own.some((label, at) => label !== states[at])) {
      lines.push(`  property tracta_names = "${[name, ...states].map(escapeName).join(" ")}";`);
    }
    lines.push("}");
  }
  for (const [child, factor] of network.factors.entries()) {
    const parents = factor.scope.slice(0, -1);
    const given = parents.length > 0 ? ` | ${parents.map((at) => names[at]).join(", ")}` : "";
    lines.push(`probability ( ${names[child]}${given} ) {`);
    for (const { states, entries } of tableRows(factor, network.sizes)) {
      const label = parents.map((parent, axis) => labels[parent][states[axis]]).join(", ");
      lines.push(`  ${given ? `(${label})` : "table"} ${entries.join(", ")};`);
    }
    lines.push("}");
  }
  lines.push(...notesOf(network).map((note) => `// ${note}`));
  return `${lines.join("\n")}\n`;
}

export default {
  recognises: (head) => /\btype\s+discrete\b/i.test(head) && !/^\s*</.test(head),
  read,
  write,
} satisfies NetworkFormat;
