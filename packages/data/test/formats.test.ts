import { readdirSync, readFileSync } from "node:fs";
import { createRegistry } from "@tracta/core";
import { temporaryFolder } from "@tracta/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  readTable,
  readTableChunks,
  Table,
  TableFormat,
  tableFormats,
  toTable,
  writeTable,
} from "../src/index.js";
import { bytesOf, cells, collect, encode, expectRefusal, read } from "./reading.js";

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
const visits = await read(`city,zip,count,length,price,member,day,seen,opens
Zürich,00501,3,39.1,1.1,true,2026-03-04,2026-03-04 12:30:07,09:30:00
Oslo,10115,,40.25,20.35,false,,2026-03-05 01:01:01,17:00:01
,00501,12,,,,1969-12-31,,
Oslo,,7,0.5,0.3,true,2026-01-01,,08:10:00`);
const contents = (table) =>
  table.columns.map(({ name, kind, labels, codes, values }) => ({
    name,
    kind,
    labels,
    codes,
    values,
  }));

test.each([
  "snappy.parquet",
  "zstd.parquet",
  "lz4.arrow",
  "zstd.arrow",
  "uncompressed.arrow",
  "visits.xlsx",
])("reads %s, written by pyarrow or openpyxl, like its CSV twin", async (name) => {
  expect(contents(await readTable(fixture(name)))).toEqual(contents(visits));
});

test("unpacks linked LZ4 blocks", async () => {
  expect(cells(await readTable(fixture("long.arrow")), "n")).toEqual(
    Array.from({ length: 30000 }, (_, row) => row % 7),
  );
});

test("says which sheet it read", async () => {
  expect((await readTable(fixture("visits.xlsx"))).notices[0]).toMatch(/"Visits".*`sheet`/);
  expect((await readTable(fixture("visits.xlsx"), { sheet: 2 })).rowCount).toBe(4);
  await expectRefusal(
    readTable(fixture("visits.xlsx"), { sheet: "X" }),
    "invalid-option",
    /"Cover"/,
  );
});

test.each(["csv", "tsv", "csv.gz", "json", "jsonl", "parquet", "arrow"])(
  "writes chunks as %s and reads them back",
  async (extension) => {
    using folder = temporaryFolder();
    const path = folder.file(`visits.${extension}`);
    await writeTable([visits.take([0]), visits.take([]), visits.take([1, 2, 3])], path);
    expect(contents(await readTable(path))).toEqual(contents(visits));
    const chunks = await collect(readTableChunks(path, { schema: visits.schema, chunkRows: 3 }));
    expect(chunks.map(({ rowCount }) => rowCount)).toEqual([3, 1]);
  },
);

test.each(["json", "parquet", "arrow"])("%s keeps truth values and odd names", async (format) => {
  const text = '[{"__proto__":true,"a.b":0},{"__proto__":false,"a.b":1}]';
  const table = await read(await encode(toTable(JSON.parse(text)), { format }));
  expect(JSON.stringify(table.toObjects())).toBe(text);
});

test("a failed write leaves the earlier file", async () => {
  using folder = temporaryFolder();
  const path = folder.file("out.csv.gz");
  await writeTable(visits, path);
  const before = readFileSync(path);
  await expectRefusal(writeTable([visits, toTable([{ a: 1 }])], path), "invalid-data", /row 5/);
  const long = toTable([{ note: "a".repeat(40_000) }]);
  await expectRefusal(writeTable(long, folder.file("out.xlsx")), "limit-exceeded", /"A2"/);
  expect(readFileSync(path)).toEqual(before);
  expect(readdirSync(folder.path)).toEqual(["out.csv.gz"]);
});

test.each([
  '[{"a":2,"b":"x"},{"b":"y","a":3}]',
  '{"a":2,"b":"x"}\r\n\r\n{"a":3,"b":"y"}',
  '{"count":2,"items":[{"a":2,"b":"x"},{"a":3,"b":"y"}]}',
  '{"a":[2,3],"b":["x","y"]}',
  '{"a":{"0":2,"1":3},"b":{"0":"x","1":"y"}}',
  '{"columns":["a","b"],"data":[[2,"x"],[3,"y"]]}',
  '[["a","b"],[2,"x"],[3,"y"]]',
])("reads the JSON %s", async (text) => {
  expect((await read(text)).toObjects()).toEqual([
    { a: 2, b: "x" },
    { a: 3, b: "y" },
  ]);
});

test("keeps the digits of long JSON numbers, and names a broken line", async () => {
  expect((await read('{"id":12345678901234567891,"x":NaN}')).text("id", 0)).toBe(
    "12345678901234567891",
  );
  await expectRefusal(read('{"a":1}\n{"a":}\n'), "invalid-data", /line 2/);
  await expectRefusal(read('[{"a":1},'), "invalid-data", /cut short/);
});

test("neutralises formulas, but not numbers", async () => {
  const table = new Table([
    { name: "=name", kind: "text", cells: ["=1+1", "@x", "-2+3", "-5", "-$5", "'=x"] },
  ]);
  expect(String(await encode(table))).toBe("'=name\n'=1+1\n'@x\n'-2+3\n-5\n-$5\n''=x\n");
  expect(String(await encode(table, { neutraliseFormulas: false }))).toMatch(/^=name\n=1\+1\n/);
});

test("a phone number keeps its text, unless something to run follows it", async () => {
  const phones = ["+44 20 7946 0958", "+1 (555) 010-2345 x12", "+49 30/123456"];
  const formulas = ["+44 20 7946 0958+A1", "+1234567-SUM(A1)", "+1-2"];
  const table = new Table([{ name: "phone", kind: "text", cells: [...phones, ...formulas] }]);
  expect(
    String(await encode(table))
      .trim()
      .split("\n")
      .slice(1),
  ).toEqual([...phones, ...formulas.map((text) => `'${text}`)]);
});

test("a workbook gives back what was written", async () => {
  const table = await read(
    "at,price,count,note,zip\n2024-03-01 08:30:00,$1.50,3,=1+1,00501\n2024-03-02 00:00:00,$2.25,,<a&b> _x0041_ 😀,10001\n2024-03-03 17:00:05,$9.00,-7,a\x01b,00501\n",
  );
  using folder = temporaryFolder();
  await writeTable([table, table], folder.file("out.xlsx"));
  const rows = table.toObjects();
  expect((await readTable(folder.file("out.xlsx"))).toObjects()).toEqual([...rows, ...rows]);
});

test("any text survives CSV and TSV", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."'=+-@\t\r\n\",;| a1é😀"), maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(
      fc.array(text, { minLength: 1 }),
      fc.constantFrom("csv", "tsv"),
      async (texts, format) => {
        const table = new Table([
          { name: "a", kind: "text", cells: texts },
          { name: "b", kind: "text", cells: texts.map(() => "7") },
        ]);
        const bytes = await encode(table, { format });
        const back = await read(bytes, { schema: table.schema });
        expect(texts.map((_, row) => back.text("a", row))).toEqual(texts);
        expect(await encode(back, { format })).toEqual(bytes);
      },
    ),
    { seed: 1, numRuns: 1000 },
  );
});

test("a plugin's format is found by content", async () => {
  const tally = {
    recognises: (head) => head[0] === 33,
    async *read({ pieces }) {
      yield { names: ["marks"], columns: [[Buffer.concat(await collect(pieces)).length]] };
    },
  };
  const plugin = {
    name: "tallies",
    apiVersion: 1,
    register: (host) => host.add(TableFormat, "tally", () => tally),
  };
  const registry = createRegistry([tableFormats(), plugin]);
  expect((await readTable(bytesOf("!!!"), { registry })).toObjects()).toEqual([{ marks: 3 }]);
});
