/** The Graph Modelling Language (Himsolt, "GML: A portable Graph File Format", 1997). */
import { quote, type Warn } from "@tracta/core";
import { Scanner } from "../networks/formats/scanner.js";
import { graphFromEnds } from "./edge-list.js";
import type { Graph } from "./graph.js";

const SYNTAX = { comment: /#[^\r\n]*/y, word: /[^\s[\]"]+/y };
const STRING = /"[^"]*"/y;
const ENTITIES: Readonly<Record<string, string>> = {
  amp: "&",
  quot: '"',
  lt: "<",
  gt: ">",
  apos: "'",
};

export const isGml = (text: string): boolean =>
  /(?:^|[\r\n])\s*graph\s*\[/.test(text.slice(0, 4096));

const decode = (text: string): string =>
  text.replace(
    /&(?:#(\d{1,7}|x[\da-f]{1,6})|(amp|quot|lt|gt|apos));/gi,
    (entity, digits?: string, name?: string) => {
      const point = Number(`0${digits}`);
      return name
        ? ENTITIES[name.toLowerCase()]
        : point <= 0x10ffff
          ? String.fromCodePoint(point)
          : entity;
    },
  );

/** The next value. A list is passed over, and gives nothing. */
function readValue(scanner: Scanner): string | undefined {
  let depth: number = 0;
  let value: string | undefined;
  do {
    value = undefined;
    if (scanner.take("[")) depth++;
    else if (depth > 0 && scanner.take("]")) depth--;
    else
      value =
        scanner.match(STRING)?.slice(1, -1) ??
        scanner.word(depth > 0 ? 'a value or "]"' : "a value");
  } while (depth > 0);
  return value && decode(value).trim().normalize();
}

/** The plain values of a list. */
function readRecord(scanner: Scanner): Map<string, string | undefined> {
  const record = new Map<string, string | undefined>();
  for (scanner.expect("["); !scanner.take("]"); )
    record.set(scanner.word('a key or "]"'), readValue(scanner));
  return record;
}

/** Nodes are named by their labels if those tell all apart, and otherwise by their ids. */
export function readGml(text: string, source: string, warn: Warn, weight?: string): Graph {
  const scanner = new Scanner(text, source, SYNTAX);
  while (scanner.word('"graph"') !== "graph") readValue(scanner);
  const positions = new Map<string, number>();
  const labels = new Set<string>();
  const mentions: { id: string; at: number }[] = [];
  const weights: number[] = [];
  for (scanner.expect("["); !scanner.take("]"); ) {
    const key = scanner.word('a key or "]"');
    const at = scanner.at;
    if (key !== "node" && key !== "edge") {
      if (readValue(scanner) === "1" && key === "directed")
        warn("directed", "The graph is directed. Its edges are taken without their direction.");
      continue;
    }
    const record = readRecord(scanner);
    const [id, ...rest] = (key === "node" ? ["id"] : ["source", "target"]).map((name) => {
      const value = record.get(name);
      if (!value) throw scanner.fail(`This ${key} has no ${quote(name)}. Give it one.`, at);
      return value;
    });
    if (key === "edge") {
      mentions.push({ id, at }, { id: rest[0], at });
      const given = weight ? record.get(weight) : (record.get("weight") ?? record.get("value"));
      if (given && !(Number(given) >= 0 && Number(given) < Infinity))
        throw scanner.fail(
          `This edge weighs ${quote(given)}. Give a number of at least 0, or "none" as the weight.`,
          at,
        );
      weights.push(Number(given || NaN));
      continue;
    }
    if (positions.has(id))
      throw scanner.fail(`A second node has the id ${quote(id)}. Give each its own.`, at);
    positions.set(id, positions.size);
    const label = record.get("label");
    if (label) labels.add(label);
  }
  if (scanner.peek() !== "")
    warn("left-out", `What follows the first graph of ${source} is left out.`);
  const weighted = weights.some((value) => !Number.isNaN(value));
  if (weight && weight !== "none" && !weighted)
    throw scanner.fail(`No edge has the key ${quote(weight)}. Name another as the weight.`, 0);
  const named = labels.size === positions.size;
  if (!named && labels.size > 0)
    warn("reading", "Some labels are absent or repeated, so nodes go by their ids.");
  const ends = Int32Array.from(mentions, ({ id, at }) => {
    const position = positions.get(id);
    if (position === undefined)
      throw scanner.fail(
        `This edge ends at ${quote(id)}, which is the id of no node. Add that node.`,
        at,
      );
    return position;
  });
  return graphFromEnds(
    [...(named ? labels : positions.keys())],
    ends,
    warn,
    weighted ? Float64Array.from(weights) : undefined,
  );
}
