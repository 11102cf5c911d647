/** What a network knows and its formats have no place for. Other programs pass over it. */

import type { Edge } from "../model/factor.js";
import type { Network } from "../model/network.js";

/** Leaves only what is safe in any format's comment or quotation. */
export const escapeName = (name: string): string =>
  name.replace(/[^\w.]/g, (mark) => `%${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const unescapeName = (text: string): string =>
  text.replace(/%([\da-f]{4})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));

/**
 * The text of a comment that lists the edges of unknown direction, or no text if there are none.
 *
 * @param nameOf - What a variable is called once the file is read.
 */
export function undirectedNote(
  { undirected }: Network<unknown>,
  nameOf = (name: string): string => name,
): string[] {
  const pairs = undirected.map(({ from, to }) => [from, to].map(nameOf).map(escapeName).join(":"));
  return pairs.length > 0 ? [`tracta_undirected ${pairs.join(" ")}`] : [];
}

export function readUndirectedNote(text: string): Edge[] {
  const pairs = /^(?:\/\/|[%#]|<!--) tracta_undirected ([\w.%: ]+)/m.exec(text)?.[1] ?? "";
  return Array.from(pairs.matchAll(/(?<= |^)([^ :]+):([^ :]+)/g), ([, from, to]) => ({
    from: unescapeName(from),
    to: unescapeName(to),
  }));
}
