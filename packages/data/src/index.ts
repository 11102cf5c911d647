export { cellValue, formatCell, parseCell } from "./columns/cells.js";
export { checkSchema } from "./columns/check-schema.js";
export {
  type CategoryColumn,
  type CategorySchema,
  type CellValue,
  type Codes,
  type Column,
  type ColumnKind,
  type ColumnSchema,
  createColumn,
  type DateColumn,
  type DateFormat,
  type DateSchema,
  type DurationStyle,
  type NumberColumn,
  type NumberFormat,
  type NumberSchema,
  type TextColumn,
  type TextSchema,
  type ValueType,
} from "./columns/column.js";
export {
  checkMagnitude,
  codesOrValues,
  completeRowsOf,
  labelPlaces,
  numbersOf,
  varies,
} from "./columns/numeric.js";
export type { AsideRow, Dialect } from "./file-form.js";
export { tableFormats } from "./formats/plugin.js";
export { type FormatInput, type RecordBatch, TableFormat } from "./formats/table-format.js";
export { type Collection, ModelLearner, type ModelRequest } from "./model-learner.js";
export type { Frame } from "./reading/frames.js";
export type { ChunkOptions, ReadOptions, TableOptions } from "./reading/options.js";
export { readSchema, readTable, readTableChunks } from "./reading/read-table.js";
export { readText } from "./reading/read-text.js";
export type { TableSource } from "./reading/source.js";
export { conformTable, toTable } from "./reading/to-table.js";
export type { AnyRow, PartialRows, Rows } from "./rows.js";
export { type Intervals, intervalsOf } from "./spelling/intervals.js";
export { type MissingCount, Table, type TableDetails } from "./table.js";
export { encodeTable, type TableChunks, type WriteOptions, writeTable } from "./write-table.js";
