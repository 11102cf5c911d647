import fc from "fast-check";
import { expect, test } from "vitest";
import { checkSchema, conformTable, parseCell, readTableChunks, toTable } from "../src/index.js";
import { bytesOf, cells, collect, expectRefusal, inPieces, kinds, names, read } from "./reading.js";

const fitted = await read(
  "grade,size,day,ok,bit\n1,1.5,31/01/2026,yes,0\n2,2.25,01/02/2026,no,1\nTop,3.5,02/02/2026,no,1\n",
);
const schema = checkSchema(JSON.parse(JSON.stringify(fitted.schema)));

test("a schema survives JSON", () => {
  expect(schema).toEqual(fitted.schema);
});

test("matches columns by name, and spellings to the known labels", async () => {
  const table = await read(
    "bit;extra;ok;grade;size\ntrue;007;TRUE;2.0;4,5\n0;1.50;N;top;7\n1;;no;9;",
    { schema },
  );
  expect(kinds(table)).toEqual(["category", "text", "category", "category", "real"]);
  expect(table.column("grade").labels).toEqual(["1", "2", "Top", "9"]);
  expect(table.toObjects()).toEqual([
    { bit: 1, extra: "007", ok: "yes", grade: "2", size: 4.5 },
    { bit: 0, extra: "1.50", ok: "no", grade: "Top", size: 7 },
    { bit: 1, extra: null, ok: "no", grade: "9", size: null },
  ]);
  expect(table.text("grade", 0)).toBe("2.0");
});

test("settles the header by the schema", async () => {
  expect(names(await read("Top,2,03/04/2026,no,1", { schema }))).toEqual(names(fitted));
  expect((await read("grade\nTop", { schema })).rowCount).toBe(1);
  expect((await read("grade,size\n", { schema })).rowCount).toBe(0);
  await expectRefusal(read("1,2\n3,4", { schema }), "invalid-data", /by position/);
});

test("prefers the file's own date order to the model's", async () => {
  expect(cells(await read("day\n03/04/2026", { schema }), "day")).toEqual([new Date("2026-04-03")]);
  expect(cells(await read("day\n03/04/2026\n03/31/2026", { schema }), "day")[0]).toEqual(
    new Date("2026-03-04"),
  );
  const chunks = readTableChunks(bytesOf("day\n03/04/2026\n03/31/2026"), { schema, chunkRows: 1 });
  await expectRefusal(collect(chunks), "invalid-data", /line 3.*`dateOrder/);
});

test("names the line and column of a cell that does not fit", async () => {
  const file = `size,note\n1,"two\nlines"\n\n${"2,x\n".repeat(10)}big,x\n`;
  const chunks = readTableChunks(bytesOf(file), { schema, chunkRows: 4 });
  await expectRefusal(collect(chunks), "invalid-data", /"size" has "big" in line 15/);
});

test("reads a table or objects anew for a schema", async () => {
  const table = toTable(await read("grade,size\n2,4\n1,5\n7,6"), { schema });
  expect([...table.column("grade").codes]).toEqual([1, 0, 3]);
  expect(kinds(table)).toEqual(["category", "real"]);
  expect(toTable(fitted, { schema })).toBe(fitted);
  expect(kinds(conformTable([{ size: "4", other: 5 }], schema))).toEqual(["real", "text"]);
  expect(toTable([{ ok: true }, {}], { schema }).toObjects()).toEqual([{ ok: true }, { ok: null }]);
  const part = (await read("size,b\n4,x\nbig,y")).take([0]);
  expect(cells(toTable(part, { schema }), "size")).toEqual([4]);
});

test("chunks of one-character cells hold what a plain split finds", async () => {
  const cell = fc.oneof(
    { weight: 300, arbitrary: fc.constantFrom("0", "1") },
    { weight: 1, arbitrary: fc.constantFrom("", "x", "10", "+", "é") },
  );
  const grids = fc.integer({ min: 2, max: 9 }).chain((width) =>
    fc.array(fc.array(cell, { minLength: width, maxLength: width }), {
      minLength: 600,
      maxLength: 900,
    }),
  );
  const shapes = [
    fc.constantFrom(",", ";", "\t", "|"),
    fc.constantFrom("\n", "\r\n"),
    fc.constantFrom(7, 550, 8192),
  ];
  await fc.assert(
    fc.asyncProperty(grids, ...shapes, async (grid, delimiter, newline, chunkRows) => {
      const rows = grid.filter((row) => row.join("") !== "");
      const bits = rows[0].map((_, at) => ({
        name: `c${at + 1}`,
        kind: "category",
        labels: ["0", "1"],
      }));
      const file = rows.map((row) => row.join(delimiter)).join(newline);
      const options = { schema: bits, chunkRows, header: false };
      const found = [];
      for await (const chunk of readTableChunks(inPieces(file, 3001), options)) {
        expect(chunk.rowOffset).toBe(found.length);
        found.push(
          ...chunk.toObjects().map((row) => Object.values(row).map((value) => value ?? "")),
        );
      }
      expect(found).toEqual(rows);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test("stops reading its source when the caller stops", async () => {
  let closed = false;
  async function* endless() {
    try {
      for (;;) yield bytesOf("1,2\n".repeat(1000));
    } finally {
      closed = true;
    }
  }
  for await (const chunk of readTableChunks(endless())) if (chunk.rowOffset > 0) break;
  expect(closed).toBe(true);
});

test("parseCell names what it cannot read", async () => {
  expect(parseCell(schema[3], true)).toBe(1);
  expect(parseCell(schema[2], new Date(5))).toBe(5);
  await expectRefusal(() => parseCell(schema[0], "Low"), "unknown-label", /"Top"/);
  await expectRefusal(() => parseCell(schema[1], "big"), "invalid-data", /"size"/);
});

test.each([
  [null],
  [[{ kind: "real" }]],
  [[{ name: "a", kind: "complex" }]],
  [[{ name: "a", kind: "category", labels: ["x", "x"] }]],
  [[{ name: "a", kind: "real", format: { decimals: 500 } }]],
  [[schema[0], schema[0]]],
])("checkSchema refuses %j", (value) =>
  expectRefusal(() => checkSchema(value), "invalid-model", /schema/),
);
