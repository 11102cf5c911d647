/**
 * Makes the root installable from git. npm packs only the root, so `standalone/` gets the packed
 * `tracta` installed whole, with two small files that lead to it.
 */
import { execSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { packAll } from "./tarballs.js";

const folder = resolve("standalone");
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);
const write = (name: string, text: string): void =>
  writeFileSync(join(folder, name), `${text}\n`, { mode: 0o755 });

const tarballs = packAll(process.cwd(), resolve(".cache/tarballs"));
const { tracta, ...others } = Object.fromEntries(
  Object.entries(tarballs).map(([name, path]) => [name, `file:${path}`]),
);
write("package.json", JSON.stringify({ dependencies: { tracta }, overrides: others }));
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
for (const name of ["index.js", "index.d.ts"]) write(name, 'export * from "tracta";');
write("tracta.js", '#!/usr/bin/env node\nimport "./node_modules/tracta/bin/tracta.js";');
