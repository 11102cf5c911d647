import {
  bool,
  Column,
  CompressionType,
  columnFromArray,
  type DataType,
  float64,
  getCompressionCodec,
  int64,
  setCompressionCodec,
  TimeUnit,
  tableFromColumns,
  tableFromIPC,
  tableToIPC,
  timestamp,
  utf8,
} from "@uwdata/flechette";
import { checkColumnCount, LIMITS } from "../limits.js";
import { gather } from "../reading/source.js";
import { checkArrow, checkLists, withDictionariesFirst } from "./arrow-check.js";
import { plainValue } from "./arrow-values.js";
import { type StoredType, storedTypeOf, storedValues } from "./columnar.js";
import { decodeLz4Frame } from "./lz4-frame.js";
import type { TableFormat } from "./table-format.js";

const ARROW_TYPES: Record<StoredType, () => DataType> = {
  boolean: bool,
  integer: int64,
  real: float64,
  date: () => timestamp(TimeUnit.MILLISECOND, "UTC"),
  string: utf8,
};

const BATCH_ROWS = 2 ** 14;

/** Feather files are packed by default. The library keeps its codecs globally, so an application's own are left alone. */
async function addCodecs(): Promise<void> {
  const { decompressZstd } = await import("hyparquet-compressors");
  const encode = (): never => {
    throw new Error("this codec only unpacks");
  };
  const decoders = [
    [CompressionType.LZ4_FRAME, decodeLz4Frame],
    [CompressionType.ZSTD, (bytes: Uint8Array): Uint8Array => decompressZstd(bytes).slice()],
  ] as const;
  for (const [type, decode] of decoders) {
    if (!getCompressionCodec(type)) setCompressionCodec(type, { decode, encode });
  }
}

function cellsOf(column: Column<unknown>, from: number, to: number): unknown[] {
  return Array.from({ length: to - from }, (_, row) =>
    plainValue(column.at(from + row), column.type),
  );
}

export const arrow: TableFormat = {
  async *read({ pieces, source }) {
    const bytes = await gather(pieces, source, LIMITS.packedBytes);
    checkArrow(bytes, source);
    await addCodecs();
    const table = tableFromIPC(withDictionariesFirst(bytes, source), {
      useDate: true,
      useBigInt: true,
      useDecimalInt: true,
    });
    for (const column of table.children) column.data.forEach(checkLists);
    const names = table.names.map(String);
    checkColumnCount(names.length, source);
    for (let from = 0; from === 0 || from < table.numRows; from += BATCH_ROWS) {
      const to = Math.min(table.numRows, from + BATCH_ROWS);
      yield {
        names,
        columns: names.map((_, position) => cellsOf(table.getChildAt(position), from, to)),
      };
    }
  },

  async *write(chunks) {
    let held:
      | { name: string; type: StoredType; batches: Column<unknown>["data"][number][] }[]
      | undefined;
    for await (const { columns, rowCount } of chunks) {
      held ??= columns.map((column) => ({
        name: column.name,
        type: storedTypeOf(column),
        batches: [],
      }));
      for (const [position, { type, batches }] of held.entries()) {
        const values = storedValues(columns[position], type, rowCount);
        batches.push(...columnFromArray(values, ARROW_TYPES[type]()).data);
      }
    }
    const named = (held ?? []).map(({ name, type, batches }): [string, Column<unknown>] => [
      name,
      new Column(batches, ARROW_TYPES[type]()),
    ]);
    yield tableToIPC(tableFromColumns(named), { format: "file" }) ?? new Uint8Array(0);
  },
};
