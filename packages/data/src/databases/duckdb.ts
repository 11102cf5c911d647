import type * as Driver from "@duckdb/node-api";
import { widenFloat } from "../formats/stored-values.js";
import { plainCell } from "../raw/spelt-values.js";
import { type Catalog, parentsFirst, type TableDefinition } from "./catalog.js";
import { type Batch, type Connection, importDriver, selectAll } from "./connection.js";
import { linkClause } from "./statements.js";

const OWN = "database_name = current_database() AND schema_name = current_schema()";

/** DuckDB leaves the links within a table out of its statement. */
function withOwnLinks(sql: string, { name, links }: TableDefinition): string {
  const own = links.filter(({ table }) => table === name).map((link) => `, ${linkClause(link)}`);
  return `${sql.replace(/[, ]*\);$/, "")}${own.join("")});`;
}

async function readCatalog(connection: Pick<Connection, "query">): Promise<Catalog> {
  const select = <Row>(what: string, from: string, more = ""): Promise<Row[]> =>
    selectAll<Row>(connection, `SELECT ${what} FROM duckdb_${from}() WHERE ${OWN} ${more}`);
  const made = await select<{ name: string; sql: string }>(
    "table_name AS name, sql",
    "tables",
    "ORDER BY table_oid",
  );
  const columns = await select<{
    owner: string;
    name: string;
    type: string;
    required: boolean;
    formula: string | null;
  }>(
    "table_name AS owner, column_name AS name, data_type AS type, NOT is_nullable AS required, column_default AS formula",
    "columns",
    "ORDER BY column_index",
  );
  const constraints = await select<{
    owner: string;
    type: string;
    names: string[];
    parent: string;
    others: string[];
  }>(
    "table_name AS owner, constraint_type AS type, constraint_column_names AS names, referenced_table AS parent, referenced_column_names AS others",
    "constraints",
  );
  const tables = made.map(({ name, sql }): TableDefinition => {
    const ofType = (type: string): typeof constraints =>
      constraints.filter((own) => own.owner === name && own.type === type);
    return {
      name,
      columns: columns
        .filter(
          ({ owner, formula }) => owner === name && !sql.includes(`GENERATED ALWAYS AS(${formula}`),
        )
        .map((own) => ({ name: own.name, type: own.type, required: own.required })),
      key: ofType("PRIMARY KEY")[0]?.names ?? [],
      unique: ofType("UNIQUE").map(({ names }) => names),
      links: ofType("FOREIGN KEY").map((own) => ({
        columns: own.names,
        table: own.parent,
        references: own.others,
      })),
    };
  });
  const statements = async (from: string, more?: string): Promise<string[]> =>
    (await select<{ sql: string }>("sql", from, more)).map(({ sql }) => sql);
  const creations = parentsFirst(tables).map((table) =>
    withOwnLinks(made[tables.indexOf(table)].sql, table),
  );
  const before = [...(await statements("sequences")), ...creations];
  const after = [
    ...(await statements("indexes")),
    ...(await statements("views", "AND NOT internal ORDER BY view_oid")),
  ];
  return { tables, native: { engine: "duckdb", before, after } };
}

export async function connect(path: string, readOnly: boolean): Promise<Connection> {
  const driver = await importDriver<typeof Driver>("@duckdb/node-api", "DuckDB");
  // A query may read this file alone, and fetch no extension.
  const instance = await driver.DuckDBInstance.create(path, {
    access_mode: readOnly ? "READ_ONLY" : "READ_WRITE",
    enable_external_access: "false",
    autoinstall_known_extensions: "false",
  });
  const connection = await instance.connect();

  function plain(value: Driver.DuckDBValue): unknown {
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof driver.DuckDBBlobValue) return value.bytes;
    if (value instanceof driver.DuckDBListValue) return value.items.map(plain);
    if (value instanceof driver.DuckDBTimestampTZValue)
      return new Date(Number(value.micros / 1000n));
    return plainCell(value);
  }
  async function* query(sql: string): AsyncGenerator<Batch> {
    const result = await (await connection.prepare(sql)).stream();
    const names = result.columnNames();
    const areSingle = result
      .columnTypes()
      .map(({ typeId }) => typeId === driver.DuckDBTypeId.FLOAT);
    const read = (value: Driver.DuckDBValue, at: number): unknown =>
      areSingle[at] && typeof value === "number" ? widenFloat(value) : plain(value);
    yield { names, rows: [] };
    for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk())
      yield { names, rows: chunk.getRows().map((row) => row.map(read)) };
  }
  return {
    query,
    async run(sql, parameters = []) {
      // As text, each value is cast to its column's type and to no type that the rows share.
      const values = parameters.map((value) =>
        value instanceof Uint8Array
          ? driver.blobValue(value)
          : value === null
            ? null
            : String(value),
      );
      const statement = await connection.prepare(sql);
      statement.bind(values);
      await statement.run().finally(() => statement.destroySync());
    },
    mark: () => "?",
    catalog: () => readCatalog({ query }),
    async close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}
