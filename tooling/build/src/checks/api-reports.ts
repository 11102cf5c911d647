import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import {
  CompilerState,
  Extractor,
  ExtractorConfig,
  ExtractorLogLevel,
} from "@microsoft/api-extractor";
import { filesUnder, type Package, resolveTarget } from "./packages.js";
import { referencePage } from "./reference.js";

const SCRATCH = ".cache/api";

function write(file: string, text: string): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

const layerOf = ({ manifest }: Package): number => manifest.tracta?.layer ?? 0;

const pagePath = ({ folder }: Package, name = basename(folder)): string =>
  join(folder, "../../docs/api", `${name}.md`);

/** A package's page of the reference, or that of its neighbour `name`. */
export function pageText(owner: Package, name?: string): string {
  const path = pagePath(owner, name);
  return existsSync(path) ? readFileSync(path, "utf8") : "";
}

/** The scratch copy of the declarations of `./dist/NAME.js` or `./dist/NAME.d.ts`. */
const copyOf = (folder: string, built: string): string =>
  join(folder, SCRATCH, built.replace(/\.js$/, ".d.ts"));

/** API Extractor takes `#name` for another package, so the copies import it by path. */
function copyDeclarations({ folder, manifest }: Package): void {
  rmSync(join(folder, SCRATCH), { recursive: true, force: true });
  for (const file of filesUnder(join(folder, "dist"), /\.d\.ts$/)) {
    const copy = copyOf(folder, join("dist", file));
    const text = readFileSync(join(folder, "dist", file), "utf8");
    const byPath = text.replace(/"(#[^"]+)"/g, (whole, name: string) => {
      const target = resolveTarget(manifest.imports?.[name], ["types", "node"]);
      if (!target) return whole;
      const path = relative(dirname(copy), copyOf(folder, target)).replaceAll(sep, "/");
      return `"./${path.replace(/\.d\.ts$/, ".js")}"`;
    });
    write(copy, byPath);
  }
}

/** The declarations of each entry point by report name, with the browser's apart if they differ. */
function entryPoints({ folder, manifest }: Package): Map<string, string> {
  const entries = new Map<string, string>();
  for (const [entry, target] of Object.entries(manifest.exports ?? {})) {
    const name = entry === "." ? "index" : entry.slice(2).replaceAll("/", "-");
    const [node, browser] = ["node", "browser"].map((platform) =>
      resolveTarget(target, ["types", platform]),
    );
    if (node && /\.[jt]s$/.test(node)) entries.set(name, copyOf(folder, node));
    if (browser && browser !== node) entries.set(`${name}.browser`, copyOf(folder, browser));
  }
  return entries;
}

function configure(
  { folder }: Package,
  name: string,
  entry: string,
  files: string[],
): ExtractorConfig {
  const silent = { default: { logLevel: ExtractorLogLevel.None } };
  const compilerOptions = {
    ...{ target: "es2023", module: "nodenext", strict: true, skipLibCheck: true },
    ...{ lib: ["esnext", "dom"], types: ["node"] },
  };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(folder, "package.json"),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: join(folder, SCRATCH),
        reportTempFolder: join(folder, SCRATCH, "draft"),
        // A type that an export mentions is as much a promise as the export.
        includeForgottenExports: true,
      },
      dtsRollup: { enabled: true, untrimmedFilePath: join(folder, SCRATCH, `${name}.rollup.d.ts`) },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
}

/**
 * Compares the reports in each built package's `api/`, and its page in `docs/api`, with its declarations.
 *
 * @param update - Rewrite the stale reports instead of listing them.
 */
export function checkApiReports(packages: readonly Package[], { update = false } = {}): string[] {
  const problems: string[] = [];
  const built = packages.filter((owner) => {
    copyDeclarations(owner);
    const whole = [...entryPoints(owner).values()].every((entry) => existsSync(entry));
    if (!whole) problems.push(`${owner.manifest.name}: declarations are missing. Build it first.`);
    return whole;
  });
  // One compiler run serves all entry points, as starting it is most of the cost.
  const files = built.flatMap((owner) => [...entryPoints(owner).values()]);
  let compilerState: CompilerState | undefined;

  // A page quotes those of lower layers for what it exports again.
  for (const owner of built.toSorted((a, b) => layerOf(a) - layerOf(b))) {
    const reports = new Map<string, string>();
    const declarations = new Map<string, string>();
    for (const [name, entry] of entryPoints(owner)) {
      const config = configure(owner, name, entry, files);
      compilerState ??= CompilerState.create(config);
      Extractor.invoke(config, {
        compilerState,
        localBuild: true,
        messageCallback(message): void {
          message.handled = true;
          if (message.logLevel === ExtractorLogLevel.Error)
            problems.push(message.formatMessageWithLocation(owner.folder));
        },
      });
      declarations.set(
        name,
        readFileSync(join(owner.folder, SCRATCH, `${name}.rollup.d.ts`), "utf8"),
      );
      reports.set(
        `${name}.api.md`,
        readFileSync(join(owner.folder, SCRATCH, `${name}.api.md`), "utf8"),
      );
    }
    const folder = join(owner.folder, "api");
    const due = new Map<string, string | undefined>([
      ...[...filesUnder(folder, /\.api\.md$/), ...reports.keys()].map(
        (name) => [join(folder, name), reports.get(name)] as const,
      ),
      [
        pagePath(owner),
        referencePage(owner.manifest, declarations, (other) => pageText(owner, other)),
      ],
    ]);
    for (const [file, text] of due) {
      if (existsSync(file) && readFileSync(file, "utf8") === text) continue;
      if (!update)
        problems.push(
          `${owner.manifest.name}: api/${basename(file)} is stale. Run "npm run api" and review the change.`,
        );
      else if (text === undefined) rmSync(file);
      else write(file, text);
    }
  }
  return problems;
}
