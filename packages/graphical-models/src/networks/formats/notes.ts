/** What a network knows and its formats have no place for. Other programs pass over it. */

import type { Edge } from "../model/factor.js";
import type { Network } from "../model/network.js";

/** Leaves only what is safe in any format's comment or quotation. */
export const escapeName = (name: string): string =>
  name.replace(/[^\w.]/g, (mark) => `%${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const unescapeName = (text: string): string =>
  text.replace(/%([\da-f]{4})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));

/**
 * The texts of comments that list any edges of unknown direction, and any fixed tables.
 *
 * @param nameOf - What a variable is called once the file is read.
 */
export function notesOf(
  { undirected, fixed }: Network<unknown>,
  nameOf = (name: string): string => name,
): string[] {
  const pairs = undirected.map(({ from, to }) => [from, to].map(nameOf).map(escapeName).join(":"));
  const lists = { tracta_undirected: pairs, tracta_fixed: fixed.map(nameOf).map(escapeName) };
  return Object.entries(lists).flatMap(([key, list]) =>
    list.length > 0 ? `${key} ${list.join(" ")}` : [],
  );
}

export function readNotes(text: string): { undirected: Edge[]; fixed: string[] } {
  const listOf = (key: string): string[] =>
    new RegExp(`^(?://|[%#]|<!--) ${key} ([\\w.%: ]+)`, "m").exec(text)?.[1].split(" ") ?? [];
  const pairs = listOf("tracta_undirected").map((pair) => pair.split(":").map(unescapeName));
  return {
    undirected: pairs.filter(({ length }) => length === 2).map(([from, to]) => ({ from, to })),
    fixed: listOf("tracta_fixed").map(unescapeName),
  };
}
