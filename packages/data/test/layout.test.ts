import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readTable, readTableChunks } from "../src/index.js";
import { bytesOf, cells, expectRefusal, inPieces, names, read } from "./reading.js";

const clean = "city,price,count\nZürich,1.5,3\nNew York,20.25,4\nZürich,7.125,15\n";
const utf16 = Buffer.from(`\ufeff${clean}`, "utf16le");

describe("an untidy file reads like its clean twin", () => {
  test.each(
    Object.entries({
      "byte-order mark": `\ufeff${clean}`,
      "UTF-16": utf16,
      "UTF-16, big-endian": Buffer.from(utf16).swap16(),
      units: clean.replace("\n", "\n,EUR,pcs\n"),
      "units of a laboratory": clean.replace("\n", "\n,µg/m³,1\n"),
      "a second header": clean.replace("\n", "\nStadt,Preis,Anzahl\n"),
      "named totals": `${clean}Total sales,28.875,22\n`,
      "joined files": clean.replace("4\n", "4\n\ufeffcity,price,count\n"),
      subtotals: clean.replace("4\n", "4\nSubtotal,21.75,7\n"),
      totals: `${clean}Grand Total,28.875,22\n`,
      "totals without a label": `${clean},28.875,22\n`,
      footnotes: `${clean}\nSource: the city, its shops, and their owners, 2026\nprices in francs\n`,
      "padded footnotes": `${clean},,\n* provisional,,\n`,
      "row count": `${clean}(3 rows)\n`,
      "decomposed accents": clean.normalize("NFD"),
      CRLF: clean.replaceAll("\n", "\r\n"),
      CR: clean.replaceAll("\n", "\r"),
      "no last line break": clean.trimEnd(),
      gzip: gzipSync(clean),
      "semicolons and decimal commas": clean.replaceAll(",", ";").replaceAll(".", ","),
      tabs: clean.replaceAll(",", "\t"),
      bars: clean.replaceAll(",", " | "),
      "aligned spaces": clean.replaceAll(",", "    "),
      "sep line": `sep=:\n${clean.replaceAll(",", ":")}`,
      quotes: clean.replace(/[^,\n]+/g, ' "$&" '),
      titles: `Sales report\nExported today, by hand\n\n${clean}`,
      "padded title": `Sales report,,\n,,\n${clean}`,
      comments: `# one\n# two, three\n${clean}`,
      "empty rows": clean.replaceAll("\n", "\n\n,,\n"),
      "trailing separators": clean.replaceAll("\n", ",,\n"),
    }),
  )("%s", async (_, file) => {
    const expected = (await read(clean)).toObjects();
    expect(expected[1]).toEqual({ city: "New York", price: 20.25, count: 4 });
    expect((await read(file)).toObjects()).toEqual(expected);
    expect((await readTable(inPieces(file, 1))).toObjects()).toEqual(expected);
  });
});

test("takes blobs and streams", async () => {
  const blob = new Blob([gzipSync(clean)]);
  expect((await readTable(blob)).rowCount).toBe(3);
  expect((await readTable(blob.stream())).rowCount).toBe(3);
});

test("refuses bytes that are not UTF-8, however late they come", async () => {
  const file = Buffer.concat([
    bytesOf(`a,b\n${"x,1\n".repeat(5000)}`),
    Buffer.from([0x80, 0x61, 44, 49, 10]),
  ]);
  await expectRefusal(
    readTable(inPieces(file, 999)),
    "ambiguous-data",
    /`encoding: "windows-1252"`/,
  );
  const table = await readTable(inPieces(file, 999), { encoding: "windows-1252" });
  expect(table.column("a").labels).toEqual(["x", "€a"]);
  await expectRefusal(read(utf16.subarray(2)), "ambiguous-data", /`encoding: "utf-16le"`/);
  expect((await read(utf16.subarray(2), { encoding: "utf-16le" })).rowCount).toBe(3);
});

test("asks for the encoding of other scripts", async () => {
  const file = Buffer.concat([
    bytesOf("a,b\n"),
    Buffer.from([0xcc, 0xee, 0xf1, 0xea, 0xe2, 0xe0]),
    bytesOf(",2\n"),
  ]);
  await expectRefusal(read(file), "ambiguous-data", /`encoding: "windows-1252"`/);
  expect(cells(await read(file, { encoding: "windows-1251" }), "a")).toEqual(["Москва"]);
});

test.each([
  ["7", ["c1"], 1],
  ["1,2,x", ["c1", "c2", "c3"], 1],
  ["x\n7", ["x"], 1],
  ['"mpg","cyl"\n"Fiat",32.4,4\n"Volvo",21.4,4\n', ["c1", "mpg", "cyl"], 2],
  ["name,mpg\nFiat,32.4,4\nVolvo,21.4,4\n", ["name", "mpg", "c3"], 2],
  [`owner,town\n${"owner,Rome\ntenant,Oslo\n".repeat(4)}`, ["owner", "town"], 8],
  ["name\nAnn Lee\nBo Chan\nCy Dunn", ["name"], 3],
  ["price\n1,5\n2,25\n3", ["price"], 3],
  ["when\n2026-01-01 10:00\n2026-01-02 11:00", ["when"], 2],
  ["1 2 3\n4  5 6\n", ["c1", "c2", "c3"], 2],
  ["1,5;2,5\n3,5;4,5\n", ["c1", "c2"], 2],
  ["red,big\nblue,big\nred,small\n", ["c1", "c2"], 3],
  ["colour,size\nblue,big\nred,small\n", ["colour", "size"], 2],
  ["country,2019,2020\nPeru,5,7\nChad,6,1\n", ["country", "2019", "2020"], 2],
  [",0,1\n0,5,7\n1,6,1\n2,3,3\n", ["c1", "0", "1"], 3],
  ["0,1,2\n0,0,2\n1,1,0\n", ["c1", "c2", "c3"], 3],
  ["a,a,,a_2\n1,2,3,4\n", ["a", "a_3", "c3", "a_2"], 1],
  ['"x" "y"\n"1" 5 6\n"2" 7 8\n', ["c1", "x", "y"], 2],
  ["   a  b\n0  5  x\n1  7  y\n", ["c1", "a", "b"], 2],
  ["age group\n18 to 25\n26 to 30", ["age group"], 2],
  ["2026\nname,age\nAnn,3\nBo,4\n", ["name", "age"], 2],
  ["Title,\ncolour,size\nred,big\nblue,big\n", ["colour", "size"], 2],
  ["Title\n\nx\n1\n2\n", ["x"], 2],
  ["Exported,2026-01-01\nBy,me\n\na,b\n1,2\n3,4", ["a", "b"], 2],
  ["[mm],[kg]\n1,2\n", ["[mm]", "[kg]"], 1],
  ['a,b\n"x;y;z",1\n"p;q;r",2\n', ["a", "b"], 2],
])("finds the shape of %j", async (file, expected, rowCount) => {
  const table = await read(file);
  expect([names(table), table.rowCount]).toEqual([expected, rowCount]);
});

test("options overrule detection", async () => {
  expect((await read("a,b\nc,d", { header: false })).rowCount).toBe(2);
  expect(names(await read("1,2\n3,4", { header: true }))).toEqual(["1", "2"]);
  expect(names(await read("a;b,c\n1;2,x", { delimiter: "," }))).toEqual(["a;b", "c"]);
});

test("keeps line breaks and quotes inside quotes, and counts skipped rows", async () => {
  const table = await read('a,b\n"x\r\n""y""",1\n\n,\n5" nail,2\n\n');
  expect(cells(table, "a")).toEqual(['x\r\n"y"', '5" nail']);
  expect(table.skippedRows).toBe(2);
});

test.each([
  ["", "invalid-data", /nothing in/],
  ["a,b\n", "invalid-data", /no rows.*`header: false`/],
  ['a,b\n"x\ny",1\n2,3\n4\n5,6', "invalid-data", /Line 5 .* 1 cell,/],
  ["a,b\n1,2\n3,4,5\n6,7", "invalid-data", /Line 3 .* 3 cells/],
  ['a,b\n1,2\n3,"x\n5,6\n', "invalid-data", /quote opens on line 3/],
  ['a,b\n1,"x\n2,"y"\n', "invalid-data", /quote opens on line 2/],
  ["<!DOCTYPE html><p>", "unsupported", /HTML/],
  ["%PDF-1.7\n", "unsupported", /a PDF document, not a table/],
  [Buffer.from("\x89PNG\r\n\x1a\n", "latin1"), "unsupported", /a picture, not a table/],
  ["SQLite format 3\0", "unsupported", /a SQLite database/],
  [Buffer.from("\x89TRACTA\n", "latin1"), "unsupported", /a Tracta model/],
  ["city,a,b\nRome,1,2\nOslo,3,4\nNew York,5", "invalid-data", /Line 4 .* 2 cells/],
  ["city,a,b\nRome,1,2\nOslo,3,4\nNew Yo", "invalid-data", /Line 4 .* 1 cell/],
  [gzipSync(clean).subarray(0, 30), "invalid-data", /gzip/],
])("refuses broken file %#", (file, code, message) => expectRefusal(read(file), code, message));

test("refuses input past the limits", async () => {
  await expectRefusal(read(`a,b\n1,${"x".repeat(2 ** 22 + 1)}\n`), "limit-exceeded", /line 2/);
  await expectRefusal(read("1,".repeat(200_000)), "limit-exceeded", /columns/);
  await expectRefusal(read("[".repeat(1000)), "limit-exceeded", /nested/);
  await expectRefusal(read(gzipSync(Buffer.alloc(2 ** 27, "x"))), "limit-exceeded", /a row/);
});

test("refuses wrong options, and stops when cancelled", async () => {
  await expectRefusal(read(clean, { headers: true }), "invalid-option", /"headers"/);
  await expectRefusal(read(clean, { dateOrder: "ymd" }), "invalid-option", /"dmy" or "mdy"/);
  await expectRefusal(read(clean, { encoding: "morse" }), "invalid-option", /morse/);
  await expectRefusal(read(clean, { types: { cost: "real" } }), "unknown-column", /"price"/);
  await expectRefusal(readTable("no-such-file.csv"), "file-error", /no such file/);
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  await expectRefusal(read(clean, options), "cancelled", /cancelled/);
});

test.each([5, 300])("a wide table of %i rows reads as its chunks do", async (rows) => {
  const width = rows > 5 ? 1100 : 4200;
  const cell = (row, column) =>
    [`${row}.5`, row % 2, row % 3 ? `"a ""${row % 2}"""` : "", row % 4 ? -row : "NA"][column % 4];
  const lineOf = (make) => `${Array.from({ length: width }, (_, column) => make(column))}\r\n`;
  async function* lines() {
    yield lineOf((column) => `x${column}`);
    for (let row = 0; row < rows; row++) yield lineOf((column) => cell(row, column));
  }
  const cellsOf = (table) => JSON.stringify(table.toObjects());
  const chunks = [];
  for await (const chunk of readTableChunks(lines(), { chunkRows: rows }))
    chunks.push(cellsOf(chunk));
  expect([cellsOf(await readTable(lines()))]).toEqual(chunks);
});
