import { LIMITS, tooLarge } from "../limits.js";
import { toUtf8 } from "./decode.js";
import { gunzip, peek, piecesOf, type TableSource } from "./source.js";

/**
 * The whole text of a file that is not a table, unpacked and decoded as a table's would be.
 *
 * @param name - What to call the file in a message.
 */
export async function readText(
  source: TableSource,
  name: string,
  options: { encoding?: string } = {},
): Promise<string> {
  const [head, all] = await peek(piecesOf(source, name), 2);
  const bytes = head[0] === 0x1f && head[1] === 0x8b ? gunzip(all, name) : all;
  const decoder = new TextDecoder();
  let text = "";
  for await (const piece of toUtf8(bytes, options, name, "text")) {
    if (text.length + piece.length > LIMITS.documentBytes) {
      throw tooLarge(name, LIMITS.documentBytes, "Use a smaller file.");
    }
    text += decoder.decode(piece, { stream: true });
  }
  return text + decoder.decode();
}
