import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import { checkApiReports } from "../src/checks/api-reports.js";
import { checkContents } from "../src/checks/contents.js";
import { checkCycles } from "../src/checks/cycles.js";
import { checkLayers } from "../src/checks/layers.js";
import { readPackages } from "../src/checks/packages.js";

const manifest = (name, layer, rest = {}) => ({
  name: `@tracta/${name}`,
  tracta: { layer },
  exports: { ".": "./dist/index.js", "./disk": { node: "./dist/disk.js" } },
  imports: { "#io": { node: "./dist/disk.js", default: "./dist/web.js" } },
  ...rest,
});

function workspace(files) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(folder.file(name)), { recursive: true });
    writeFileSync(
      folder.file(name),
      typeof content === "string" ? content : JSON.stringify(content),
    );
  }
  return folder;
}

const dependencies = { "@tracta/low": "*", "@tracta/peer": "*" };
const SOUND = {
  "packages/low/package.json": manifest("low", 0),
  "packages/peer/package.json": manifest("peer", 1),
  "packages/mid/package.json": manifest("mid", 1, { dependencies, devDependencies: { x: "*" } }),
  "packages/mid/src/index.ts": `import "@tracta/low"; import "#io"; import "./inner.js";
    import type { Stats } from "node:fs"; // import "nothing";`,
  "packages/mid/src/inner.ts": "",
  "packages/mid/src/web.ts": "",
  "packages/mid/src/disk.ts": `import "node:fs"; import "@tracta/low/disk";`,
  "apps/demo/package.json": { name: "demo", dependencies },
  "apps/demo/src/main.ts": `import "@tracta/peer"; import "node:fs";`,
};

test.each([
  ["a type", 'import type { A } from "./index.js";'],
  ["a lazy import", 'export const load = () => import("./index.js");'],
])("a cycle through %s is found", (_, line) => {
  using sound = workspace(SOUND);
  expect(checkCycles(sound.path)).toEqual([]);
  using folder = workspace({ ...SOUND, "packages/mid/src/web.ts": line });
  expect(checkCycles(folder.path)).toEqual([
    expect.stringContaining("index.ts -> web.ts -> index.ts"),
  ]);
});

test("a sound workspace passes the layer check", () => {
  using folder = workspace(SOUND);
  expect(checkLayers(folder.path)).toEqual([]);
});

test.each([
  ["packages/mid/src/inner.ts", `export * from "@tracta/peer";`, "not below 1"],
  ["packages/mid/src/inner.ts", `type A = import("@tracta/peer").A;`, "not below 1"],
  ["packages/mid/src/inner.ts", `import "@tracta/low/src/x.js";`, "not an entry point"],
  ["packages/mid/src/inner.ts", `import "x";`, "not a declared dependency"],
  ["packages/mid/src/inner.ts", `import "../../low/src/index.js";`, "leaves the package"],
  ["packages/mid/src/inner.ts", `const f = () => import("node:fs");`, "needs Node"],
  ["packages/mid/src/inner.ts", `import "@tracta/low/disk";`, "needs Node"],
  ["packages/mid/src/web.ts", `import "fs";`, "needs Node"],
  ["packages/peer/package.json", manifest("peer", 4, { tracta: {} }), "tracta.layer"],
  [
    "packages/t/package.json",
    manifest("tabular", 4, { peerDependencies: { "@tensorflow/tfjs": "*" } }),
    "TensorFlow.js",
  ],
  ["apps/demo/src/main.ts", `import "@tracta/low/dist/index.js";`, "not an entry point"],
])("the layer check refuses %s with %j", (file, content, problem) => {
  using folder = workspace({ ...SOUND, [file]: content });
  expect(checkLayers(folder.path)).toEqual([expect.stringContaining(problem)]);
});

test("a package needs a README, an API report and a changeset", () => {
  using folder = workspace({
    "packages/a/package.json": manifest("a", 0),
    "packages/ab/package.json": manifest("ab", 0),
    "packages/ab/README.md": "",
    "packages/ab/api/index.api.md": "",
    ".changeset/one.md": `---\n"@tracta/ab": minor\n---\n\n@tracta/a: not this.`,
  });
  expect(checkContents(folder.path)).toEqual(Array(3).fill(expect.stringMatching(/^@tracta\/a:/)));
});

test("an API report follows private imports, and goes stale with a signature", () => {
  using folder = workspace({
    "packages/a/package.json": manifest("a", 0, { type: "module" }),
    "packages/a/dist/index.d.ts": `export { read } from "#io";`,
    "packages/a/dist/disk.d.ts": "export declare function read(path: string): void;",
  });
  const packages = readPackages(folder.path);
  expect(checkApiReports(packages, { update: true })).toEqual([]);
  expect(readFileSync(folder.file("packages/a/api/index.api.md"), "utf8")).toContain(
    "path: string",
  );
  expect(checkApiReports(packages)).toEqual([]);
  const declarations = folder.file("packages/a/dist/disk.d.ts");
  writeFileSync(declarations, "export declare function read(path: URL): void;");
  expect(checkApiReports(packages)).toEqual(Array(3).fill(expect.stringContaining("stale")));
  rmSync(declarations);
  expect(checkApiReports(packages)).toEqual([expect.stringContaining("Build it first")]);
});
