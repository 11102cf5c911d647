/** Several tables with keys and links: a database, or a folder of files. They are read and written in Node. */
export { checkOutput, readTables, writeTables } from "#related";
export {
  type Catalog,
  type ColumnDefinition,
  type DatabaseEngine,
  type LinkDefinition,
  type NamedRows,
  parentsFirst,
  type TableDefinition,
} from "./databases/catalog.js";
export { engineOfName } from "./databases/engines.js";
export type { RelatedTables } from "./databases/related.js";
export { definitionOf, holdsBytes } from "./databases/statements.js";
export { wordsOf } from "./inference/identifiers.js";
export { certainDetail, likelyDetail } from "./privacy/details.js";
export { subjectOf } from "./privacy/headings.js";
export { detailOfColumn } from "./privacy/table-details.js";
