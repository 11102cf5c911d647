import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { TractaError } from "@tracta/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkSchema } from "../src/index.js";
import { bytesOf, encode, read } from "./reading.js";

const csv =
  'Title\nname,price,day,ok\n"Lee, ""A""",$1.50,31/01/2026 10:00,yes\nZoë,"$1,200",NA,no\n\'=x,,1/2/26,no\n';
const table = await read(csv);
const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const files = {
  csv: bytesOf(csv),
  bits: bytesOf("0,1,1,0\n1,1,0,0\n".repeat(20)),
  aligned: bytesOf('a  b  c\n1  "x y"  2,5\n3  z  4,5\n'),
  utf16: Buffer.from(`\ufeff${csv}`, "utf16le"),
  gzip: gzipSync(csv),
  json: await encode(table, { format: "json" }),
  jsonl: await encode(table, { format: "jsonl" }),
  xlsx: fixture("visits.xlsx"),
  "formatted xlsx": fixture("report.xlsx"),
  "odd parquet": fixture("odd.parquet"),
  "odd arrow": fixture("odd.arrow"),
  "polars arrow": fixture("polars.arrow"),
  parquet: fixture("snappy.parquet"),
  "zstd parquet": fixture("zstd.parquet"),
  arrow: fixture("uncompressed.arrow"),
  "lz4 arrow": fixture("lz4.arrow"),
};

const byte = fc.oneof(fc.nat(255), fc.constantFrom(...bytesOf('",;\t\r\n .-0e[]{}\\')));
const edits = fc.array(
  fc.record({
    at: fc.noBias(fc.nat(1e6)),
    byte,
    kind: fc.constantFrom("set", "set", "set", "set", "insert", "delete", "cut"),
  }),
  { minLength: 1, maxLength: 4 },
);

function mutate(original, changes) {
  const bytes = [...original];
  for (const { at, byte, kind } of changes) {
    const place = at % (bytes.length + 1);
    if (kind === "cut") bytes.length = place;
    else bytes.splice(place, kind === "insert" ? 0 : 1, ...(kind === "delete" ? [] : [byte]));
  }
  return Uint8Array.from(bytes);
}

test.each(Object.keys(files))("damaged %s gives a table or a TractaError", async (name) => {
  await fc.assert(
    fc.asyncProperty(edits, fc.constantFrom(undefined, table.schema), async (changes, schema) => {
      const outcome = await read(mutate(files[name], changes), { schema }).catch((error) => error);
      if (outcome instanceof TractaError) return;
      if (outcome instanceof Error) throw outcome;
      expect(outcome.toObjects()).toHaveLength(outcome.rowCount);
      expect(checkSchema(JSON.parse(JSON.stringify(outcome.schema)))).toEqual(outcome.schema);
      await encode(outcome);
    }),
    { seed: 1, numRuns: Number(process.env.TRACTA_MUTATIONS ?? 300), endOnFailure: true },
  );
});
