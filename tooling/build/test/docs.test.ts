/** The manual's examples run and print what they say, and its links lead somewhere. */
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import {
  nextOrdersCsv,
  ordersCsv,
  penguinsCsv,
  repositoryRoot,
  temporaryFolder,
} from "@tracta/testing";
import { expect, test } from "vitest";
import { filesUnder, readPackages } from "../src/checks/packages.js";
import { blocksOf, commandsOf, firstAbsent, output, promisedBy } from "./examples.js";

const packages = readPackages(repositoryRoot);
const inRoot = (file) => join(repositoryRoot, file);
const readmesOf = (owners) =>
  owners.map(({ folder }) => relative(repositoryRoot, join(folder, "README.md")));
const pages = filesUnder(inRoot("docs"), /^[\w-]+\.md$/).map((page) => `docs/${page}`);

/** A project in which every package is installed. */
function project() {
  const folder = temporaryFolder();
  for (const { folder: target, manifest } of packages) {
    mkdirSync(dirname(folder.file(`node_modules/${manifest.name}`)), { recursive: true });
    symlinkSync(target, folder.file(`node_modules/${manifest.name}`), "junction");
  }
  writeFileSync(folder.file("package.json"), '{ "type": "module" }');
  writeFileSync(folder.file("penguins.csv"), penguinsCsv());
  writeFileSync(folder.file("orders.csv"), ordersCsv());
  writeFileSync(folder.file("july.csv"), nextOrdersCsv());
  return folder;
}

function shell(folder, commands) {
  const npx = 'NODE=$0; npx() { shift; "$NODE" node_modules/tracta/bin/tracta.js "$@"; }';
  return output(folder.path, "sh", "-c", `set -e; ${npx}\n${commands}`, process.execPath);
}

test("a promised line must be printed whole, and in its turn", () => {
  const printed = "a  0.65\nb (1)\n";
  expect(firstAbsent(["a 0.6…", "b (1)"], printed)).toBeUndefined();
  expect(firstAbsent(["a 0.6"], printed)).toBe("a 0.6");
  expect(firstAbsent(["b (1)", "a …"], printed)).toBe("a …");
});

test("the README's commands print what it shows", async () => {
  using folder = project();
  const commands = blocksOf(inRoot("README.md"), "console").flatMap(commandsOf);
  expect(commands.length).toBeGreaterThan(0);
  for (const { command, lines } of commands) {
    // Status 3 is a check that found faults.
    const printed = await shell(folder, `${command} 2>&1 || [ $? = 3 ]`);
    expect(firstAbsent(lines, printed), printed).toBeUndefined();
  }
});

test.each(["README.md", ...readmesOf(packages)])(
  "the first example of %s runs and prints",
  async (readme) => {
    const [example] = blocksOf(inRoot(readme), "js");
    expect(example, "a README needs a js example").toBeDefined();
    using folder = project();
    writeFileSync(folder.file("example.js"), example);
    const printed = await output(folder.path, process.execPath, "example.js");
    expect(printed.trim()).not.toBe("");
    expect(firstAbsent(promisedBy(example), printed), printed).toBeUndefined();
  },
);

// A block that begins with a file's name in a comment is that file. The others make one program.
test.each(pages.filter((page) => blocksOf(inRoot(page), "js").length > 0))(
  "the js examples of %s run",
  async (page) => {
    using folder = project();
    const files = new Map();
    for (const code of blocksOf(inRoot(page), "js")) {
      const name = /^\/\/ ([\w.-]+\.js)\n/.exec(code)?.[1] ?? "example.js";
      files.set(name, (files.get(name) ?? "") + code);
    }
    for (const [name, code] of files) writeFileSync(folder.file(name), code);
    for (const [name, code] of files) {
      const printed = await output(folder.path, process.execPath, name);
      expect(firstAbsent(promisedBy(code), printed), printed).toBeUndefined();
    }
    if (!/tutorial|writing-a-plugin/.test(page)) return;
    const commands = blocksOf(inRoot(page), "sh")
      .join("")
      .replace(/^(npm|mkdir) .*/gm, "");
    expect(await shell(folder, commands)).not.toBe("");
  },
);

test("links lead to files and headings, and the index to every page", () => {
  const all = [
    "README.md",
    "CONTRIBUTING.md",
    ...pages,
    ...readmesOf([...packages, ...readPackages(repositoryRoot, "apps")]),
  ].filter((file) => existsSync(inRoot(file)));
  const anchorsOf = (file) =>
    Array.from(readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = all.flatMap((page) =>
    Array.from(
      readFileSync(inRoot(page), "utf8")
        .replace(/^```.*?^```/gms, "")
        .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
    ).flatMap(([link, path, anchor]) => {
      const file = path ? join(dirname(inRoot(page)), path) : inRoot(page);
      return existsSync(file) && (!anchor || anchorsOf(file).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
  const index = readFileSync(inRoot("docs/index.md"), "utf8");
  expect(pages.filter((page) => !index.includes(`(${basename(page)})`))).toEqual(["docs/index.md"]);
});
