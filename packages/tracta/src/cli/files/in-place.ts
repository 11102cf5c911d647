/** When the rows of a table may be written back over their file. */
import { isModelFile, TractaError } from "@tracta/core";
import type { Flags } from "../command.js";
import type { Session } from "../session.js";
import { headOf } from "./outputs.js";

/** With these, the output is not the input's rows in the input's form. */
const RESHAPING_FLAGS = ["summary", "json", "format", "sheet", "samples-as-columns"];

/** The path of a table, if writing its rows back with more cells keeps all that it holds. */
export function rewritableTable(path: string, flags: Flags): string | undefined {
  if (RESHAPING_FLAGS.some((name) => flags.has(name))) return undefined;
  if (/\.xls[xm]?$/i.test(path)) return undefined;
  // An object holds more than its rows.
  const wrapped =
    /\.json(\.gz)?$/i.test(path) && !headOf(path, 256).toString().trimStart().startsWith("[");
  return wrapped ? undefined : path;
}

/** Stops a rewrite in place once the reader's notice tells of titles or comments that it skips. */
export function keepLinesAboveTable(notice: string, { output, files }: Session): void {
  if (!/ above the table (is|are) skipped/.test(notice)) return;
  if (!output || !files.rewrites(output) || isModelFile(headOf(output, 8))) return;
  throw new TractaError(
    "file-error",
    `The output would replace ${JSON.stringify(output)}, and lose the lines above its table. Name another file.`,
  );
}
