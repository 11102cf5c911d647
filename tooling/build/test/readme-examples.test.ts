import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { promisify } from "node:util";
import { penguinsCsv, repositoryRoot, temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import { readPackages } from "../src/checks/packages.js";

const packages = readPackages(repositoryRoot);
const readmes = [repositoryRoot, ...packages.map(({ folder }) => folder)]
  .map((folder) => join(folder, "README.md"))
  .filter((file) => existsSync(file))
  .map((file) => relative(repositoryRoot, file));

test.each(readmes)("the first example of %s runs and prints", async (readme) => {
  const example = /^```js\n(.*?)^```/ms.exec(readFileSync(join(repositoryRoot, readme), "utf8"));
  expect(example, "a README needs a js example").not.toBeNull();

  using folder = temporaryFolder();
  for (const { folder: target, manifest } of packages) {
    const link = folder.file(`node_modules/${manifest.name}`);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(target, link, "junction");
  }
  writeFileSync(folder.file("penguins.csv"), penguinsCsv());
  writeFileSync(folder.file("example.mjs"), example[1]);
  const options = { cwd: folder.path, timeout: 100_000 };
  const { stdout } = await promisify(execFile)(process.execPath, ["example.mjs"], options);
  expect(stdout.trim()).not.toBe("");
});
