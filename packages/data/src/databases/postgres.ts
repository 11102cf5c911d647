import type Driver from "pg";
import { exactDecimal } from "../formats/stored-values.js";
import {
  BATCH_ROWS,
  type Batch,
  type Connection,
  importDriver,
  type Parameter,
} from "./connection.js";
import { readCatalog } from "./postgres-catalog.js";

const CONNECT_MILLISECONDS = 15_000;

function readDecimal(text: string): number | string {
  const [whole, fraction = ""] = text.split(".");
  return /^-?\d+$/.test(whole)
    ? exactDecimal(BigInt(whole + fraction), fraction.length)
    : Number(text);
}

/** By type. All others stay the server's text, so that no date moves into this machine's zone. */
const PARSERS: Readonly<Record<number, (text: string) => unknown>> = {
  16: (text) => text === "t",
  20: BigInt,
  21: Number,
  23: Number,
  700: Number,
  701: Number,
  1184: (text) => text.replace(/\+00$/, "+00:00"),
  1700: readDecimal,
};

export async function connect(address: string, readOnly: boolean): Promise<Connection> {
  const { default: driver } = await importDriver<{ default: typeof Driver }>("pg", "PostgreSQL");
  const client = new driver.Client({
    connectionString: address,
    connectionTimeoutMillis: CONNECT_MILLISECONDS,
    types: { getTypeParser: (type: number) => PARSERS[type] ?? String },
  });
  // A connection that is lost fails its next query.
  client.on("error", () => {});
  await client.connect();
  // The extended protocol takes one statement, so no query can end the read-only transaction.
  const send = (
    text: string,
    values: readonly Parameter[] = [],
  ): Promise<Driver.QueryArrayResult> =>
    client.query({
      text,
      values: [...values],
      rowMode: "array",
      queryMode: "extended",
    } as Driver.QueryArrayConfig);
  await client.query("SET DateStyle = ISO; SET TimeZone = UTC; SET IntervalStyle = iso_8601");
  if (readOnly) await send("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");

  let cursors = 0;
  async function* query(sql: string): AsyncGenerator<Batch> {
    const cursor = `tracta_${cursors++}`;
    await send(`DECLARE ${cursor} NO SCROLL CURSOR FOR ${sql}`);
    for (let more = true; more; ) {
      const { fields, rows } = await send(`FETCH ${BATCH_ROWS} FROM ${cursor}`);
      yield { names: fields.map(({ name }) => name), rows };
      more = rows.length === BATCH_ROWS;
    }
    await send(`CLOSE ${cursor}`);
  }
  return {
    query,
    run: async (sql, parameters) => void (await send(sql, parameters)),
    mark: (place) => `$${place}`,
    catalog: () => readCatalog({ query }),
    close: () => client.end(),
  };
}
