/** Names the files that people hand over by mistake. */

export interface FileSort {
  /** Such as `a picture`. */
  readonly name: string;
  /** What could be got out of it. */
  readonly holds?: "table" | "archive";
}

/** By the first bytes, read as Latin-1. */
const SIGNATURES: readonly (readonly [start: RegExp, what: string, holds?: FileSort["holds"]])[] = [
  // biome-ignore-start lint/suspicious/noControlCharactersInRegex: signatures are binary.
  [/^(?:\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|BM.{4}\0{4})/s, "a picture"],
  [/^.{4}ftyp(?:hei[cx]|avif|mif1)/s, "a picture"],
  [/^(?:\0.{3}ftyp|RIFF.{4}(?:WAVE|AVI )|ID3[\x02-\x04]|OggS\0|fLaC\0)/s, "sound or video"],
  [/^%PDF-/, "a PDF document", "table"],
  [/^\{\\rtf/, "an RTF document", "table"],
  [/^SQLite format 3\0/, "a SQLite database", "table"],
  [/^.{8}DUCK.\0/s, "a DuckDB database", "table"],
  [/^\0\x01\0\0Standard (?:Jet|ACE) DB/, "an Access database", "table"],
  [/^PGDMP\x01/, "a PostgreSQL dump", "table"],
  [/^\$FL[23]@/, "an SPSS file", "table"],
  [/^<stata_dta>/, "a Stata file", "table"],
  [/^\0{12}\xc2\xea\x81\x60/, "a SAS file", "table"],
  [/^(?:RD[AX][23]\n|X\n\0\0\0)/, "an R data file", "table"],
  [/^(?:\x89HDF|\x93NUMPY|MATLAB 5\.0)/, "a file of arrays", "table"],
  [/^\x80[\x04\x05]\x95/, "a Python pickle", "table"],
  [/^\xd0\xcf\x11\xe0/, "an old xls workbook, or an Office file with a password", "table"],
  [/^PK\x03\x04/, "a zip archive or an Office file"],
  [
    /^(?:BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ])/s,
    "an archive",
    "archive",
  ],
  [/^(?:\x7fELF|MZ\x90\0|\xcf\xfa\xed\xfe)/, "a program"],
  // biome-ignore-end lint/suspicious/noControlCharactersInRegex: signatures are binary.
];

/** What a binary file is, going by its first 264 bytes, if that is a well-known sort. */
export function identifyFile(head: Uint8Array): FileSort | undefined {
  const start = String.fromCharCode(...head.subarray(0, 264));
  const found = SIGNATURES.find(([signature]) => signature.test(start));
  return found && { name: found[1], holds: found[2] };
}
