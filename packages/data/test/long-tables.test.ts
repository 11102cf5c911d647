import { expect, test } from "vitest";
import { readSchema, readTableChunks } from "../src/index.js";
import { bytesOf, collect, expectRefusal, read } from "./reading.js";

const ROWS = 12_000;
const columns = {
  id: (row) => row + 1,
  late: (row) => (row < ROWS / 2 ? "" : row % 7),
  whole_at_first: (row) => (row === ROWS - 3 ? "0.5" : row * 3),
  flag_at_first: (row) => (row < 9000 ? row % 2 : row % 5),
  customer: (row) => `C${row % 3000}`,
  day: (row) => (row < 5000 ? "01/02/2026" : "01/31/2026"),
  depth: (row) => (row > 11_000 && row % 9 === 0 ? -9999 : row % 5000),
  email: (row) => (row < 8000 ? "" : `p${row % 4}@mail.example`),
};
const lineOf = (row) => Object.values(columns).map((make) => make(row));
const file = [Object.keys(columns), ...Array.from({ length: ROWS }, (_, row) => lineOf(row))].join(
  "\n",
);

test("readSchema finds in chunks what readTable finds at once", async () => {
  const whole = await read(file);
  expect(whole.schema.map(({ kind }) => kind).join()).toBe(
    "text,integer,real,integer,category,date,integer,text",
  );
  const { schema, notices } = await readSchema(bytesOf(file), { chunkRows: 500 });
  expect(schema).toEqual(whole.schema);
  expect(notices).toEqual(whole.notices);
});

test("readSchema names the line of a stray cell", async () => {
  const stray = `x\n${Array.from({ length: 3000 }, (_, row) => (row === 2500 ? "lost" : row)).join("\n")}`;
  await expectRefusal(
    readSchema(bytesOf(stray), { chunkRows: 100 }),
    "ambiguous-data",
    /"lost" in line 2502/,
  );
});

test("chunks without a schema refuse a column that is first filled too late", async () => {
  const chunks = readTableChunks(bytesOf("a,b\n2,\n3,\n4,5\n"), { chunkRows: 2 });
  await expectRefusal(
    collect(chunks),
    "ambiguous-data",
    /"b" is first filled in line 4.*readSchema/,
  );
});
