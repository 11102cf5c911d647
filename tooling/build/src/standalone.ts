/**
 * Makes the root installable from git. npm packs only the root, so `standalone/` gets the packed
 * packages installed whole, with a small file that leads to each entry point.
 */

import { execSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { readPackages } from "./checks/packages.js";
import { packAll } from "./tarballs.js";

const folder = resolve("standalone");
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);
function write(name: string, text: string): void {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), `${text}\n`, { mode: 0o755 });
}

const tarballs = packAll(process.cwd(), resolve(".cache/tarballs"));
const dependencies = Object.fromEntries(
  Object.entries(tarballs).map(([name, path]) => [name, `file:${path}`]),
);
write("package.json", JSON.stringify({ dependencies, overrides: dependencies }));
// The settings of the install that called us, such as --global, are not meant for this one.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_config_(global|location|prefix|local_prefix|dry_run|include)/i.test(name),
  ),
);
// Peers, such as TensorFlow.js, must be the user's own copy.
execSync(
  "npm install --legacy-peer-deps --no-package-lock --no-bin-links --no-audit --ignore-scripts",
  { cwd: folder, env, stdio: "inherit" },
);
rmSync(join(folder, "node_modules", ".package-lock.json"), { force: true });

write("package.json", JSON.stringify({ type: "module", sideEffects: false }));
// `@tracta/NAME` becomes `tracta/NAME`, as an install brings only one name into a project.
for (const { manifest } of readPackages(process.cwd())) {
  for (const entry of Object.keys(manifest.exports ?? {})) {
    const specifier = manifest.name + entry.slice(1);
    const path = specifier.replace(/^@?tracta\/?/, "") || "index";
    for (const ending of ["js", "d.ts"])
      write(`${path}.${ending}`, `export * from "${specifier}";`);
  }
}
write("tracta.js", '#!/usr/bin/env node\nimport "./node_modules/tracta/bin/tracta.js";');
