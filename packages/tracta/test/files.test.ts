import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { COMMANDS } from "../src/cli/commands/index.js";
import { COMMON_FLAGS } from "../src/cli/flags.js";
import { workplace } from "./command.js";

const { file, write, start, run, output, json } = workplace();
const read = (name) => fs.readFileSync(file(name), "latin1");
const leftovers = () => fs.readdirSync(file(".")).filter((name) => /\.tmp$|-lock$/.test(name));
const [header, ...rows] = read("penguins.csv").trimEnd().split("\n");

async function until(holds) {
  while (!holds()) await sleep(5);
}

beforeAll(async () => {
  await output("fit penguins.csv -o m --effort quick");
  write("other.csv", "a,b\n1,2\n");
  write("titled.csv", `Penguins of 2009\n\n${read("penguins.csv")}`);
  write(
    "coin.bif",
    "network n {}\nvariable a { type discrete [2] {h, t}; }\nprobability (a) { table 0.5, 0.5; }",
  );
  fs.copyFileSync(file("m"), file("m2"));
  fs.symlinkSync("penguins.csv", file("soft.csv"));
  fs.linkSync(file("penguins.csv"), file("hard.csv"));
});

test("every flag that names a file declares whether it is read or written", async () => {
  for (const [name, [, load]] of Object.entries(COMMANDS)) {
    const flags = { ...COMMON_FLAGS, ...(await load()).default.flags };
    for (const [long, { value = "", reads, writes }] of Object.entries(flags)) {
      if (!/^(FILE|MODEL|NETWORK|ROWS|CNF|MODULE)/.test(value)) continue;
      expect(reads ?? writes, `${name} --${long}`).toBeDefined();
    }
  }
});

test.each([
  ["anomalies m penguins.csv -o soft.csv", "penguins.csv", /which this command reads/],
  ["score m penguins.csv --summary -o hard.csv", "hard.csv", /which this command reads/],
  ["impute m penguins.csv --json -o penguins.csv", "penguins.csv", /which this command reads/],
  ["sample m -o ./m", "m", /which this command reads/],
  ["sample m -o m2", "m2", /replace the model/],
  ["fit penguins.csv -o other.csv", "other.csv", /not a model/],
  ["convert coin.bif other.csv", "other.csv", /not a model/],
  ["learn-network penguins.csv -o other.csv", "other.csv", /not a model/],
  ["graph penguins.csv --save other.csv", "other.csv", /not a model/],
])("%s is refused", async (line, kept, message) => {
  const before = read(kept);
  expect(await run(line)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  expect([read(kept), leftovers()]).toEqual([before, []]);
});

test.each(["report m - -o", "anomalies m - -o", "discover - --save"])(
  "%s refuses a place that cannot be written before it reads a row",
  async (line) => {
    // Standard input stays open, so the work could never end.
    const { status, stderr } = await start(`${line} other.csv/x`).ended;
    expect([status, stderr]).toEqual([1, expect.stringContaining("Cannot write")]);
  },
);

test("a table may be filled in place", async () => {
  write("own.csv", read("penguins.csv"));
  const filled = await output("impute m own.csv");
  await output("impute m own.csv -o own.csv");
  expect([read("own.csv"), leftovers()]).toEqual([filled, []]);
});

test("a table that is filled in place keeps its titles", async () => {
  const filled = await output("impute m titled.csv");
  await output("impute m titled.csv -o titled.csv");
  expect(read("titled.csv")).toBe(`Penguins of 2009\n\n${filled}`);
});

test("of two updates at once one is refused, and a killed one blocks none", async () => {
  const first = start("update m2 - -o m2");
  await until(() => fs.existsSync(file("m2.tracta-lock")));
  expect((await run("update m2 penguins.csv -o m2")).stderr).toMatch(/Another command/);
  first.child.stdin.end(read("penguins.csv"));
  expect((await first.ended).status).toBe(0);

  write("m2.tracta-lock", `${spawnSync(process.execPath, ["-v"]).pid} ${hostname()}`);
  const updated = await json("update m2 penguins.csv -o m2");
  expect([updated.rows, leftovers()]).toEqual([3 * (await json("info m")).rows, []]);
});

test("an input that is cut short while it is read fails the command", async () => {
  write("long.csv", [header, ...new Array(200_000).fill(rows[0])].join("\n"));
  const { child, ended } = start("impute m long.csv");
  child.stdout.once("data", () => fs.truncateSync(file("long.csv"), 4_000_000));
  expect(await ended).toMatchObject({ status: 1, stderr: expect.stringMatching(/changed while/) });
});

test("SIGHUP leaves no temporary file", async () => {
  const { child, ended } = start("sample m -n 100000000 -o drawn.csv");
  const sizeOf = (name) => fs.statSync(file(name), { throwIfNoEntry: false })?.size;
  await until(() => leftovers().some((name) => sizeOf(name) > 0));
  child.kill("SIGHUP");
  expect([(await ended).status, leftovers()]).toEqual([130, []]);
  expect(fs.existsSync(file("drawn.csv"))).toBe(false);
});
