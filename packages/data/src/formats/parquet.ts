import {
  type ColumnData,
  parquetMetadata,
  parquetRead,
  parquetSchema,
  type RowGroup,
  type SchemaElement,
  type SchemaTree,
} from "hyparquet";
import { checkColumnCount, LIMITS, tooLarge } from "../limits.js";
import { gather } from "../reading/source.js";
import {
  type StoredType,
  spellTimes,
  storedTypeOf,
  storedValues,
  widenFloats,
} from "./columnar.js";
import type { TableFormat } from "./table-format.js";

const PARQUET_TYPES = {
  boolean: "BOOLEAN",
  integer: "INT64",
  real: "DOUBLE",
  date: "TIMESTAMP",
  string: "STRING",
} as const satisfies Record<StoredType, string>;

const UNITS_PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };
const GROUP_ROWS = 2 ** 16;

function cellsOf(
  { type, logical_type: logical }: SchemaElement,
  parts: ColumnData[],
): ArrayLike<unknown> {
  parts.sort((a, b) => a.rowStart - b.rowStart);
  const cells =
    parts.length === 1
      ? parts[0].columnData
      : parts.flatMap(({ columnData }) => Array.from<unknown>(columnData));
  if (logical?.type === "TIME") return spellTimes(cells, UNITS_PER_SECOND[logical.unit]);
  return type === "FLOAT" ? widenFloats(cells) : cells;
}

function leavesOf({ children, path }: SchemaTree): string[][] {
  return children.length === 0 ? [path] : children.flatMap(leavesOf);
}

/** Where the index and the schema disagree, the library leaves rejections that end the process. */
function checkGroup({ columns }: RowGroup, schema: SchemaTree): void {
  const stored = columns.map((column) => column.meta_data?.path_in_schema);
  const distinct =
    new Set(schema.children.map(({ element }) => element.name)).size === schema.children.length;
  if (!distinct || JSON.stringify(stored) !== JSON.stringify(leavesOf(schema))) {
    throw new Error("its columns are not those of its schema, or share a name");
  }
}

export const parquet: TableFormat = {
  async *read({ pieces, source }) {
    // The index stands at the end of the file, so the packed bytes are held; rows are not.
    const { buffer: file } = await gather(pieces, source, LIMITS.packedBytes);
    const metadata = parquetMetadata(file);
    const schema = parquetSchema(metadata);
    const elements = schema.children.map(({ element }) => element);
    const names = elements.map(({ name }) => name);
    checkColumnCount(names.length, source);
    const codecs = metadata.row_groups.flatMap(({ columns }) =>
      columns.map((column) => column.meta_data?.codec),
    );
    const builtIn = codecs.every((codec) => codec === "SNAPPY" || codec === "UNCOMPRESSED");
    const compressors = builtIn ? undefined : (await import("hyparquet-compressors")).compressors;

    yield { names, columns: names.map(() => []) };
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rows = Number(group.num_rows);
      if (rows * names.length > LIMITS.heldValues || group.total_byte_size > LIMITS.packedBytes) {
        throw tooLarge(
          `a row group of ${source}`,
          LIMITS.packedBytes,
          "Write it with smaller row groups.",
        );
      }
      checkGroup(group, schema);
      const parts = new Map<string, ColumnData[]>(names.map((name) => [name, []]));
      const onChunk = (part: ColumnData): void => void parts.get(part.columnName)?.push(part);
      await parquetRead({
        file,
        metadata,
        compressors,
        onChunk,
        rowStart,
        rowEnd: rowStart + rows,
      });
      const columns = elements.map((element) => cellsOf(element, parts.get(element.name) ?? []));
      if (columns.some(({ length }) => length !== rows))
        throw new Error("a row group is incomplete");
      rowStart += rows;
      yield { names, columns };
    }
  },

  async *write(chunks) {
    const { ByteWriter, ParquetWriter, schemaFromColumnData } = await import("hyparquet-writer");
    const writer = new ByteWriter();
    const takeBytes = (): Uint8Array => {
      const bytes = new Uint8Array(writer.getBuffer());
      writer.index = 0;
      return bytes;
    };
    let file: InstanceType<typeof ParquetWriter> | undefined;
    let types: StoredType[] | undefined;
    for await (const { columns, rowCount } of chunks) {
      types ??= columns.map(storedTypeOf);
      const columnData = types.map((type, position) => ({
        name: columns[position].name,
        type: PARQUET_TYPES[type],
        nullable: true,
        data: storedValues(columns[position], type, rowCount),
      }));
      file ??= new ParquetWriter({ writer, schema: schemaFromColumnData({ columnData }) });
      await file.write({ columnData, rowGroupSize: GROUP_ROWS });
      yield takeBytes();
    }
    await file?.finish();
    yield takeBytes();
  },
};
