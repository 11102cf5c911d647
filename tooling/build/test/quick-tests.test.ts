import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import { leftOutTests } from "../src/quick-tests.js";

test("a new test file finds its tier by what it does", () => {
  using root = temporaryFolder();
  const files = {
    "packages/a/package.json": "{}",
    "packages/a/test/plain.test.ts": "",
    "packages/a/test/long.test.ts": "// Slow: it enumerates.",
    "packages/a/test/command.test.ts": 'import { run } from "./support/run.js";',
    "packages/a/test/support/run.ts": 'import { spawn } from "node:child_process";',
    "packages/b/package.json": '{ "dependencies": { "@tracta/neural": "*" } }',
    "packages/b/test/training.test.ts": "",
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(root.file(name)), { recursive: true });
    writeFileSync(root.file(name), text);
  }
  expect(leftOutTests(root.path, false)).toEqual(["packages/a/test/command.test.ts"]);
  expect(leftOutTests(root.path, true).sort()).toEqual([
    "packages/a/test/command.test.ts",
    "packages/a/test/long.test.ts",
    "packages/b/test/training.test.ts",
  ]);
});
