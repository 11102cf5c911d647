import fc from "fast-check";
import { expect, test } from "vitest";
import { formatCell, parseCell } from "../src/index.js";
import { cells, expectRefusal, kinds, read } from "./reading.js";

const column = (texts, options?, name = "x") =>
  read(`${name}\tother\n${texts.map((text) => `${text}\tz`).join("\n")}`, {
    header: true,
    ...options,
  });
const times = (count, text) => Array(count).fill(text);
const series = (count, make) => Array.from({ length: count }, (_, index) => make(index));

test.each([
  [
    ["1.50", "-2.25"],
    [1.5, -2.25],
  ],
  [
    ["1.234,5", "7,5"],
    [1234.5, 7.5],
  ],
  [
    ["1,234,567", "12"],
    [1234567, 12],
  ],
  [
    ["1 234,56", "0,10"],
    [1234.56, 0.1],
  ],
  [
    ["1'234.5", "2.5"],
    [1234.5, 2.5],
  ],
  [
    ["$1,200", "-$35"],
    [1200, -35],
  ],
  [
    ["3,50 €", "10,00 €"],
    [3.5, 10],
  ],
  [
    ["12.5%", "7%"],
    [12.5, 7],
  ],
])("reads %j and writes it back the same way", async (texts, values) => {
  const table = await column(texts);
  const [schema] = table.schema;
  expect(cells(table, "x")).toEqual(values);
  expect(values.map((value) => formatCell(schema, value))).toEqual(texts);
  expect(texts.map((text) => parseCell(schema, text))).toEqual(values);
});

test("reads signs, brackets and exponents", async () => {
  const table = await column(["(1.5)", "−2", "+3", ".5", "1e-3", "2E3"]);
  expect(cells(table, "x")).toEqual([-1.5, -2, 3, 0.5, 0.001, 2000]);
});

test("reads every double as Number does", async () => {
  const spelt = fc
    .tuple(
      fc.double({ noNaN: true, min: -1e300, max: 1e300 }),
      fc.double({ noNaN: true, min: -1e6, max: 1e6 }),
      fc.nat(17),
    )
    .map(([any, modest, digits]) => [
      String(any),
      any.toExponential(digits),
      modest.toFixed(digits),
    ]);
  const texts = ["0.5", ...fc.sample(spelt, { seed: 1, numRuns: 3000 }).flat()];
  expect(cells(await column(texts), "x")).toEqual(texts.map((text) => Number(text) + 0));
});

test.each([
  ["2026-03-14", "2026-03-14"],
  ["2026/03/14", "2026-03-14"],
  ["14/03/2026", "2026-03-14"],
  ["3/14/26", "2026-03-14"],
  ["04.03.2026", "2026-03-04"],
  ["14-Mar-26", "2026-03-14"],
  ["March 4, 2026", "2026-03-04"],
  ["Mar 2026", "2026-03-01"],
  ["1958-03", "1958-03-01"],
  ["2026-03-14 09:05", "2026-03-14T09:05Z"],
  ["2026-03-14T09:05:01.250Z", "2026-03-14T09:05:01.250Z"],
  ["2026-03-14T09:05:01+02:00", "2026-03-14T07:05:01Z"],
  ["3/14/2026 12:30 AM", "2026-03-14T00:30Z"],
  ["17:45", "1970-01-01T17:45Z"],
])("reads the date %s and writes it back", async (text, iso) => {
  const table = await column([text]);
  expect(cells(table, "x")).toEqual([new Date(iso)]);
  expect(formatCell(table.schema[0], Date.parse(iso))).toBe(text);
  expect(parseCell(table.schema[0], iso)).toBe(Date.parse(iso));
});

test("reads ISO timestamps as Date does", async () => {
  const range = { min: new Date("1000-01-01"), max: new Date("9999-01-01"), noInvalidDate: true };
  const dates = fc.sample(fc.date(range), { seed: 1, numRuns: 2000 });
  expect(cells(await column(dates.map((date) => date.toISOString())), "x")).toEqual(dates);
});

test("asks where a column is ambiguous, unless another column tells", async () => {
  await expectRefusal(column(["03/04/2026"]), "ambiguous-data", /"x".*`dateOrder/);
  await expectRefusal(column(["1,234"]), "ambiguous-data", /"x".*`decimal/);
  await expectRefusal(read("a;b\n1.234;x"), "ambiguous-data", /"a".*`decimal/);
  expect(cells(await column(["03/04/2026"], { dateOrder: "mdy" }), "x")).toEqual([
    new Date("2026-03-04"),
  ]);
  expect(cells(await column(["1,234"], { decimal: "comma" }), "x")).toEqual([1.234]);
  expect(cells(await read("a,b\n03/04/2026,31/01/2026"), "a")).toEqual([new Date("2026-04-03")]);
  expect((await read("a;b;c\n1.234;0,5;1,234")).toObjects()).toEqual([
    { a: 1234, b: 0.5, c: 1.234 },
  ]);
});

test("refuses measurements with a stray word, unit or spelling", async () => {
  const numbers = series(20, (index) => `${index}.5`);
  await expectRefusal(
    column([...numbers, "lost"]),
    "ambiguous-data",
    /"lost" in line 22.*`missing/,
  );
  expect(kinds(await column([...numbers, "lost"], { missing: ["lost"] }))[0]).toBe("real");
  for (const texts of [
    [...numbers, ...series(20, (index) => `${index},5`)],
    ["$1", "$2", "€3", "€4"],
    ["10%", "20%", "30%", "0.4"],
    ["13/01/2026", "14/01/2026", "01/15/2026", "01/16/2026"],
  ]) {
    await expectRefusal(column(texts), "ambiguous-data", /Column "x" has .* in line/);
  }
});

test("counts missing tokens, and keeps None among labels", async () => {
  const table = await read("a,b\n2.5,None\nNA,Some\nNone,?\nNA,Some\n-1.0,NA", { missing: ["-1"] });
  expect(cells(table, "a")).toEqual([2.5, null, null, null, null]);
  expect(cells(table, "b")).toEqual(["None", "Some", null, "Some", null]);
  expect(table.missingTokens).toContainEqual({ column: "a", token: "NA", count: 2 });
  expect(table.missingTokens).toHaveLength(5);
  expect(cells(await column(["NA", "EU"], { missing: [""] }), "x")).toEqual(["NA", "EU"]);
});

test.each([
  [
    ["1.0", "0", "1"],
    ["0", "1"],
  ],
  [
    ["0", "0"],
    ["0", "1"],
  ],
  [
    ["10115", "00501"],
    ["10115", "00501"],
  ],
  [
    ["12345678901234567890", "12345678901234567891"],
    ["12345678901234567890", "12345678901234567891"],
  ],
  [
    ["TRUE", "true", "true", "false"],
    ["false", "true"],
  ],
  [
    ["b", '" b "', "__proto__", "A"],
    ["__proto__", "A", "b"],
  ],
  [
    [...times(20, "male"), "Male", "female"],
    ["female", "male"],
  ],
  [
    [...times(81, "AA"), ...times(18, "Aa"), "aa"],
    ["AA", "Aa", "aa"],
  ],
])("finds the labels of case %#, in any row order", async (texts, labels) => {
  expect((await column(texts)).column("x").labels).toEqual(labels);
  expect((await column(texts.toReversed())).column("x").labels).toEqual(labels);
});

test("tells of merged spellings, and can be overruled", async () => {
  const texts = [...times(20, "male"), "Male"];
  expect((await column(texts)).notices.join()).toMatch(/"Male" as "male"/);
  expect((await column(texts, { labelCase: "keep" })).column("x").labels).toHaveLength(2);
  expect((await column(["Aa", "aa"], { labelCase: "merge" })).column("x").labels).toHaveLength(1);
});

test("keeps codes in the narrowest array", async () => {
  for (const [count, type] of [
    [128, Int8Array],
    [129, Int16Array],
    [40_000, Int32Array],
  ]) {
    const texts = series(count, (index) => `L${index}`);
    const table = await column([...texts, ...texts], { types: { x: "category" } });
    expect(table.column("x").codes).toBeInstanceOf(type);
    expect(cells(table, "x")).toEqual([...texts, ...texts]);
  }
});

test.each([
  ["PassengerId", (row) => row + 1, "text"],
  ["customer_id", (row) => (row * 7919) % 1009, "text"],
  ["", (row) => row, "text"],
  ["", (row) => (row * 7919) % 1009, "text"],
  ["", (row) => 1950 + row, "integer"],
  ["name", (row) => `Person ${row}`, "text"],
  ["note", () => "", "text"],
  ["store_id", (row) => row % 5, "integer"],
  ["year", (row) => 1950 + row, "integer"],
  ["day", (row) => row + 1, "integer"],
  ["paid", (row) => row * 3, "integer"],
  ["order_date", (row) => 20260101 + (row % 28), "date"],
])("gives the column %j its kind", async (name, make, kind) => {
  const table = await column(series(50, make), {}, name);
  expect(kinds(table)[0]).toBe(kind);
  expect(/leave it out/.test(table.notices.join())).toBe(kind === "text");
});

test.each([
  ["products that sell five times each", series(9000, (row) => `P${row % 1800}`), "category"],
  ["40,000 customers", series(120_000, (row) => `C${row % 40_000}`), "category"],
  ["orders of two lines", series(6000, (row) => `A${row >> 1}`), "text"],
  ["remarks", series(9000, (row) => (row % 6 ? "No damage" : `Dent in panel ${row}`)), "text"],
  ["more labels than the limit", series(303_000, (row) => `C${row % 101_000}`), "text"],
])("tells a category from identifiers: %s", async (_, texts, kind) => {
  expect(kinds(await column(texts))[0]).toBe(kind);
});

test("fills a flag in the spelling of its column", async () => {
  const table = await column(["1.0", "", "0.0", ""]);
  const filled = table.fill("x", [0, 1, 0, 0]);
  expect(series(4, (row) => filled.text("x", row))).toEqual(["1.0", "1.0", "0.0", "0.0"]);
  expect(formatCell(table.schema[0], 1)).toBe("1.0");
  const later = await column(["TRUE", "", "FALSE"], { schema: table.schema });
  expect(later.fill("x", [0, 1, 0]).text("x", 1)).toBe("TRUE");
});
