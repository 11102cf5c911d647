import { readFileSync } from "node:fs";
import { temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import { createColumn, readTableChunks, writeTable } from "../src/index.js";
import { cells, collect, encode, inPieces, names, read } from "./reading.js";

const { schema } = await read("town,unit_price\nRome,1.25\nOslo,2.5\n");

test("empty rows keep their place and number when they are read for a model", async () => {
  const file = "town,unit_price\nRome,1.5\n,\n\nOslo,2.5\n,\n";
  expect(cells(await read(file, { schema }), "town")).toEqual(["Rome", null, "Oslo", null]);
  expect(cells(await read("town\nRome\n\nOslo\n\n", { schema }), "town")).toEqual([
    "Rome",
    null,
    "Oslo",
  ]);
  expect((await read('[{"town":"Rome"},{"town":null},{}]', { schema })).rowCount).toBe(3);
  expect((await read(file, { schema, keepText: false })).rowCount).toBe(2);
  expect((await read(`${file},\n`, { schema })).rowCount).toBe(3);
  expect(String(await encode(await read(file)))).toBe(file.replace("\n\n", "\n"));
});

test.each([7, 1000, 3000])(
  "in chunks of %i, what is no data passes through in its place",
  async (chunkRows) => {
    const rows = "Rome,1.25\nOslo,2.5\n".repeat(750);
    const file = `town,unit_price\n,EUR\n${rows}town,unit_price\n${rows},5625\n,\nNote: with tax,\n`;
    const chunks = await collect(readTableChunks(inPieces(file, 4001), { schema, chunkRows }));
    expect(chunks.reduce((sum, { rowCount }) => sum + rowCount, 0)).toBe(3000);
    expect(chunks.reduce((sum, { skippedRows }) => sum + skippedRows, 0)).toBe(5);
    expect(chunks.flatMap(({ notices }) => notices).join()).toMatch(
      /Line 2 gives units.*Line 1503 repeats.*Line 3004 begins/,
    );
    expect(String(await encode(chunks))).toBe(file);
  },
);

test.each([
  ["a total in every group", "sex,n\nMen,11\nWomen,12\nTotal,23\nMen,14\nWomen,15\nTotal,29\n", 6],
  ["a last row with only its label", "town,n\nRome,1\nOslo,2\nRome,4\nNew York City,\n", 4],
  ["a first row of empty cells", "town,n,m\nRome,-,-\nOslo,2,3\nRome,4,5\nOslo,6,7\n", 4],
  ["a last row that has no label", "town,n\nRome,10\nOslo,20\nRome,40\n,71\n", 4],
])("%s is data", async (_, file, rowCount) => {
  expect((await read(file)).rowCount).toBe(rowCount);
});

test("everyRow reads totals as data", async () => {
  const file = "firm,sales\nShell,3\nEni,2\nTotal,5\n";
  expect((await read(file)).rowCount).toBe(2);
  expect((await read(file, { everyRow: true })).rowCount).toBe(3);
});

test("finds a model's columns under other spellings of their names, if only one fits", async () => {
  const table = await read("TOWN,Unit Price\nRome,1.5\n", { schema });
  expect(table.toObjects()).toEqual([{ town: "Rome", unit_price: 1.5 }]);
  expect(String(await encode(table))).toBe("TOWN,Unit Price\nRome,1.5\n");
  expect(names(await read("TOWN,Town,unit_price\nRome,Oslo,1.5\n", { schema }))).toContain("TOWN");
});

test("writes the separator, the decimal mark and the byte-order mark that it read", async () => {
  using folder = temporaryFolder();
  const table = (await read("\ufeffPrices\ntown;unit_price\nRome;1,5\nOslo;\n", { schema }))
    .fill("unit_price", [0, 2.25])
    .withColumns([createColumn({ name: "p", kind: "real" }, [0.5, 0.25])]);
  const text = "town;unit_price;p\nRome;1,5;0,5\nOslo;2,25;0,25\n";
  expect(String(await encode(table))).toBe(text);
  await writeTable(table, folder.file("a.csv"), { keepTitles: true });
  expect(readFileSync(folder.file("a.csv"), "utf8")).toBe(`\ufeffPrices\n${text}`);
  expect(String(await encode(table, { format: "csv" }))).toMatch(
    /^town,unit_price,p\nRome,"1,5",0.5/,
  );
});

test("a column that only passes through shows the decimal mark too", async () => {
  const table = await read("town;paid\nRome;1,5\n", { schema });
  const scored = table.withColumns([createColumn({ name: "p", kind: "real" }, [0.5])]);
  expect(String(await encode(scored))).toBe("town;paid;p\nRome;1,5;0,5\n");
});

test("a TSV file becomes CSV by its new name", async () => {
  using folder = temporaryFolder();
  await writeTable(await read("a\tb\n2\tx\n", { format: "tsv" }), folder.file("a.csv"));
  expect(readFileSync(folder.file("a.csv"), "utf8")).toBe("a,b\n2,x\n");
});

test("cells that no model touched keep their text in JSON", async () => {
  const table = await read("town,note\nrome,NA\nOslo,?\nOslo,\n", { schema });
  expect(JSON.parse(String(await encode(table, { format: "json" })))).toEqual([
    { town: "rome", note: "NA" },
    { town: "Oslo", note: "?" },
    { town: "Oslo", note: null },
  ]);
});
