/** The Parquet library trusts a file's index and page headers, so one damaged byte can keep it busy for ever. */
import type { ColumnMetaData, RowGroup, SchemaTree } from "hyparquet";
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { LIMITS } from "../limits.js";

const isCount = (value: unknown, most: number): boolean =>
  Number.isInteger(value) && (value as number) >= 0 && (value as number) <= most;

function leavesOf({ children, path }: SchemaTree): string[][] {
  return children.length === 0 ? [path] : children.flatMap(leavesOf);
}

/** Field numbers are those of `PageHeader` in parquet.thrift. */
function hasSoundPages(file: ArrayBuffer, chunk: ColumnMetaData): boolean {
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  const length = Math.min(Number(chunk.total_compressed_size), file.byteLength - start);
  const values = Number(chunk.num_values);
  if (!isCount(values, LIMITS.heldValues)) return false;
  const reader = { view: new DataView(file, start, length), offset: 0 };
  for (let seen = 0; seen < values && reader.offset < length - 1; ) {
    const header = deserializeTCompactProtocol(reader);
    const {
      field_2: unpacked,
      field_3: packed,
      field_5: first,
      field_7: dictionary,
      field_8: second,
    } = header;
    if (!isCount(packed, length) || !isCount(unpacked, LIMITS.packedBytes)) return false;
    if (dictionary && !isCount(dictionary.field_1, 8 * unpacked)) return false;
    if (second && !(isCount(second.field_5, packed) && isCount(second.field_6, packed)))
      return false;
    for (const page of [first, second]) {
      if (page && !isCount(page.field_1, values)) return false;
    }
    seen += (first ?? second)?.field_1 ?? 0;
    reader.offset += packed;
  }
  return true;
}

export function checkGroup(file: ArrayBuffer, { columns }: RowGroup, schema: SchemaTree): void {
  // Where the index and the schema disagree, the library leaves rejections that end the process.
  const stored = columns.map((column) => column.meta_data?.path_in_schema);
  const names = new Set(schema.children.map(({ element }) => element.name));
  if (
    names.size < schema.children.length ||
    JSON.stringify(stored) !== JSON.stringify(leavesOf(schema))
  ) {
    throw new Error("its columns are not those of its schema, or share a name");
  }
  if (!columns.every(({ meta_data: chunk }) => chunk && hasSoundPages(file, chunk))) {
    throw new Error("a page declares a size that it does not have");
  }
}
