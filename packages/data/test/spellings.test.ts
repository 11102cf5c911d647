import { describe, expect, test } from "vitest";
import { checkSchema, formatCell, parseCell, toTable } from "../src/index.js";
import { cells, expectRefusal, read } from "./reading.js";

const column = (texts, options?, name = "x") =>
  read(`${name},other\n${texts.map((text) => `"${text}",z`).join("\n")}`, {
    header: true,
    ...options,
  });
const times = (count, ...texts) => Array(count).fill(texts).flat();
const series = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const valuesOf = (table) => [...table.columns[0].values];

/** Reads the cells as the values, and writes the values as the cells from a stored schema. */
async function expectBothWays(texts, values, name?) {
  const table = await column(texts, {}, name);
  const [schema] = checkSchema(JSON.parse(JSON.stringify(table.schema)));
  expect(valuesOf(table)).toEqual(values);
  expect(values.map((value) => formatCell(schema, value))).toEqual(texts);
  expect(texts.map((text) => parseCell(schema, text))).toEqual(values);
  expect(valuesOf(await column(texts.slice(-1), { schema: [schema] }, name))).toEqual(
    values.slice(-1),
  );
}

describe("numbers", () => {
  test.each([
    [
      ["12.5 kg", "7.25 kg"],
      [12.5, 7.25],
    ],
    [
      ["36 months", "60 months"],
      [36, 60],
    ],
    [
      ["2:00", "25:30"],
      [7200, 91_800],
    ],
    [
      ["00:00:07", "46:41:00", "-01:00:00"],
      [7, 168_060, -3600],
    ],
    [
      ["0 days 00:10:00", "2 days 01:00:00", "-1 days +23:00:00"],
      [600, 176_400, -3600],
    ],
    [
      ["PT1H30M", "PT45S"],
      [5400, 45],
    ],
    [
      ["1h 30m", "45m"],
      [5400, 2700],
    ],
  ])("reads and writes %j", (texts, values) => expectBothWays(texts, values));

  test("reads an accountant's losses and zeros", async () => {
    const texts = ["$(8,608.71)", " $ -   ", "$-", "($5.00)", "$   1,200.50"];
    expect(valuesOf(await column(texts))).toEqual([-8608.71, 0, 0, -5, 1200.5]);
  });

  test("tells lengths of time from times of day and from decades", async () => {
    expect(valuesOf(await column(["5:30.5", "12:01.25"]))).toEqual([330.5, 721.25]);
    expect((await column(["1980s", "1990s"])).schema[0].kind).toBe("category");
    expect((await column(["8:30", "7:45"])).schema[0].kind).toBe("date");
    expect(valuesOf(await column(["8:30", "7:45"], {}, "hours worked"))).toEqual([30_600, 27_900]);
  });

  test.each([
    [["194.900 €", "76.500 €"]],
    [["EUR 1,949", "EUR 2,019"]],
    [["950", "1.200", "12.500"]],
  ])("asks for the decimal mark of %j, and remembers it", async (texts) => {
    await expectRefusal(column(texts), "ambiguous-data", /`decimal/);
    const table = await column(texts, { decimal: "comma" });
    expect(valuesOf(await column(texts, { schema: table.schema }))).toEqual(valuesOf(table));
  });

  test("refuses a later file in another unit", async () => {
    const laterAfter = async (first, later) =>
      column(later, { schema: (await column(first)).schema });
    await expectRefusal(laterAfter(["2.5 kg"], ["5.5 lb"]), "ambiguous-data", /learned it in "kg"/);
    await expectRefusal(laterAfter(["45%"], ["0.45"]), "ambiguous-data", /learned it in "%"/);
    await expectRefusal(laterAfter(["0.45"], ["45%"]), "ambiguous-data", /bare numbers/);
    expect(valuesOf(await laterAfter(["2.5 kg"], ["5.5"]))).toEqual([5.5]);
  });

  test("keeps versions apart", async () => {
    expect((await column(["2.9", "2.10", "2.1"], {}, "version")).schema[0].labels).toHaveLength(3);
    expect((await column(times(2, "2.9", "2.10", "2.1"))).schema[0].labels).toHaveLength(3);
    expect((await column(times(2, "2.5", "2.50", "2.75"))).schema[0].kind).toBe("real");
  });
});

describe("empty cells", () => {
  const ages = series(30, (row) => 20 + row);

  test.each([-999, -9999.9, 999, -99, -888, -1])(
    "%d among ages is a placeholder, in later files too",
    async (mark) => {
      const table = await column([mark, ...ages, mark]);
      expect(valuesOf(table)).toEqual([NaN, ...ages, NaN]);
      expect(table.missingTokens).toEqual([{ column: "x", token: `${mark}`, count: 2 }]);
      expect(valuesOf(await column([mark, 30], { schema: table.schema }))).toEqual([NaN, 30]);
      expect(valuesOf(await column([mark, ...ages], { missing: [""] }))[0]).toBe(mark);
    },
  );

  test.each([
    ["x", [0, 0, 594, 7688, 15_024, 99_999, 99_999]],
    ["x", [-1200, -999, -999, 400, 3000]],
    ["x", [-640, -999, -999, 400, 3000]],
    ["x", [-1, -1, 0, 1, 2]],
    ["x", [1, 2, 3, 77]],
    ["price", [5, 12, 40, 999, 999]],
    ["x", [...ages, 99, 99]],
  ])("%s of %j keeps its nines", async (name, values) => {
    expect(valuesOf(await column(values, {}, name))).toEqual(values);
  });

  test("a survey may have several codes", async () => {
    const table = await column([...times(2, -99, -98, 99), 1, 2, 5]);
    expect(valuesOf(table).filter((value) => !Number.isNaN(value))).toEqual([1, 2, 5]);
  });

  test("a column's placeholder is a value in the others", () => {
    const table = toTable([-999, 2, 3, 4].map((a, row) => ({ a, b: [-999, -1500, 7, 8][row] })));
    expect(cells(toTable(table, { missing: ["?"] }), "b")[0]).toBe(-999);
  });

  test("None in a count without 0 is ambiguous", async () => {
    await expectRefusal(
      column([1, "None", 3]),
      "ambiguous-data",
      /"None" in line 3.*0 or an empty/,
    );
    expect(valuesOf(await column([1, "None", 3], { missing: ["None"] }))).toEqual([1, NaN, 3]);
    expect(valuesOf(await column([31, "None", 45]))).toEqual([31, NaN, 45]);
    const { schema } = await column([0, "None", 3]);
    expect(valuesOf(await column([2, "None"], { schema }))).toEqual([2, NaN]);
  });

  test("NA among two-letter codes is a label, unless the file shows otherwise", async () => {
    expect(cells(await read("land,n\nNA,2\nFR,NA\nKE,3"), "land")).toEqual(["NA", "FR", "KE"]);
    const { schema } = await column(["FR", "KE"]);
    expect(cells(await column(["NA"], { schema }), "x")).toEqual(["NA"]);
    expect(cells(await read("state,n\nNA,2\nTX,NA\nNY,3"), "state")).toEqual([null, "TX", "NY"]);
    expect(cells(await column(["AG", "NA", "GG"]), "x")).toEqual(["AG", null, "GG"]);
  });
});

describe("labels", () => {
  test.each([
    [times(9, "Tenant", "tenant", "TENANT", "Owner"), 2],
    [times(9, "M", "m", "F", "f"), 2],
    [times(9, "ny", "NY", "McAllen", "MCALLEN"), 2],
    [["San  Remo", "San\u00a0Remo", "\u200bSan Remo", "Pisa"], 2],
    [[...times(99, "mV"), "MV"], 2],
    [[...times(99, "10 Mb"), "10 MB"], 2],
    [times(9, "Co", "CO"), 2],
    [times(9, "aB3xQ", "Ab3Xq"), 2],
  ])("finds the labels of case %#", async (texts, count) => {
    const table = await column(texts);
    expect(table.schema[0].labels).toHaveLength(count);
    expect([...table.columns[0].codes]).not.toContain(-1);
  });

  test("a later file finds the same labels", async () => {
    const { schema } = await column(["mW", "San Remo"]);
    expect(cells(await column(["MW", "san  remo"], { schema }), "x")).toEqual(["MW", "San Remo"]);
  });
});

describe("dates", () => {
  test.each([
    ["x", ["2018-Q1", "2019-Q4"], ["2018-01-01", "2019-10-01"]],
    ["x", ["Q2 2018", "Q3 2018"], ["2018-04-01", "2018-07-01"]],
    ["x", ["2020-W53", "2021-W01"], ["2020-12-28", "2021-01-04"]],
    ["x", ["Nov-21", "Feb-22"], ["2021-11-01", "2022-02-01"]],
    ["x", ["févr.-22", "mars-22"], ["2022-02-01", "2022-03-01"]],
    ["x", ["Q4'23", "Q1'24"], ["2023-10-01", "2024-01-01"]],
    ["month", ["202412", "202501"], ["2024-12-01", "2025-01-01"]],
    ["x", ["3. März 2024", "16. Mai 2024"], ["2024-03-03", "2024-05-16"]],
    ["x", ["3 févr. 2024", "16 mai 2024"], ["2024-02-03", "2024-05-16"]],
    ["x", ["3 de enero de 2024", "16 de julio de 2024"], ["2024-01-03", "2024-07-16"]],
    ["x", ["03JAN2024", "16OCT2024"], ["2024-01-03", "2024-10-16"]],
    ["x", ["2024-01-03 10:00 CET"], ["2024-01-03T09:00Z"]],
    ["x", ["15-Jan-95", "15-Jan-60"], ["1995-01-15", "1960-01-15"]],
    [
      "born",
      ["15-Jan-05", "15-Jan-88", "15-Jan-31", "15-Jan-70", "15-Jan-50"],
      ["2005-01-15", "1988-01-15", "1931-01-15", "1970-01-15", "1950-01-15"],
    ],
    ["x", ["15-Jan-26", "15-Jan-55"], ["2026-01-15", "2055-01-15"]],
    ["order_date", ["45294", "45305.5"], ["2024-01-03", "2024-01-14T12:00Z"]],
  ])("reads and writes %s of %j", (name, texts, days) =>
    expectBothWays(texts, days.map(Date.parse), name),
  );

  test("reads a region's times in winter and in summer", async () => {
    const table = await column([
      "2024-01-03 10:00 Europe/Berlin",
      "2024-07-03 10:00 Europe/Berlin",
      "2024-07-03T10:00-04:00[America/New_York]",
    ]);
    const moments = ["2024-01-03T09:00Z", "2024-07-03T08:00Z", "2024-07-03T14:00Z"].map(Date.parse);
    expect(valuesOf(table)).toEqual(moments);
    expect(
      moments.map((moment) => parseCell(table.schema[0], formatCell(table.schema[0], moment))),
    ).toEqual(moments);
  });

  test("tells of the century that it took", async () => {
    expect((await column(["15-Jan-60", "15-Jan-95"])).notices.join()).toMatch(/1960 to 1995/);
  });

  test("takes digits for dates only where that is no coincidence", async () => {
    const days = series(9, (row) => 20240103 + 101 * row);
    expect((await column(days, {}, "shipped")).schema[0].kind).toBe("date");
    expect((await column(times(2, ...days), {}, "invoice no")).schema[0].kind).toBe("integer");
    expect((await column([45294, 45305], {}, "steps per day")).schema[0].kind).toBe("integer");
    expect(
      (await column(times(3, ...series(31, (row) => `Jan-${`${row + 1}`.padStart(2, "0")}`))))
        .schema[0].kind,
    ).toBe("category");
  });

  test("a later time without a zone is in the zone of the training file", async () => {
    const { schema } = await column(["2026-03-05T10:00+09:00"]);
    const moment = Date.parse("2026-03-06T01:00Z");
    expect(valuesOf(await column(["2026-03-06 10:00"], { schema }))).toEqual([moment]);
    expect(parseCell(schema[0], "2026-03-06T10:00")).toBe(moment);
    expect(parseCell(schema[0], "2026-03-06T01:00Z")).toBe(moment);
    const midnight = new Date("2026-03-06");
    expect(cells(toTable([{ x: midnight }], { schema }), "x")).toEqual([midnight]);
  });
});
