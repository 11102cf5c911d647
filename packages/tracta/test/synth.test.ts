import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fit } from "../dist/index.js";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();

test("synth keeps a file's columns and spelling, and audit passes it but not the file itself", async () => {
  const lines = Array.from({ length: 300 }, (_, at) =>
    [
      `INV-${7000 + at}`,
      `${String(1 + ((at * 7) % 28)).padStart(2, "0")}.03.2024`,
      `${10 + ((at * 37) % 90)},${at % 10}5`,
      ["<b>red", "=blue"][at % 2],
      at % 47,
    ].join(";"),
  );
  write("bills.csv", ["bill;day;amount;colour;items", ...lines].join("\n"));
  expect(await output("synth bills.csv -o fake.csv --effort quick --save bills.tracta")).toMatch(
    /New keys: bill\n.*Drawn: day, amount.*Told apart/s,
  );
  const [header, ...rows] = readFileSync(file("fake.csv"), "utf8").trim().split("\n");
  expect([header, rows.length]).toEqual(["bill;day;amount;colour;items", 300]);
  for (const row of rows)
    expect(row).toMatch(/^INV-\d{4};\d\d\.03\.2024;\d+,\d\d;(<b>red|"?'=blue"?);\d+$/);

  expect(await json("audit bills.csv fake.csv --html audit.html")).toMatchObject({
    passed: true,
    brokenFacts: 0,
  });
  expect(readFileSync(file("audit.html"), "utf8")).not.toContain("<b>red");
  expect(await run("audit bills.csv bills.csv")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("are copies"),
  });

  await output("synth bills.tracta -o more.sqlite --scale 2");
  await output("fit more.sqlite --table bills --effort quick -o more.tracta");
  await output("sample more.tracta -n 7 -o drawn.duckdb --into drawn");
  expect((await output("score more.tracta drawn.duckdb")).trim().split("\n")).toHaveLength(8);
});

test.each([
  ["synth penguins.csv", 2, /-o/],
  ["synth penguins.csv -o penguins.csv --replace", 1, /made from/],
  ["synth bills.csv -o penguins.csv", 1, /already.*--replace/],
  ["synth penguins.csv -o new.csv --scale 0", 2, /--scale/],
  ["synth penguins.csv -o new.csv --keep beak", 1, /"beak"/],
])("%s is refused", async (line, status, message) => {
  expect(await run(line)).toMatchObject({ status, stderr: expect.stringMatching(message) });
});

test("fit takes rows that come one by one", async () => {
  async function* rows() {
    for (let at = 0; at < 100; at++) yield { size: at % 13, kind: at % 4 ? "a" : "b" };
  }
  expect(await (await fit(rows(), { effort: "quick" })).probability({ kind: "b" })).toBeCloseTo(
    0.25,
    1,
  );
});
