import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { messageOf, type Plugin, TractaError } from "@tracta/core";

/** A package whose exports have only an `import` condition is invisible to `require.resolve`. */
async function resolveAsImport(specifier: string): Promise<string> {
  const { execFileSync } = await import("node:child_process");
  const script = "process.stdout.write(import.meta.resolve(process.argv[1]))";
  return execFileSync(process.execPath, ["--input-type=module", "-e", script, "--", specifier], {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "ignore"],
  });
}

async function locate(specifier: string): Promise<string> {
  if (specifier.startsWith("file:")) return specifier;
  const path = resolve(specifier);
  if (existsSync(path) && statSync(path).isFile()) return pathToFileURL(path).href;
  try {
    const require = createRequire(join(process.cwd(), "index.js"));
    return pathToFileURL(require.resolve(specifier)).href;
  } catch (cause) {
    const exported = (cause as NodeJS.ErrnoException).code === "ERR_PACKAGE_PATH_NOT_EXPORTED";
    const found = exported && (await resolveAsImport(specifier).catch(() => undefined));
    if (found) return found;
    throw new TractaError(
      "plugin-error",
      `Cannot find the plugin ${JSON.stringify(specifier)} from the working folder. Give the path of a module, or install the package here.`,
      { cause },
    );
  }
}

/** Imports a module whose default export is a plugin, or a function that returns one. */
export async function importPlugin(specifier: string): Promise<Plugin> {
  const url = await locate(specifier);
  const name = JSON.stringify(specifier);
  let plugin: Plugin | undefined;
  try {
    const exported = (await import(url)).default;
    plugin = typeof exported === "function" ? await exported() : exported;
  } catch (cause) {
    const message = `The plugin ${name} failed to load: ${messageOf(cause)}`;
    throw new TractaError("plugin-error", message, { cause });
  }
  if (typeof plugin?.register === "function") return plugin;
  throw new TractaError(
    "plugin-error",
    `The module ${name} is not a plugin. Its default export must be { name, apiVersion: 1, register }, or a function that returns that.`,
  );
}
