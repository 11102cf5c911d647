import { TractaError } from "tracta";

const HEAD_BYTES = 4096;
const WORD = /^\p{P}*\p{L}[\p{L}'’-]*\p{P}*$/u;
/** In a sentence, a comma has a space after it. */
const SEPARATOR = /\S\t|[,;|](?!\s|$)/;

function isProse(text: string): boolean {
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim());
  const tokens = text.split(/\s+/).filter(Boolean);
  return (
    tokens.length >= 4 * lines.length &&
    /\p{L}[.!?](\s|$)/u.test(text) &&
    tokens.filter((token) => WORD.test(token)).length >= 0.75 * tokens.length &&
    lines.filter((line) => SEPARATOR.test(line)).length < lines.length / 4
  );
}

/** Refuses a file for which no reading option would help. Ask only once it has not read as a table. */
export async function refuseOtherSorts(file: File): Promise<void> {
  const head = await file.slice(0, HEAD_BYTES).text();
  const isNamedTable = /\.(csv|tsv|txt|dat|gz|xlsx|parquet|pq|arrow|feather|ipc)$/i.test(file.name);
  const sort = isProse(head)
    ? "running text"
    : !isNamedTable && head.includes("\0") && "binary data";
  if (sort)
    throw new TractaError(
      "unsupported",
      `${file.name} holds ${sort}, not a table. Choose a file with a row for each case and a column for each thing measured.`,
    );
}
