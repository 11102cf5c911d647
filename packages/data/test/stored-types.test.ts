import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { readTable } from "../src/index.js";
import { cells, encode, expectRefusal, kinds, read } from "./reading.js";

const fixture = (name, options?) =>
  readTable(new URL(`fixtures/${name}`, import.meta.url), options);

test.each(["odd.parquet", "odd.arrow"])("%s passes every value through whole", async (name) => {
  const table = await fixture(name);
  expect(String(await encode(table)).split("\n")).toEqual([
    "key,exact,blob,list,pair,wait",
    '1000000000000000000000001,0.12345678901234567891,\\xff00,"[1,2]","{""n"":1,""tags"":[""a""]}",1 days 01:00:00',
    "-1000000000000000000000002,,\\xfe00,[],,0 days 00:00:01.500000",
    "",
  ]);
  expect([...table.column("wait").values]).toEqual([90_000, 1.5]);
});

test("reads dictionaries that follow their rows, as Polars writes them", async () => {
  const table = await fixture("polars.arrow");
  expect([cells(table, "size"), cells(table, "town")]).toEqual([
    ["S", "L", "S"],
    ["Oslo", null, "Rome"],
  ]);
});

test("reads DuckDB's intervals as lengths of time, unless they count months", async () => {
  const table = await fixture("intervals.parquet");
  expect([...table.column("short").values]).toEqual([259_200, 5400]);
  expect(cells(table, "long")).toEqual(["P14M", "P2D"]);
});

test("reads a formatted report as its CSV twin", async () => {
  const table = await fixture("report.xlsx");
  const twin = await read(`Site,Zip,Shift Day,Shift Start,Shift Length,Load
North,00501,1904-01-01,00:00:00,25:00,7.0%
North,10115,2026-03-04,12:00:00,8:00,45.12%
South,02134,2026-03-05,23:59:00,0:30,100.0%`);
  expect(kinds(table)).toEqual(["category", "category", "date", "date", "integer", "real"]);
  expect([table.schema, table.toObjects()]).toEqual([twin.schema, twin.toObjects()]);
  expect(cells(await fixture("report.xlsx", { sheet: 1 }), "figures")).toEqual([2]);
  await expectRefusal(fixture("report.xlsx", { sheet: "Chart" }), "invalid-option", /"Report"/);
});

/** A workbook of one column, whose cells have the style 1. */
function workbook(format, ...cellsAsXml) {
  const link = (id, type, target) =>
    `<Relationship Id="${id}" Type="a/${type}" Target="${target}"/>`;
  const rows = ['<x:c t="inlineStr"><x:is><x:t>x</x:t></x:is></x:c>', ...cellsAsXml];
  const parts = {
    "xl/workbook.xml": '<workbook><sheets><sheet name="A" r:id="s"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": `<Relationships>${link("s", "worksheet", "/xl/a.xml")}${link("f", "styles", "f.xml")}</Relationships>`,
    "xl/f.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode='${format}'/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
    "xl/a.xml": `<x:worksheet><x:sheetData>${rows.map((cell) => `<x:row>${cell}</x:row>`).join("")}</x:sheetData></x:worksheet>`,
  };
  return zipSync(
    Object.fromEntries(Object.entries(parts).map(([path, xml]) => [path, strToU8(xml)])),
  );
}

test.each([
  ["yyyy-mm-dd", 1, "1900-01-01"],
  ["d/m/yy", 59, "1900-02-28"],
  ["[$-409]mmm\\-yy;@", 61, "1900-03-01"],
  ["yyyy-mm-dd hh:mm", 45292.4999999999, "2024-01-01T12:00:00"],
  ["h:mm AM/PM", 0.75, "18:00:00"],
  ["[hh]:mm:ss", -1.25, "-30:00:00"],
  ["000\\-00", 123, "001-23"],
  ['0.0 "days"', 2.5, "2.5"],
  ["[Red]0.00E+00", 2.5, "2.5"],
  ['0"%"', 12, "12"],
  ["0%", 0.29, "29%"],
])("reads the format %s", async (format, value, text) => {
  const table = await read(workbook(format, `<x:c s="1"><x:v>${value}</x:v></x:c>`), {
    header: true,
  });
  expect(table.text("x", 0)).toBe(text);
});

test("reads ISO times and rich text", async () => {
  const time = await read(workbook("h:mm", '<x:c s="1" t="d"><x:v>12:30:00</x:v></x:c>'));
  expect(kinds(time)).toEqual(["date"]);
  const runs = "<x:r><x:t>R&amp;</x:t></x:r><x:r><x:t>D</x:t></x:r><x:rPh><x:t>hint</x:t></x:rPh>";
  expect(
    cells(await read(workbook("@", `<x:c t="inlineStr"><x:is>${runs}</x:is></x:c>`)), "x"),
  ).toEqual(["R&D"]);
});

test("refuses a sheet with a stray cell far away", () =>
  expectRefusal(
    read(workbook("0", '<x:c r="XFD1048576"><x:v>1</x:v></x:c>')),
    "limit-exceeded",
    /stray cells/,
  ));

test("tells the rows of nested JSON objects by their types, or names both readings", async () => {
  const rows = [
    { a: 2, b: "x" },
    { a: 3, b: "y" },
  ];
  expect((await read('{"a":{"p":2,"q":3},"b":{"p":"x","q":"y"}}')).toObjects()).toEqual(rows);
  expect((await read('{"p":{"a":2,"b":"x"},"q":{"a":3,"b":"y"}}')).toObjects()).toEqual(rows);
  await expectRefusal(
    read('{"a":{"p":2,"q":3},"b":{"p":4,"q":5}}'),
    "ambiguous-data",
    /"a", "b" or the columns "p", "q"/,
  );
});
