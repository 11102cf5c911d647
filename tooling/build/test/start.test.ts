import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { repositoryRoot, temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";

/** Runs what `npm start` runs after the set-up, as if it were typed in `folder`. */
async function start(folder, ...args) {
  const env = { ...process.env, INIT_CWD: folder, TRACTA_START_FOLDER: folder };
  const line = ["--import", "tsx", "tooling/build/src/start.ts", ...args];
  return (await promisify(execFile)(process.execPath, line, { cwd: repositoryRoot, env })).stdout;
}

test.concurrent("npm start shows the orders' facts, a question, a wrong cell and new rows", async () => {
  using folder = temporaryFolder();
  const shown = await start(folder.path);
  expect(shown).toContain('"total" = "amount" + "postage".');
  expect(shown).toMatch(/P\(product=lamp \| country=Norway\) = 0\.6/);
  expect(shown).toContain("█");
  expect(shown).toContain('"Lyo" is probably "Lyon".');
  const drawn = shown
    .match(/^2026-.*,Norway,.*/gm)
    .map((row) => row.split(",").slice(-3).map(Number));
  expect(drawn).toHaveLength(5);
  for (const [amount, postage, total] of drawn) expect(amount + postage).toBeCloseTo(total);
});

test.concurrent("npm start takes a file from where it was typed", async () => {
  using folder = temporaryFolder();
  const rows = Array.from(
    { length: 80 },
    (_, at) => `${at % 2 ? "a|b" : "it's"};${(at % 2) * 9 + (at % 5)}`,
  );
  writeFileSync(folder.file("my data.csv"), ["x=y;size", ...rows].join("\n"));
  const shown = await start(folder.path, "my data.csv");
  expect(shown).toContain("$ tracta fit 'my data.csv'");
  expect(shown.match(/^\$ tracta \w+/gm)).toEqual(
    ["fit", "query", "query", "impute", "sample"].map((name) => `$ tracta ${name}`),
  );
});
