import { existsSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, relative, resolve, sep } from "node:path";
import { importsOf } from "./imports.js";
import {
  filesUnder,
  type Manifest,
  type Package,
  readPackages,
  resolveTarget,
} from "./packages.js";

const LAST_LIGHT_LAYER = 3;
const LIGHT_PACKAGES = ["@tracta/tabular", "@tracta/graphical-models"];
const COMMAND_ENTRY = "./cli";
const SOURCE = /\.[cm]?[jt]sx?$/;

type Workspace = ReadonlyMap<string, Manifest>;

const shipped = (manifest: Manifest): string[] =>
  Object.keys({
    ...manifest.dependencies,
    ...manifest.peerDependencies,
    ...manifest.optionalDependencies,
  });

function splitSpecifier(specifier: string): { name: string; entry: string } {
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  return { name, entry: `.${specifier.slice(name.length)}` };
}

function bringsTensorFlow(name: string, workspace: Workspace, seen = new Set<string>()): boolean {
  if (name.startsWith("@tensorflow/")) return true;
  const manifest = workspace.get(name);
  if (!manifest || seen.has(name)) return false;
  seen.add(name);
  return shipped(manifest).some((other) => bringsTensorFlow(other, workspace, seen));
}

/** The source files that a browser loads through the package's entry points. */
function browserFiles({ folder, manifest }: Package): Set<string> {
  const files = new Set<string>();
  const commands =
    typeof manifest.bin === "string" ? [manifest.bin] : Object.values(manifest.bin ?? {});
  const add = (path: string): void => {
    const source = [path.replace(/\.js$/, ".ts"), path].find((file) => existsSync(file));
    if (source && SOURCE.test(source)) files.add(source);
  };
  const addBuilt = (file: string | undefined): void => {
    if (!file || commands.some((command) => join(command) === join(file))) return;
    add(join(folder, file.replace("./dist/", "src/")));
  };
  for (const [entry, target] of Object.entries(manifest.exports ?? {})) {
    if (entry !== COMMAND_ENTRY) addBuilt(resolveTarget(target, ["browser"]));
  }
  for (const file of files) {
    for (const { specifier, typeOnly } of importsOf(file)) {
      if (typeOnly) continue;
      if (specifier.startsWith(".")) add(resolve(dirname(file), specifier));
      else addBuilt(resolveTarget(manifest.imports?.[specifier], ["browser"]));
    }
  }
  return files;
}

function objection(
  { folder, manifest }: Package,
  {
    file,
    specifier,
    inBrowser,
    inApp,
  }: { file: string; specifier: string; inBrowser: boolean; inApp: boolean },
  workspace: Workspace,
): string | undefined {
  if (/^[./]/.test(specifier)) {
    const inside = resolve(dirname(file), specifier).startsWith(folder + sep);
    return inside ? undefined : "leaves the package";
  }
  if (specifier.startsWith("#")) return undefined;
  const nodeOnly = 'needs Node, but a browser reaches this file; put it behind a "node" condition';
  if (isBuiltin(specifier)) return inBrowser ? nodeOnly : undefined;

  const { name, entry } = splitSpecifier(specifier);
  const declared = [
    ...shipped(manifest),
    ...Object.keys((inApp && manifest.devDependencies) || {}),
  ];
  if (!declared.includes(name)) return "is not a declared dependency";
  const other = workspace.get(name);
  if (!other) return name.startsWith("@tracta/") && !inApp ? "is not published" : undefined;
  if (!other.exports?.[entry]) return `is not an entry point of ${name}`;
  if (inBrowser && !resolveTarget(other.exports[entry], ["browser"])) return nodeOnly;
  const [own, its] = [manifest.tracta?.layer ?? 0, other.tracta?.layer ?? 0];
  return inApp || its < own ? undefined : `is in layer ${its}, which is not below ${own}`;
}

/** Every breach of the rules on what may import what. CONTRIBUTING.md lists them. */
export function checkLayers(root: string): string[] {
  const packages = readPackages(root);
  const apps = readPackages(root, "apps");
  const workspace = new Map(packages.map(({ manifest }) => [manifest.name, manifest]));
  const problems: string[] = [];

  for (const { name, tracta } of workspace.values()) {
    const layer = tracta?.layer;
    if (layer === undefined) problems.push(`${name}: package.json needs a "tracta.layer".`);
    else if (
      (layer <= LAST_LIGHT_LAYER || LIGHT_PACKAGES.includes(name)) &&
      bringsTensorFlow(name, workspace)
    ) {
      problems.push(`${name}: it must not depend on TensorFlow.js, even through another package.`);
    }
  }
  for (const owner of [...packages, ...apps]) {
    const inApp = apps.includes(owner);
    const portable = inApp ? new Set() : browserFiles(owner);
    const sources = join(owner.folder, "src");
    for (const file of filesUnder(sources, SOURCE).map((name) => join(sources, name))) {
      for (const { specifier, line, typeOnly } of importsOf(file)) {
        const inBrowser = portable.has(file) && !typeOnly;
        const problem = objection(owner, { file, specifier, inBrowser, inApp }, workspace);
        if (problem) problems.push(`${relative(root, file)}:${line}: "${specifier}" ${problem}.`);
      }
    }
  }
  return problems;
}
