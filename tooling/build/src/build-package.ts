/**
 * Builds the package in the working directory: checks its types, writes its declarations, and
 * bundles each entry point. Bundling keeps the command's start-up short, as Node pays per file.
 *
 * Every `./dist/NAME.js` in the manifest's `exports` or `imports` is built from `src/NAME.ts`. A
 * `./dist/NAME.source.js` exports that program as text, with all its imports, for a thread to run.
 */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build, type Plugin } from "esbuild";

function builtFiles(target: unknown): string[] {
  if (typeof target === "string") return /^\.\/dist\/.*\.js$/.test(target) ? [target] : [];
  return target && typeof target === "object" ? Object.values(target).flatMap(builtFiles) : [];
}

const manifest: Record<string, unknown> = JSON.parse(readFileSync("package.json", "utf8"));
const targets = [...new Set(builtFiles([manifest.exports, manifest.imports]))];
const entryPoints = targets
  .map((file) => file.replace("./dist/", "src/").replace(/\.js$/, ".ts"))
  // A package's own build step generates the others.
  .filter((file) => existsSync(file));

// Leaving the old files in place lets a running watcher or test keep working during a rebuild.
if (process.env.TURBO_HASH) rmSync("dist", { recursive: true, force: true });

const types = spawnSync("tsc", { stdio: "inherit", shell: true });
if (types.status !== 0) process.exit(types.status ?? 1);

const { metafile } = await build({
  metafile: true,
  entryPoints,
  outdir: "dist",
  outbase: "src",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "neutral",
  target: "es2023",
  packages: "external",
  external: ["#*"],
  sourcemap: true,
  logLevel: "warning",
});

// Chunks have no side effects, and a user's bundler would warn of each bare import of one. The line
// stays, empty, for the source map.
for (const file of Object.keys(metafile.outputs).filter((name) => name.endsWith(".js"))) {
  const code = readFileSync(file, "utf8");
  writeFileSync(file, code.replace(/^import "[./]+chunk-\w+\.js";$/gm, ""));
}

/** A thread finds the addon where its parent loaded it, and needs no copy. */
const withoutAddons: Plugin = {
  name: "without-addons",
  setup: (builder) =>
    builder.onLoad({ filter: /addon-binaries\.js$/ }, () => ({ contents: "export default {};" })),
};

for (const target of targets.filter((file) => file.endsWith(".source.js"))) {
  const program = target.replace(/\.source\.js$/, ".js");
  const inBrowser = program.endsWith("browser-worker.js");
  const { outputFiles } = await build({
    entryPoints: [program.replace("./dist/", "src/").replace(/\.js$/, ".ts")],
    bundle: true,
    minify: true,
    write: false,
    platform: inBrowser ? "browser" : "node",
    format: inBrowser ? "iife" : "cjs",
    target: "es2023",
    define: { "import.meta.url": "undefined" },
    plugins: [withoutAddons],
    logLevel: "warning",
  });
  const [{ text }] = outputFiles;
  writeFileSync(target, `export default ${JSON.stringify(text)};\n`);
  // A page's policy may allow only files. As this one imports nothing, any bundler can copy it.
  if (inBrowser) writeFileSync(program, text);
}
