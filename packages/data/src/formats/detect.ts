import { type Registry, unsupported } from "@tracta/core";
import { byteOrderMark } from "../reading/decode.js";
import { refuseForeign } from "./foreign.js";
import { isBuiltIn } from "./plugin.js";
import { TableFormat } from "./table-format.js";

const ALIASES = new Map(
  Object.entries({ ndjson: "jsonl", feather: "arrow", ipc: "arrow", pq: "parquet", tab: "tsv" }),
);

/** The format that a path's extension names, looking past `.gz`. */
export function formatOfPath(path = ""): string | undefined {
  const extension = /\.(\w+)$/.exec(path.toLowerCase().replace(/\.gz$/, ""))?.[1];
  return extension && (ALIASES.get(extension) ?? extension);
}

/** Chooses a format by content. Only other plugins' formats are loaded to be asked. */
export async function detectFormat(
  head: Uint8Array,
  path: string | undefined,
  source: string,
  registry: Registry,
): Promise<string> {
  const named = formatOfPath(path);
  for (const name of registry.names(TableFormat).filter((other) => !isBuiltIn(other))) {
    const format = await registry.get(TableFormat, name);
    if (format.read && (format.recognises?.(head) ?? name === named)) return name;
  }
  const magic = String.fromCharCode(...head.subarray(0, 8));
  if (magic.startsWith("PAR1") && head[4] < 32 && ![9, 10, 13].includes(head[4])) return "parquet";
  if (magic.startsWith("ARROW1\0") || magic.startsWith("\xff\xff\xff\xff")) return "arrow";
  if (magic.startsWith("PK\x03\x04")) return "xlsx";
  refuseForeign(head, source, "a table");
  const text = new TextDecoder(byteOrderMark(head)?.encoding)
    .decode(head.subarray(0, 1024))
    .trimStart();
  if (/^<(?:!doctype|html|\?xml)/i.test(text)) {
    throw unsupported(`There is HTML or XML in ${source}, not a table. Export the table as CSV.`);
  }
  // A header may start with a bracket too, as in "[mm],[kg]".
  const isJson = /^(?:\{\s*["}]|\[\s*(?:[{[]|\]\s*$|$))/.test(text);
  return isJson || (/^[[{/#`]/.test(text) && named?.startsWith("json")) ? "json" : "csv";
}
