import { invalidData, limitExceeded } from "@tracta/core";
import { LIMITS, tooLarge } from "../limits.js";
import { concatenate, type Pieces } from "../reading/source.js";

/** The text of one object or list, and the line on which it starts. */
export interface JsonValue {
  readonly text: string;
  readonly line: number;
  readonly inList: boolean;
}

const LF = 10;
const QUOTE = 34;
const COMMA = 44;
const BACKSLASH = 92;
const OPEN_LIST = 91;
const opens = (byte: number): boolean => (byte | 32) === 123;
const closes = (byte: number): boolean => (byte | 32) === 125;

/**
 * Cuts JSON into its rows, so that a file of any length can be parsed a row at a time: the items
 * of an outer list, or the objects that follow each other in JSON Lines.
 */
export async function* splitJson(pieces: Pieces, source: string): AsyncGenerator<JsonValue[]> {
  const decoder = new TextDecoder();
  let depth = 0;
  let line = 1;
  let firstLine = 1;
  let heldBytes = 0;
  let inString = false;
  let escaped = false;
  let inList = false;
  let held: Uint8Array[] = [];

  for await (const piece of pieces) {
    const values: JsonValue[] = [];
    let start = 0;
    for (let at = 0; at < piece.length; at++) {
      const byte = piece[at];
      if (byte === LF) line++;
      if (inString) {
        inString = escaped || byte !== QUOTE;
        escaped = !escaped && byte === BACKSLASH;
      } else if (depth > 0) {
        if (byte === QUOTE) inString = true;
        else if (opens(byte) && ++depth > LIMITS.jsonDepth) {
          throw limitExceeded(
            `Line ${line} of ${source} is nested more than ${LIMITS.jsonDepth} deep. Give one flat object per row.`,
          );
        } else if (closes(byte) && --depth === 0) {
          const last = piece.subarray(start, at + 1);
          const text = decoder.decode(held.length > 0 ? concatenate([...held, last]) : last);
          values.push({ text, line: firstLine, inList });
          held = [];
          heldBytes = 0;
        }
      } else if (byte === OPEN_LIST && !inList) inList = true;
      else if (opens(byte)) [depth, start, firstLine] = [1, at, line];
      else if (closes(byte) && inList) inList = false;
      else if (byte > 32 && byte !== COMMA) {
        throw invalidData(
          `Line ${line} of ${source} has something other than a row. Give one object per row, such as {"age": 40}.`,
        );
      }
    }
    if (depth > 0) {
      held.push(piece.subarray(start));
      heldBytes += piece.length - start;
      const most = inList ? LIMITS.rowBytes : LIMITS.documentBytes;
      if (heldBytes > most)
        throw tooLarge(`one JSON value in ${source}`, most, "Save it as JSON Lines.");
    }
    yield values;
  }
  if (depth > 0 || inList) {
    throw invalidData(
      `The JSON in ${source} is cut short, or a bracket or quote from line ${firstLine} on is not closed. Correct it, or export the file again.`,
    );
  }
}
