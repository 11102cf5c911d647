import { quote, TractaError } from "@tracta/core";
import { concatenate, type Pieces, peek } from "./source.js";

const REMEDY = "Name its encoding with --encoding (option encoding), or save it as UTF-8.";

function isAscii(bytes: Uint8Array): boolean {
  const lead = Math.min(-bytes.byteOffset & 3, bytes.length);
  const count = (bytes.length - lead) >> 2;
  let bits = 0;
  if (count > 0) {
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + lead, count);
    let at = 0;
    for (; at + 4 <= count; at += 4)
      bits |= words[at] | words[at + 1] | words[at + 2] | words[at + 3];
    for (; at < count; at++) bits |= words[at];
  }
  for (let at = 0; at < lead; at++) bits |= bytes[at];
  for (let at = lead + count * 4; at < bytes.length; at++) bits |= bytes[at];
  return (bits & 0x80808080) === 0;
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** The encoding that a byte-order mark, or the zero bytes of UTF-16, give away. */
export function markedEncoding(head: Uint8Array): string | undefined {
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf) return "utf-8";
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  const zeros = [0, 0];
  const length = Math.min(head.length, 512);
  for (let at = 0; at < length; at++) if (head[at] === 0) zeros[at & 1]++;
  if (zeros[1] > length / 8 && zeros[0] * 8 < zeros[1]) return "utf-16le";
  return zeros[0] > length / 8 && zeros[1] * 8 < zeros[0] ? "utf-16be" : undefined;
}

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(
      encoding.replace(/^utf-?8-sig$/i, "utf-8").replace(/^latin-1$/i, "latin1"),
      { fatal: true },
    );
  } catch {
    throw new TractaError(
      "invalid-option",
      `There is no encoding ${quote(encoding)}. Use a name such as utf-8, utf-16le, windows-1252 or shift_jis.`,
    );
  }
}

/** Cuts pieces after an ASCII byte, so that no character of UTF-8 is split. */
async function* wholeCharacters(pieces: Pieces): AsyncGenerator<Uint8Array> {
  let rest: Uint8Array = new Uint8Array(0);
  for await (const piece of pieces) {
    const bytes = rest.length > 0 ? concatenate([rest, piece]) : piece;
    let end = bytes.length;
    while (end > 0 && bytes[end - 1] >= 0x80 && bytes.length - end < 64) end--;
    // In a long run without ASCII, the cut goes before the last lead byte.
    if (bytes.length - end === 64) {
      end = bytes.length - 1;
      while (bytes[end] < 0xc0 && bytes.length - end < 4) end--;
    }
    yield bytes.subarray(0, end);
    rest = bytes.subarray(end);
  }
  yield rest;
}

/** Western text has accents here and there; Cyrillic, Greek or Japanese has whole words of them. */
function looksWestern(bytes: Uint8Array): boolean {
  let [run, high, inLongRuns] = [0, 0, 0];
  for (const byte of bytes) {
    run = byte >= 0x80 ? run + 1 : 0;
    if (run > 0) high++;
    if (run >= 4) inLongRuns++;
    if (byte === 0x81 || byte === 0x8d || byte === 0x8f || byte === 0x90 || byte === 0x9d)
      return false;
  }
  return inLongRuns * 20 <= high;
}

async function* transcode(
  pieces: Pieces,
  decoder: TextDecoder,
  source: string,
): AsyncGenerator<Uint8Array> {
  const decode = (piece?: Uint8Array): Uint8Array => {
    try {
      return new TextEncoder().encode(decoder.decode(piece, { stream: piece !== undefined }));
    } catch {
      throw new TractaError(
        "invalid-data",
        `The text of ${source} is not valid ${decoder.encoding}. ${REMEDY}`,
      );
    }
  };
  for await (const piece of pieces) yield decode(piece);
  yield decode();
}

/** Text stays undecided while it is ASCII, as the first accent may come after a million rows. */
async function* utf8OrWestern(
  pieces: Pieces,
  mustBeUtf8: boolean,
  source: string,
  notify: (notice: string) => void,
): AsyncGenerator<Uint8Array> {
  let isKnownUtf8 = mustBeUtf8;
  let western: TextDecoder | undefined;
  for await (const piece of wholeCharacters(pieces)) {
    if (isAscii(piece)) yield piece;
    else if (!western && isUtf8(piece)) {
      isKnownUtf8 = true;
      yield piece;
    } else {
      // Sound UTF-8 beside the faults means damage, or two files joined.
      const mixed = (): boolean =>
        /[\u00a0-\u017f\u2010-\u20ac]/.test(new TextDecoder().decode(piece));
      if (isKnownUtf8 || !looksWestern(piece) || mixed()) {
        throw new TractaError(
          "ambiguous-data",
          `The text of ${source} is not valid UTF-8. ${REMEDY}`,
        );
      }
      if (!western)
        notify("The text is not UTF-8 and is read as Windows-1252; --encoding overrules that.");
      western ??= new TextDecoder("windows-1252");
      // Without `stream`, some releases of Node decode this as Latin-1 and lose the euro sign.
      yield new TextEncoder().encode(western.decode(piece, { stream: true }));
    }
  }
}

/** Turns text in any encoding into UTF-8 without a byte-order mark. */
export async function* toUtf8(
  pieces: Pieces,
  encoding: string | undefined,
  source: string,
  notify: (notice: string) => void,
  ifBinary = "Nor are they a known table format. Save it as CSV in UTF-8, JSON, xlsx, Parquet or Arrow.",
): AsyncGenerator<Uint8Array> {
  const [head, all] = await peek(pieces, 512);
  const marked = markedEncoding(head);
  const given = encoding === undefined ? undefined : decoderFor(encoding);
  // "utf-16" leaves the byte order to the file.
  const byMark = marked && (!given || /^utf-?16$/i.test(encoding ?? ""));
  const decoder = byMark ? decoderFor(marked) : given;
  const isWide = decoder && decoder.encoding !== "utf-8";
  let first = true;
  for await (let piece of isWide
    ? transcode(all, decoder, source)
    : utf8OrWestern(all, decoder !== undefined, source, notify)) {
    if (first && piece.length > 0) {
      if (piece.subarray(0, 4096).includes(0)) {
        throw new TractaError(
          "invalid-data",
          `The contents of ${source} are not text. ${ifBinary}`,
        );
      }
      while (markedEncoding(piece.subarray(0, 3)) === "utf-8") piece = piece.subarray(3);
      first = false;
    }
    yield piece;
  }
}
