/** When the rows of a table may be written back over their file. */
import type { Flags } from "../flags.js";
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
