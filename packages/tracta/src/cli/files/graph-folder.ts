/** The names by which a folder is known to hold graphs. */
const { readdirSync, statSync } = process.getBuiltinModule("node:fs");
const { join } = process.getBuiltinModule("node:path");

const TABLE = String.raw`\.(csv|tsv|txt|jsonl?|ndjson|parquet|arrow|feather|xlsx)(\.gz)?$`;
export const VERTEX_TABLE = new RegExp(`^(vertices|nodes)${TABLE}`, "i");
export const EDGE_TABLE = new RegExp(`^(edges|links)${TABLE}`, "i");
/** Its group is the name of the data set. */
export const TU_FILE =
  /^([^.].*)_(?:A|graph_indicator|(?:node|edge|graph)_(?:labels|attributes))\.txt(?:\.gz)?$/;

/** There are none in a path that is no folder. */
export function graphFilesIn(path: string, kinds = [VERTEX_TABLE, EDGE_TABLE, TU_FILE]): string[] {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [];
    const names = readdirSync(path).filter((name) => kinds.some((kind) => kind.test(name)));
    return names.sort().map((name) => join(path, name));
  } catch {
    // Whatever reads the path says what is wrong with it.
    return [];
  }
}
