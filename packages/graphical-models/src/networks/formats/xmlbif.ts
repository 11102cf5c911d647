/** XMLBIF 0.3. The parser skips a DTD, so no declared entity is ever fetched or expanded. */

import { parseXml, XmlElement, XmlError } from "@rgrove/parse-xml";
import { messageOf, quote, unsupported } from "@tracta/core";
import { type Factor, requireDirected } from "../model/factor.js";
import type { Network } from "../model/network.js";
import { Draft } from "./draft.js";
import type { NetworkFormat } from "./format.js";
import { notesOf } from "./notes.js";
import { tableRows } from "./rows.js";
import { Scanner } from "./scanner.js";

const SYNTAX = { comment: /<!--[\s\S]*?-->|<!\[CDATA\[|\]\]>|\/\/[^<\r\n]*/y, word: /\S+/y };

const childrenOf = (parent: XmlElement, tag: string): XmlElement[] =>
  parent.children.filter(
    (node): node is XmlElement => node instanceof XmlElement && node.name.toUpperCase() === tag,
  );

function parse(scanner: Scanner): XmlElement {
  try {
    return parseXml(scanner.text, { includeOffsets: true }).root as XmlElement;
  } catch (cause) {
    if (!(cause instanceof XmlError)) throw scanner.fail("The XML is nested too deeply.", 0);
    const problem = messageOf(cause)
      .replace(/ \(line \d+.*/, "")
      .slice(0, 120);
    const remedy = /entity/i.test(problem) ? "Write its text in its place." : "Correct it.";
    const at = [...scanner.text.slice(0, 2 * cause.pos)].slice(0, cause.pos).join("").length;
    throw scanner.fail(`The XML is not well formed (${problem}). ${remedy}`, at);
  }
}

/** Space around a name is layout, unless the element says otherwise. */
const nameIn = ({ attributes, text }: XmlElement): string =>
  attributes["xml:space"] === "preserve" ? text : text.trim();

function read(raw: string, source: string): Network {
  // Nothing may precede the declaration, but files often have an empty line there.
  const text = raw.replace(/^(\s+)(<\?xml[^>]*>)/, "$2$1");
  const scanner = new Scanner(text, source, SYNTAX);
  const draft = new Draft(scanner);
  const only = (parent: XmlElement, tag: string): XmlElement => {
    const found = childrenOf(parent, tag);
    if (found.length === 1) return found[0];
    const problem = `${quote(parent.name)} needs one ${tag} element, but has ${found.length}.`;
    throw scanner.fail(problem, parent.start);
  };
  const network = only(parse(scanner), "NETWORK");
  for (const variable of childrenOf(network, "VARIABLE")) {
    const type = variable.attributes.TYPE ?? variable.attributes.type ?? "nature";
    const name = nameIn(only(variable, "NAME"));
    const states = childrenOf(variable, "OUTCOME").map(nameIn);
    if (/^utility$/i.test(type)) draft.declareUtility(name, variable.start);
    else if (/^decision$/i.test(type)) draft.declareDecision(name, states, variable.start);
    else draft.declare(name, states, variable.start);
  }
  const [older] = childrenOf(network, "PROBABILITY");
  if (older) {
    const problem = "PROBABILITY belongs to an older XMLBIF. Save the file as version 0.3.";
    throw scanner.fail(problem, older.start, "unsupported");
  }
  draft.checkVariables();
  for (const definition of childrenOf(network, "DEFINITION")) {
    const subject = only(definition, "FOR");
    const name = nameIn(subject);
    const role = draft.roleOf(name);
    const scope = childrenOf(definition, "GIVEN").map((parent) =>
      draft.findParent(nameIn(parent), name, parent.start),
    );
    if (role === "decision") {
      draft.inform(name, scope, definition.start);
      continue;
    }
    if (role === "chance") scope.push(draft.find(name, subject.start));
    draft.reserve(scope, definition.start);
    const table = only(definition, "TABLE");
    const start = text.indexOf(">", table.start) + 1;
    scanner.at = start;
    const values = Float64Array.from(scanner.numbers(","));
    if (!scanner.match(/<\//y) && values.length > 0) throw scanner.unexpected("a number");
    if (role === "utility") {
      draft.addUtility(name, { scope, values }, table.start);
      continue;
    }
    draft.add(scope, values, (entry) =>
      entry === undefined ? table.start : scanner.locate(start, entry, ","),
    );
  }
  return draft.finish();
}

function element(tag: string, name: string): string {
  if (/[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u.test(name)) {
    const problem = `XML cannot hold the name ${quote(name)}. Rename it, or write BIF.`;
    throw unsupported(problem);
  }
  const escaped = name.replace(/[<>&\r]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  return `  <${tag}${name === name.trim() ? "" : ' xml:space="preserve"'}>${escaped}</${tag}>`;
}

function write(network: Network<unknown>): string {
  requireDirected(network, "XMLBIF");
  const { variables, sizes, factors, parents, utilities } = network;
  const decisions = new Set(network.decisions.map(({ variable }) => variable));
  const lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<BIF VERSION="0.3">', "<NETWORK>"];
  lines.push("<NAME>unknown</NAME>");
  function declare(type: string, name: string, states: readonly string[]): void {
    const outcomes = states.map((state) => element("OUTCOME", state)).join("\n");
    lines.push(`<VARIABLE TYPE="${type}">`, element("NAME", name), outcomes, "</VARIABLE>");
  }
  function define(name: string, given: readonly number[], table?: Factor): void {
    lines.push("<DEFINITION>", element("FOR", name));
    for (const at of given) lines.push(element("GIVEN", variables[at].name));
    const rows = table && Array.from(tableRows(table, sizes), ({ entries }) => entries.join(" "));
    if (rows) lines.push(`  <TABLE>${rows.join("\n    ")}</TABLE>`);
    lines.push("</DEFINITION>");
  }
  for (const [at, { name, states }] of variables.entries()) {
    declare(decisions.has(at) ? "decision" : "nature", name, states);
  }
  // pyAgrum gives a utility one state.
  for (const { name } of utilities) declare("utility", name, ["0"]);
  for (const [at, { name }] of variables.entries()) {
    define(name, parents[at], decisions.has(at) ? undefined : factors[at]);
  }
  for (const utility of utilities) define(utility.name, utility.scope, utility);
  lines.push(...notesOf(network).map((note) => `<!-- ${note} -->`));
  return `${lines.join("\n")}\n</NETWORK>\n</BIF>\n`;
}

export default {
  recognises: (head) => /^\s*</.test(head),
  read,
  write,
  writesDiagrams: true,
} satisfies NetworkFormat;
