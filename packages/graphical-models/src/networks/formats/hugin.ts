/** Hugin's NET language, as far as it describes discrete chance nodes, decisions and utilities. */
import { quote } from "@tracta/core";
import { withUnitRows } from "../model/check.js";
import { type Factor, requireDirected } from "../model/factor.js";
import type { Network } from "../model/network.js";
import { Draft } from "./draft.js";
import type { NetworkFormat } from "./format.js";
import { notesOf } from "./notes.js";
import { tableRows } from "./rows.js";
import { quoted, Scanner } from "./scanner.js";

const SYNTAX = { comment: /%.*/y, word: /[^\s%(){}|=;",]+/y };
const VALUE_TEXT = /[^;"%}]+|"(?:[^"\\]|\\.){0,65536}"/y;
/** A node's name must be an identifier, so any other is kept in an attribute of our own. */
const TRUE_NAME = "tracta_name";
const NODES = ["node", "decision", "utility"];
const OTHER_NODES = ["continuous", "function", "instance", "temporal"];

/** Reads `name = value;`. `take` reads the value and returns true, or has it skipped. */
function readAttribute(scanner: Scanner, name: string, take?: (name: string) => boolean): void {
  scanner.expect("=");
  if (!take?.(name)) while (scanner.peek() !== ";" && scanner.skip(VALUE_TEXT));
  scanner.expect(";");
}

function readBlock(scanner: Scanner, take?: (name: string) => boolean): void {
  scanner.expect("{");
  while (!scanner.take("}")) readAttribute(scanner, scanner.word('an attribute or "}"'), take);
}

const readName = (scanner: Scanner, wanted: string): string =>
  scanner.string() ?? scanner.word(wanted);

function readNode(
  keyword: string,
  scanner: Scanner,
  draft: Draft,
  renamed: Map<string, string>,
): void {
  const id = readName(scanner, "the node's name");
  const { at } = scanner;
  const lists: Record<string, string[]> = { states: [], state_values: [] };
  readBlock(scanner, (attribute) => {
    if (attribute === TRUE_NAME) renamed.set(id, readName(scanner, "a name"));
    else if (Object.hasOwn(lists, attribute)) {
      scanner.expect("(");
      while (!scanner.take(")")) {
        if (!scanner.take(",")) lists[attribute].push(readName(scanner, 'a state or ")"'));
      }
    } else return false;
    return true;
  });
  // Numbered and interval nodes may leave their labels empty.
  const { states, state_values: values } = lists;
  const unlabelled = (state: number): string =>
    values.length > states.length
      ? `${values[state]}..${values[state + 1]}`
      : (values[state] ?? `${state}`);
  const labels = states.map((label, state) => label || unlabelled(state));
  const name = renamed.get(id) ?? id;
  if (keyword === "utility") draft.declareUtility(name, at);
  else if (keyword === "decision") draft.declareDecision(name, labels, at);
  else draft.declare(name, labels, at);
}

function readPotential(scanner: Scanner): (draft: Draft, renamed: Map<string, string>) => void {
  scanner.expect("(");
  const { at } = scanner;
  const names = [readName(scanner, "a node's name")];
  if (scanner.take("|")) {
    while (scanner.peek() !== ")") {
      if (!scanner.take(",")) names.push(readName(scanner, 'a parent or ")"'));
    }
  }
  scanner.expect(")");
  let data: { at: number; numbers: number[] } | undefined;
  let hasExpression = false;
  readBlock(scanner, (attribute) => {
    if (attribute === "data") data = { at: scanner.at, numbers: scanner.numbers("(),") };
    hasExpression ||= attribute === "model_data";
    return attribute === "data";
  });
  if (!data && hasExpression) {
    const problem = `The table of ${quote(names[0])} is only an expression. Save the file with its tables.`;
    throw scanner.fail(problem, at, "unsupported");
  }
  return (draft, renamed) => {
    const [name, ...others] = names.map((id) => renamed.get(id) ?? id);
    const parents = others.map((other) => draft.findParent(other, name, at));
    // The data of a decision are only the policy that Hugin would start from.
    if (draft.roleOf(name) === "decision") return draft.inform(name, parents, at);
    if (draft.roleOf(name) === "utility") {
      const length = draft.reserve(parents, at);
      const gains = data ? Float64Array.from(data.numbers) : new Float64Array(length);
      return draft.addUtility(name, { scope: parents, values: gains }, at);
    }
    const child = draft.find(name, at);
    const scope = [...parents, child];
    const cells = draft.reserve(scope, at);
    // The language makes a potential without data uniform.
    const values = data
      ? Float64Array.from(data.numbers)
      : new Float64Array(cells).fill(1 / draft.sizes[child]);
    // Hugin keeps a row as weights, and normalises it when it compiles.
    const factor = withUnitRows({ scope, values }, draft.sizes[child]);
    draft.add(scope, factor.values, (entry) =>
      data && entry !== undefined ? scanner.locate(data.at, entry, "(),") : at,
    );
  };
}

function read(text: string, source: string): Network {
  const scanner = new Scanner(text, source, SYNTAX);
  const draft = new Draft(scanner);
  const renamed = new Map<string, string>();
  const potentials: ReturnType<typeof readPotential>[] = [];
  const inClass = scanner.match(/class\s+[^\s{]+\s*\{/y) !== undefined;
  while (inClass ? !scanner.take("}") : scanner.peek() !== "") {
    const { at } = scanner;
    const keyword = scanner.word('"node" or "potential"');
    if (inClass && scanner.peek() === "=") readAttribute(scanner, keyword);
    else if (keyword === "net") readBlock(scanner);
    else if (NODES.includes(keyword)) readNode(keyword, scanner, draft, renamed);
    else if (keyword === "potential") potentials.push(readPotential(scanner));
    else if (OTHER_NODES.includes(keyword)) {
      const problem = `Only discrete chance nodes, decisions and utilities can be read, not ${quote(keyword)}. Remove this one.`;
      throw scanner.fail(problem, at, "unsupported");
    } else if (keyword !== "discrete") {
      scanner.at = at;
      throw scanner.unexpected('"node" or "potential"');
    }
  }
  if (scanner.peek() !== "") throw scanner.unexpected("the end of the file, after one class");
  draft.checkVariables();
  for (const addTo of potentials) addTo(draft, renamed);
  return draft.finish();
}

function identifiers(names: readonly string[]): string[] {
  const taken = new Set(names);
  return names.map((name, index) => {
    if (/^[A-Za-z_]\w*$/.test(name)) return name;
    let id = `v${index}_${name.replace(/\W+/g, "_")}`;
    while (taken.has(id)) id += "_";
    return id;
  });
}

/** A table's numbers, with a pair of brackets for each variable. */
function spellData(table: Factor, sizes: readonly number[]): string {
  const rows: string[] = [];
  for (const { states, entries } of tableRows(table, sizes)) {
    const opened = states.length - states.findLastIndex((state) => state > 0);
    const closed =
      states.length - states.findLastIndex((state, axis) => state + 1 < sizes[table.scope[axis]]);
    rows.push(`${"(".repeat(opened)}${entries.join(" ")}${")".repeat(closed)}`);
  }
  return `  data = ${rows.join("\n    ")};`;
}

function write(network: Network<unknown>): string {
  requireDirected(network, "Hugin NET");
  const { variables, sizes, factors, parents, utilities } = network;
  const decisions = new Set(network.decisions.map(({ variable }) => variable));
  const names = [...variables, ...utilities].map(({ name }) => name);
  const ids = identifiers(names);
  const lines = ["net", "{", "}"];
  for (const [node, name] of names.entries()) {
    const states = variables[node]?.states;
    const keyword = decisions.has(node) ? "decision" : "node";
    lines.push(`${states ? keyword : "utility"} ${ids[node]}`, "{");
    if (states) lines.push(`  states = ( ${states.map(quoted).join(" ")} );`);
    if (ids[node] !== name) {
      lines.push(`  label = ${quoted(name)};`, `  ${TRUE_NAME} = ${quoted(name)};`);
    }
    lines.push("}");
  }
  for (const [node, id] of ids.entries()) {
    const utility = utilities[node - variables.length];
    const known = (utility?.scope ?? parents[node]).map((at) => ids[at]);
    lines.push(`potential ( ${id}${known.length > 0 ? ` | ${known.join(" ")}` : ""} )`, "{");
    if (!decisions.has(node)) lines.push(spellData(utility ?? factors[node], sizes));
    lines.push("}");
  }
  lines.push(...notesOf(network).map((note) => `% ${note}`));
  return `${lines.join("\n")}\n`;
}

export default {
  recognises: (head) => /\bstates\s*=\s*\(/.test(head) && !/^\s*</.test(head),
  read,
  write,
  writesDiagrams: true,
} satisfies NetworkFormat;
