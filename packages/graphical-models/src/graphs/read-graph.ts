import {
  invalidData,
  is,
  option,
  quote,
  quotePath,
  startWork,
  type TaskOptions,
  type Warn,
} from "@tracta/core";
import { type ReadOptions, readTable, readText, type Table, type TableSource } from "@tracta/data";
import { EDGE_RULES, type EdgeOptions, findEnds, graphFromTable } from "./edge-list.js";
import { isGml, readGml } from "./gml.js";
import type { Graph } from "./graph.js";

export interface ReadGraphOptions
  extends EdgeOptions,
    TaskOptions,
    Pick<ReadOptions, "header" | "delimiter" | "encoding" | "sheet"> {
  /** Spellings of an absent end, beside an empty cell. */
  readonly missing?: readonly string[];
}

const NOT_DELIMITED = /\.(xlsx|parquet|arrow|feather|json|jsonl|ndjson)(\.gz)?$/i;
/** A mark with a word right behind it may be a node, such as a hashtag. */
const COMMENT = /^[#%](?:[ \t#%][^\r\n]*)?$/gm;
/** What networkx writes behind an edge. */
const ATTRIBUTES = / \{(?:'[^\r\n{]*)?\}$/gm;

function weightIn(attributes: string): string {
  const weight = /'weight': ([-+.\de]+)/.exec(attributes)?.[1];
  return ` ${weight ?? 1}`;
}

/** Whether the first row of text names the columns. Nodes are text too, so a table's own test does not serve. */
function hasHeader(
  table: Table,
  first: readonly string[],
  { from, to }: EdgeOptions,
  warn: Warn,
): boolean {
  if (findEnds(first) || [from, to].some((name) => name !== undefined && first.includes(name)))
    return true;
  const isNumber = (text: string): boolean => /^-?\d+(?:[.,]\d+)?$/.test(text);
  const ends = first.slice(0, 2);
  if (table.rowCount < 2 || ends.some(isNumber)) return false;
  const columns = table.columns.map(({ name }) => name);
  const rows = Array.from({ length: Math.min(table.rowCount - 1, 50) }, (_, at) => at + 1);
  if (
    columns.some(
      (name, at) =>
        !isNumber(first[at]) && rows.every((row) => isNumber(table.text(name, row).trim())),
    )
  )
    return true;
  for (let row = 1; row < table.rowCount; row++) {
    if (columns.slice(0, 2).some((name) => ends.includes(table.text(name, row).trim())))
      return false;
  }
  warn(
    "reading",
    `${quote(ends[0])} and ${quote(ends[1] ?? "")} occur only in the first line, so it is read as a header; ${option("header", false)} overrules that.`,
  );
  return true;
}

/**
 * Reads GML, or a table with an edge in each row. Nodes keep their spelling, so `007` and `NA` are
 * names. Lines that start with `# ` or `% ` are comments.
 */
export async function readGraph(
  source: TableSource,
  options: ReadGraphOptions = {},
): Promise<Graph> {
  const rules = {
    ...EDGE_RULES,
    header: is.flag(),
    delimiter: is.text(),
    encoding: is.text(),
  };
  const { task, warn } = startWork("readGraph", options, rules, ["nodes", "sheet", "missing"]);
  const { header, delimiter, encoding, sheet } = options;
  const path = typeof source === "string" || source instanceof URL ? String(source) : undefined;
  const name = path === undefined ? "the input" : quotePath(path);
  const notify = (notice: string): void => warn("reading", notice);
  const reading = { ...task.asOptions(), schema: [], everyRow: true };
  let table: Table;
  if (NOT_DELIMITED.test(path ?? ""))
    table = await readTable(source, { ...reading, sheet, header: false });
  else {
    const text = await readText(source, name, { encoding });
    if (isGml(text)) return readGml(text, name, warn, options.weight);
    const weighted = text.includes("'weight': ");
    const rows = text
      .replace(COMMENT, "")
      .replace(ATTRIBUTES, (attributes) => (weighted ? weightIn(attributes) : ""));
    if (rows.trim() === "")
      throw invalidData(`There are no edges in ${name}. Give one in each line.`);
    // One reading of a line of words could be a single column, which no edge list is.
    const blanks = !/[,;\t|]/.test(rows.slice(0, 4096));
    const layout = {
      format: "csv",
      header: false,
      delimiter: delimiter ?? (blanks ? "space" : undefined),
    };
    table = await readTable(new TextEncoder().encode(rows), { ...reading, ...layout });
  }
  table.notices.forEach(notify);
  if (table.rowCount === 0)
    throw invalidData(`There are no edges in ${name}. Give one in each row.`);
  const names = table.columns.map((column) => column.name);
  const first = names.map((column) => table.text(column, 0).trim().normalize());
  const skip = names[0] === "c1" && (header ?? hasHeader(table, first, options, warn));
  return graphFromTable(table, skip ? first : names, Number(skip), options, warn);
}
