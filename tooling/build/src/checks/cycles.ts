import { dirname, join, relative, resolve } from "node:path";
import { importsOf } from "./imports.js";
import { filesUnder, type Package, readPackages, resolveTarget } from "./packages.js";

/** For each source file of a package, the files of that package which it imports. */
function importGraph({ folder, manifest }: Package): Map<string, string[]> {
  const sources = join(folder, "src");
  const targetsOf = (file: string, specifier: string): string[] => {
    if (specifier.startsWith(".")) return [resolve(dirname(file), specifier)];
    return ["node", "browser"]
      .flatMap((platform) => resolveTarget(manifest.imports?.[specifier], [platform]) ?? [])
      .map((built) => join(folder, built.replace("./dist/", "src/")));
  };
  const graph = new Map<string, string[]>();
  for (const name of filesUnder(sources, /\.ts$/).sort()) {
    const file = join(sources, name);
    const targets = importsOf(file).flatMap(({ specifier }) => targetsOf(file, specifier));
    graph.set(file, [...new Set(targets.map((target) => target.replace(/\.js$/, ".ts")))]);
  }
  return graph;
}

/** One cycle for each back edge of a depth-first search. */
function cyclesOf(graph: ReadonlyMap<string, readonly string[]>): string[][] {
  const cycles: string[][] = [];
  const seen = new Set<string>();
  function visit(file: string, path: readonly string[]): void {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file]);
    if (seen.has(file)) return;
    seen.add(file);
    for (const target of graph.get(file) ?? []) visit(target, [...path, file]);
  }
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

/** The cycles of imports inside packages. An import of types and a lazy one count like any other. */
export function checkCycles(root: string): string[] {
  return readPackages(root).flatMap((owner) =>
    cyclesOf(importGraph(owner)).map((cycle) => {
      const files = cycle.map((file) => relative(join(owner.folder, "src"), file));
      return `${owner.manifest.name}: these files import each other in a cycle: ${files.join(" -> ")}.`;
    }),
  );
}
