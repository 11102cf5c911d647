import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();
const lines = (count, make) => Array.from({ length: count }, (_, row) => make(row)).join("\n");

test.each([
  "fit visits.csv --effort quick -o",
  "learn-network visits.csv -o",
  "discover visits.csv --ignore ill --save",
  "classify visits.csv --target ill --save",
  "graph visits.csv --save",
])("%s leaves people's details out of all that it makes", async (line) => {
  const visit = (row) =>
    `p${row % 3}@clinic.example,${["Quill", "Ferrow"][row % 2]},${row % 5 < 2},${(row * 7) % 11},${(row % 5) + (row % 13) / 4}`;
  write("visits.csv", `mail,surname,ill,days,cost\n${lines(90, visit)}`);
  const { status, stdout, stderr } = await run(`${line} made.tracta`);
  expect([status, stderr]).toEqual([0, expect.stringContaining("--type mail=category")]);
  expect(stdout + stderr + readFileSync(file("made.tracta"), "latin1")).not.toMatch(/clinic|Quill/);
});

test("all the rows of a long table have a say in its kinds, from a file or a stream", async () => {
  const table = `a,late\n${lines(40_000, (row) => `${row === 39_000 ? 0.5 : row % 9},${row < 35_000 ? "" : "xy"[row % 2]}`)}`;
  write("long.csv.gz", gzipSync(table));
  const flags = "-o long.tracta --effort quick --memory 0.01 --sample-rows 100 --quiet";
  for (const [source, input] of [["long.csv.gz"], ["-", table]]) {
    await output(`fit ${source} ${flags}`, input);
    expect(await json("info long.tracta")).toMatchObject({
      rows: 40_000,
      columns: [{ kind: "real" }, { name: "late", categories: ["x", "y"] }],
    });
  }
});

test("the command words the library's options as its flags", async () => {
  write("kids.csv", "kids\n1\nNone\n2\n");
  expect((await run("fit kids.csv -o kids.tracta")).stderr).toContain("with --missing None.");
  write("lone.csv", "a,b\n");
  expect((await run("fit lone.csv -o kids.tracta")).stderr).toContain("use --no-header.");
});
