import { type ColumnData, parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import { checkColumnCount, LIMITS, tooLarge } from "../limits.js";
import { gather } from "../reading/source.js";
import { type StoredType, storedTypeOf, storedValues } from "./columnar.js";
import { checkGroup } from "./parquet-check.js";
import { type Converter, converterOf, findDurations, readAsStored } from "./parquet-values.js";
import type { TableFormat } from "./table-format.js";

const PARQUET_TYPES = {
  boolean: "BOOLEAN",
  integer: "INT64",
  real: "DOUBLE",
  date: "TIMESTAMP",
  string: "STRING",
} as const satisfies Record<StoredType, string>;

const GROUP_ROWS = 2 ** 16;

function cellsOf(parts: ColumnData[], convert?: Converter): ArrayLike<unknown> {
  parts.sort((a, b) => a.rowStart - b.rowStart);
  const cells =
    parts.length === 1
      ? parts[0].columnData
      : parts.flatMap(({ columnData }) => Array.from<unknown>(columnData));
  if (!convert) return cells;
  return Array.from<unknown, unknown>(cells, (cell) =>
    cell === null || cell === undefined ? null : convert(cell as never),
  );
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
    const durations = await findDurations(metadata, source);
    const converters = elements.map((element) =>
      element.repetition_type === "REPEATED"
        ? undefined
        : converterOf(element, durations.get(element.name)),
    );
    for (const element of metadata.schema) {
      if (element.converted_type === "INTERVAL" || element.converted_type === "BSON")
        readAsStored(element);
    }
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
      checkGroup(file, group, schema);
      const parts = new Map<string, ColumnData[]>(names.map((name) => [name, []]));
      const onChunk = (part: ColumnData): void => void parts.get(part.columnName)?.push(part);
      await parquetRead({
        file,
        metadata,
        compressors,
        onChunk,
        utf8: false,
        rowStart,
        rowEnd: rowStart + rows,
      });
      const columns = names.map((name, at) => cellsOf(parts.get(name) ?? [], converters[at]));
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
