import { invalidOption, option, quote, TractaError } from "@tracta/core";
import { refuseForeign } from "../formats/foreign.js";
import { concatenate, type Pieces, peek } from "./source.js";

/** The encoding that a byte-order mark declares, and the length of the mark. */
export function byteOrderMark(head: Uint8Array): { encoding: string; bytes: number } | undefined {
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf)
    return { encoding: "utf-8", bytes: 3 };
  if (head[0] === 0xff && head[1] === 0xfe) return { encoding: "utf-16le", bytes: 2 };
  if (head[0] === 0xfe && head[1] === 0xff) return { encoding: "utf-16be", bytes: 2 };
  return undefined;
}

const PYTHON_NAMES = new Map(Object.entries({ "utf-8-sig": "utf-8", "latin-1": "latin1" }));

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(PYTHON_NAMES.get(encoding.toLowerCase()) ?? encoding, { fatal: true });
  } catch {
    throw invalidOption(
      `There is no encoding ${quote(encoding)}. Use a name such as utf-8, utf-16le, windows-1252 or shift_jis.`,
    );
  }
}

/** ASCII needs no check, which would make a string of it. */
function isAscii(bytes: Uint8Array): boolean {
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let bits = 0;
  let at = 0;
  for (const last = bytes.length - 8; at <= last; at += 8)
    bits |= words.getInt32(at, true) | words.getInt32(at + 4, true);
  for (; at < bytes.length; at++) bits |= bytes[at];
  return (bits & 0x80808080) === 0;
}

/** Cuts UTF-8 between characters, since Node's decoder is many times slower on a stream. */
async function* wholeCharacters(pieces: Pieces): AsyncGenerator<Uint8Array> {
  let rest: Uint8Array = new Uint8Array(0);
  for await (const piece of pieces) {
    const bytes = rest.length > 0 ? concatenate([rest, piece]) : piece;
    const tail = bytes.subarray(-3);
    const lead = tail.findLastIndex((byte) => byte >= 0xc0);
    const end = lead < 0 ? bytes.length : bytes.length - tail.length + lead;
    yield bytes.subarray(0, end);
    rest = bytes.subarray(end);
  }
  yield rest;
}

/**
 * Turns text into UTF-8 without a byte-order mark. As in the Encoding Standard, a mark overrules
 * the given encoding. Nothing is guessed.
 *
 * @param settings - Without the key `encoding`, no message suggests that option.
 * @param expected - What the file should be, such as `a table`.
 */
export async function* toUtf8(
  pieces: Pieces,
  settings: { readonly encoding?: string },
  source: string,
  expected: string,
): AsyncGenerator<Uint8Array> {
  const { encoding } = settings;
  const remedy = (likely?: string): string =>
    "encoding" in settings
      ? `${likely ? `Its encoding is likely ${likely}. Name it` : "Name its encoding"} with ${option("encoding", likely)}, or save the file as UTF-8.`
      : "Save it as UTF-8.";
  const [head, all] = await peek(pieces, 512);
  refuseForeign(head, source, expected);
  const mark = byteOrderMark(head);
  const decoder = decoderFor(mark?.encoding ?? encoding ?? "utf-8");
  if (!decoder.encoding.startsWith("utf-16") && head.subarray(0, 4096).includes(0)) {
    throw new TractaError(
      "ambiguous-data",
      `The contents of ${source} are not ${expected}, unless they are text without a byte-order mark. ${remedy("utf-16le")}`,
    );
  }
  const decode = (piece: Uint8Array | undefined, stream: boolean): string => {
    try {
      return decoder.decode(piece, { stream });
    } catch {
      const likely = encoding === undefined ? "windows-1252" : undefined;
      throw new TractaError(
        "ambiguous-data",
        `The text of ${source} is not valid ${decoder.encoding.toUpperCase()}. ${remedy(likely)}`,
      );
    }
  };
  if (decoder.encoding !== "utf-8") {
    const encoder = new TextEncoder();
    for await (const piece of all) yield encoder.encode(decode(piece, true));
    return yield encoder.encode(decode(undefined, false));
  }
  // UTF-8 is only checked, and goes on as the bytes that it came in.
  let skip = mark?.bytes ?? 0;
  for await (const piece of wholeCharacters(all)) {
    if (!isAscii(piece)) decode(piece, false);
    yield piece.subarray(skip);
    skip = Math.max(0, skip - piece.length);
  }
}
