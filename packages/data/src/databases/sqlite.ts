import type * as Driver from "@photostructure/sqlite";
import type { Catalog, LinkDefinition, TableDefinition } from "./catalog.js";
import { BATCH_ROWS, type Batch, type Connection, importDriver } from "./connection.js";

type Database = InstanceType<typeof Driver.DatabaseSync>;

function selectAll<Row>(database: Database, sql: string, ...parameters: string[]): Row[] {
  return database.prepare(sql).all(...parameters) as Row[];
}

function keyOf(database: Database, table: string): string[] {
  const sql = "SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk";
  return selectAll<{ name: string }>(database, sql, table).map(({ name }) => name);
}

function columnsOf(database: Database, table: string): TableDefinition["columns"] {
  const sql = 'SELECT name, type, "notnull" OR pk > 0 AS required FROM pragma_table_info(?)';
  return selectAll<{ name: string; type: string; required: number }>(database, sql, table).map(
    ({ name, type, required }) => ({ name, type, required: required === 1 }),
  );
}

/** SQLite matches names in any case, and lets a link name a table that is not there. */
function linksOf(database: Database, table: string, tables: readonly string[]): LinkDefinition[] {
  const spelt = (name: string, among: readonly string[]): string | undefined =>
    among.find((own) => own.toLowerCase() === name.toLowerCase());
  const sql = "SELECT * FROM pragma_foreign_key_list(?) ORDER BY id DESC, seq";
  const parts = selectAll<{ id: number; table: string; from: string; to: string | null }>(
    database,
    sql,
    table,
  );
  return [...new Set(parts.map(({ id }) => id))].flatMap((id) => {
    const own = parts.filter((part) => part.id === id);
    const parent = spelt(own[0].table, tables);
    if (!parent) return [];
    const names = columnsOf(database, parent).map(({ name }) => name);
    const references = own.map(({ to }, at) =>
      to === null ? keyOf(database, parent)[at] : spelt(to, names),
    );
    if (!references.every((name) => name !== undefined)) return [];
    return { columns: own.map(({ from }) => from), table: parent, references };
  });
}

function uniqueOf(database: Database, table: string): string[][] {
  const sql = `SELECT name FROM pragma_index_list(?) WHERE "unique" AND origin <> 'pk' AND NOT partial`;
  return selectAll<{ name: string }>(database, sql, table)
    .map((index) =>
      selectAll<{ name: string }>(database, "SELECT name FROM pragma_index_info(?)", index.name),
    )
    .map((columns) => columns.map(({ name }) => name))
    .filter((names) => names.every(Boolean));
}

function readCatalog(database: Database): Catalog {
  // A virtual table makes its own shadows.
  const objects = selectAll<{ name: string; type: string; sql: string; kind: string | null }>(
    database,
    `SELECT m.name, m.type, m.sql, l.type AS kind FROM sqlite_schema m
     LEFT JOIN pragma_table_list l ON l.name = m.name AND l.schema = 'main'
     WHERE m.sql NOT NULL AND m.name NOT LIKE 'sqlite!_%' ESCAPE '!' AND l.type IS NOT 'shadow' ORDER BY m.rowid`,
  );
  const names = objects.filter(({ kind }) => kind === "table").map(({ name }) => name);
  const tables = names.map((name) => ({
    name,
    columns: columnsOf(database, name),
    key: keyOf(database, name),
    unique: uniqueOf(database, name),
    links: linksOf(database, name, names),
  }));
  const statements = (ofTables: boolean): string[] =>
    objects.filter(({ type }) => (type === "table") === ofTables).map(({ sql }) => sql);
  return {
    tables,
    native: { engine: "sqlite", before: statements(true), after: statements(false) },
  };
}

export async function connect(path: string, readOnly: boolean): Promise<Connection> {
  const { DatabaseSync } = await importDriver<typeof Driver>(
    "@photostructure/sqlite",
    "SQLite",
    "@1",
  );
  // Links are checked once all rows are in.
  const database = new DatabaseSync(path, { readOnly, enableForeignKeyConstraints: false });
  if (readOnly) database.exec("PRAGMA query_only = ON; BEGIN");
  let last: { sql: string; statement: ReturnType<Database["prepare"]> } | undefined;
  return {
    async *query(sql): AsyncGenerator<Batch> {
      const statement = database.prepare(sql);
      statement.setReadBigInts(true);
      statement.setReturnArrays(true);
      const names = statement.columns().map(({ name }) => name);
      if (names.length === 0) throw new Error("the statement gives no rows");
      let rows: unknown[][] = [];
      for (const row of statement.iterate()) {
        if (rows.push(row as unknown[]) < BATCH_ROWS) continue;
        yield { names, rows };
        rows = [];
      }
      yield { names, rows };
    },
    async run(sql, parameters = []) {
      if (last?.sql !== sql) last = { sql, statement: database.prepare(sql) };
      // A number would be bound as a real, which a column without a type keeps.
      last.statement.run(
        ...parameters.map((value) =>
          Number.isSafeInteger(value) ? BigInt(value as number) : value,
        ),
      );
    },
    mark: () => "?",
    catalog: async () => readCatalog(database),
    close: async () => database.close(),
  };
}
