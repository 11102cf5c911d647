import { existsSync, readdirSync, readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";
import { DatabaseSync } from "@photostructure/sqlite";
import { readTable, toTable, writeTable } from "@tracta/data";
import { readTables } from "@tracta/data/related";
import { needsPostgres, POSTGRES_PASSWORD, startPostgres, temporaryFolder } from "@tracta/testing";
import { afterAll, expect, test } from "vitest";
import { synth } from "../dist/index.js";
import { shop, shopSql } from "./support.js";

const folder = temporaryFolder();
const { file } = folder;
afterAll(() => folder[Symbol.dispose]());
const QUICK = { effort: "quick", threads: 1 };
const real = shop();
let starting = null;
afterAll(async () => (await starting)?.stop());

/** Each gives the places of a source that some SQL has made, and of an empty target. */
const ENGINES = {
  async sqlite(name, sql) {
    const database = new DatabaseSync(file(`${name}.sqlite`));
    database.exec(`BEGIN; ${sql}; COMMIT`);
    database.close();
    return [file(`${name}.sqlite`), file(`${name}-copy.sqlite`)];
  },
  async duckdb(name, sql) {
    const instance = await DuckDBInstance.create(file(`${name}.duckdb`));
    const connection = await instance.connect();
    await connection.run(`BEGIN; ${sql}; COMMIT`);
    connection.closeSync();
    instance.closeSync();
    return [file(`${name}.duckdb`), file(`${name}-copy.duckdb`)];
  },
  async postgres(name, sql, context) {
    needsPostgres(context);
    starting ??= startPostgres();
    const server = await starting;
    server.sql(`CREATE DATABASE ${name}; CREATE DATABASE ${name}_copy;`);
    server.sql(sql, name);
    return [server.url(name), server.url(`${name}_copy`)];
  },
};
const NAMES = Object.keys(ENGINES);

test.for(NAMES)(
  "a %s database is copied with its schema, and only once",
  async (engine, context) => {
    const [source, target] = await ENGINES[engine]("shop", shopSql(), context);
    const { synthesizer, tables } = await synth(source, target, QUICK);
    expect(tables.map(({ written }) => written).sort()).toEqual(
      Object.values(real)
        .map(({ length }) => length)
        .sort(),
    );
    const [before, after] = [await readTables(source), await readTables(target)];
    expect(after.catalog).toEqual(before.catalog);
    expect((await readTable(target, { table: "totals" })).rowCount).toBe(real.orders.length);
    const names = real.customers.map(({ name }) => name);
    expect(
      after.tables
        .get("customers")
        .toObjects()
        .filter(({ name }) => names.includes(name)),
    ).toEqual([]);
    expect(new TextDecoder().decode(synthesizer.toBytes())).not.toContain(POSTGRES_PASSWORD);

    await expect(synth(synthesizer, target)).rejects.toThrow(/already.*replace/);
    const stop = new AbortController();
    const cut = {
      replace: true,
      scale: 2,
      signal: stop.signal,
      onProgress: ({ stage }) => stage === "Drawing orders" && stop.abort(),
    };
    await expect(synth(synthesizer, target, cut)).rejects.toMatchObject({ code: "cancelled" });
    expect((await readTable(target, { table: "orders" })).rowCount).toBe(real.orders.length);
    expect(readdirSync(folder.path).filter((name) => name.includes(".tmp"))).toEqual([]);
    await synth(synthesizer, target, { replace: true, scale: 2 });
    expect((await readTable(target, { table: "orders" })).rowCount).toBe(2 * real.orders.length);

    for (const other of [`from-${engine}.sqlite`, `from-${engine}.duckdb`, `from-${engine}`]) {
      await synth(synthesizer, file(other));
      expect((await readTables(file(other))).tables.get("orders").rowCount).toBe(
        real.orders.length,
      );
    }
  },
);

test.for(NAMES)(
  "%s is read by table or query, in its own types, and never written",
  async (engine, context) => {
    const sql = `CREATE TABLE "a""b" (big BIGINT, price DECIMAL(8, 2), seen TIMESTAMP, note TEXT);
    INSERT INTO "a""b" VALUES (5, 1.25, '2024-03-01 10:30:00', 'it''s'), (70, 30.5, '2024-03-02 00:00:00', NULL);
    CREATE TABLE other (x INTEGER);`;
    const [source, target] = await ENGINES[engine]("typed", sql, context);
    const table = await readTable(source, { table: 'a"b' });
    expect(table.columns.map(({ kind }) => kind).slice(0, 3)).toEqual(["integer", "real", "date"]);
    expect([...table.column("seen").values, ...table.column("price").values]).toEqual([
      Date.UTC(2024, 2, 1, 10, 30),
      Date.UTC(2024, 2, 2),
      1.25,
      30.5,
    ]);
    expect(
      (
        await readTable(source, { sql: 'SELECT big + 1 AS next FROM "a""b" ORDER BY 1;' })
      ).toObjects(),
    ).toEqual([{ next: 6 }, { next: 71 }]);
    await expect(readTable(source)).rejects.toThrow(/which table.*"other"/);
    await expect(readTable(source, { table: "x; DROP TABLE other" })).rejects.toThrow(/no table/);
    for (const query of [
      'DELETE FROM "a""b" RETURNING big',
      'SELECT 1; COMMIT; DELETE FROM "a""b"',
    ])
      await readTable(source, { sql: query }).catch(() => undefined);
    expect((await readTable(source, { table: 'a"b' })).rowCount).toBe(2);

    const odd = toTable([
      { 'x"); --': "'); DROP TABLE t; --", n: 1.5 },
      { 'x"); --': "plain", n: null },
    ]);
    await writeTable(odd, target, { table: "t" });
    expect((await readTable(target)).toObjects()).toEqual(odd.toObjects());
    await expect(writeTable(odd, target, { table: "t" })).rejects.toThrow(/already/);
  },
);

test("PostgreSQL's own types, counters and tenants' composite links are kept", async (context) => {
  const sql = `CREATE TYPE mood AS ENUM ('calm', 'wild', 'odd');
    CREATE TABLE tenants (id uuid PRIMARY KEY, since timestamptz NOT NULL, settings jsonb, active boolean NOT NULL);
    CREATE TABLE boards (tenant_id uuid REFERENCES tenants, id int, mood mood NOT NULL, tags text[], PRIMARY KEY (tenant_id, id));
    CREATE TABLE teams (id serial PRIMARY KEY, tenant_id uuid NOT NULL REFERENCES tenants, lead_card int, UNIQUE (tenant_id, id));
    CREATE TABLE cards (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, tenant_id uuid NOT NULL, board int NOT NULL, team int NOT NULL,
      points int, twice int GENERATED ALWAYS AS (2 * points) STORED,
      FOREIGN KEY (tenant_id, board) REFERENCES boards, FOREIGN KEY (tenant_id, team) REFERENCES teams (tenant_id, id));
    ALTER TABLE teams ADD FOREIGN KEY (lead_card) REFERENCES cards;
    INSERT INTO tenants SELECT md5(n::text)::uuid, '2024-01-01 08:00+02'::timestamptz + n * interval '31 hours', jsonb_build_object('n', n), n % 3 > 0 FROM generate_series(1, 30) n;
    INSERT INTO boards SELECT id, n, (CASE WHEN n = 1 THEN 'calm' ELSE 'wild' END)::mood, ARRAY[id::text] FROM tenants, generate_series(1, 2) n;
    INSERT INTO teams (tenant_id) SELECT id FROM tenants;
    INSERT INTO cards (tenant_id, board, team, points) SELECT b.tenant_id, b.id, t.id, n * 3 + b.id FROM boards b JOIN teams t USING (tenant_id), generate_series(1, 3) n;
    UPDATE teams SET lead_card = id WHERE id % 2 = 0;`;
  const [source, target] = await ENGINES.postgres("boards", sql, context);
  await synth(source, target, QUICK);
  expect((await readTables(target)).catalog).toEqual((await readTables(source)).catalog);
  const server = await starting;
  const counts =
    "INSERT INTO teams (tenant_id) SELECT id FROM tenants LIMIT 1; SELECT count(*) FROM cards WHERE twice = 2 * points";
  expect(server.sql(counts, "boards_copy")).toBe("180");

  const failure = await readTable(source.replace(POSTGRES_PASSWORD, "wrong-secret"), {
    table: "cards",
  }).catch((error) => error);
  expect(failure.message).toMatch(/password authentication failed/);
  expect(JSON.stringify(failure, Object.getOwnPropertyNames(failure))).not.toContain(
    "wrong-secret",
  );
});

test("a SQLite file is left as it was, and its journal is read", async () => {
  const [source] = await ENGINES.sqlite("live", "CREATE TABLE t (x INTEGER)");
  const live = new DatabaseSync(source);
  live.exec("PRAGMA journal_mode = WAL; INSERT INTO t VALUES (4), (9)");
  const bytes = readFileSync(source);
  expect((await readTable(source)).toObjects()).toEqual([{ x: 4 }, { x: 9 }]);
  expect([readFileSync(source).equals(bytes), existsSync(`${source}-wal`)]).toEqual([true, true]);
  live.close();
});
