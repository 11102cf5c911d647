import { expect, test } from "vitest";
import { createColumn, Table, toTable } from "../src/index.js";
import { encode, expectRefusal, kinds, read } from "./reading.js";

const file = "zip,price,size\n00501,1.50,S\n10115,NA,\n00501,2.00,L\n";
const table = await read(file);

test("echoes cells as they were written", async () => {
  expect(String(await encode(table))).toBe(file);
  expect(String(await encode(table.take([2, 1])))).toBe(
    "zip,price,size\n00501,2.00,L\n10115,NA,\n",
  );
  expect((await read(file, { keepText: false })).text("price", 1)).toBe("");
});

test("fills only empty cells, in the column's spelling", async () => {
  const filled = table.fill("price", [9, 1.7, 9]).fill("size", [0, 1, 1]);
  expect(String(await encode(filled))).toBe(
    "zip,price,size\n00501,1.50,S\n10115,1.70,S\n00501,2.00,L\n",
  );
  expect(table.value("price", 1)).toBeNull();
});

test("appends and replaces columns", async () => {
  const score = createColumn({ name: "score", kind: "real" }, [-0.125, -Infinity, NaN]);
  const price = { ...table.column("price"), values: Float64Array.of(3, 4, 5) };
  expect(String(await encode(table.withColumns([score, price])))).toBe(
    "zip,price,size,score\n00501,3.00,S,-0.125\n10115,4.00,,-Infinity\n00501,5.00,L,\n",
  );
});

test("gives objects back in their own types", () => {
  const rows = [
    {
      n: 0.1 + 0.2,
      bit: 0,
      flag: true,
      digits: "12",
      day: new Date(0),
      iso: "2026-03-04",
      tags: ["a"],
    },
    { n: 2, bit: 1, flag: false, digits: "7", day: null, iso: "2026-03-05", tags: { b: 1 } },
  ];
  expect(kinds(toTable(rows))).toEqual([
    "real",
    "category",
    "category",
    "integer",
    "date",
    "date",
    "text",
  ]);
  expect(toTable(rows).toObjects()).toEqual(rows);
});

test("treats __proto__ as a name like any other", async () => {
  const [row] = (await read("__proto__,b\n__proto__,2", { header: true })).toObjects();
  expect(JSON.stringify(toTable([row]).toObjects())).toBe('[{"__proto__":"__proto__","b":2}]');
});

test("names what is wrong", async () => {
  await expectRefusal(() => table.column("cost"), "unknown-column", /"zip", "price", "size"/);
  await expectRefusal(() => table.take([3]), "invalid-option", /no row 3/);
  await expectRefusal(() => table.fill("price", [1]), "invalid-data", /3 rows/);
  await expectRefusal(
    () => new Table([table.columns[0], table.columns[0]]),
    "invalid-data",
    /"zip"/,
  );
  await expectRefusal(() => toTable([{ a: 1 }, 5]), "invalid-data", /Row 2/);
});
