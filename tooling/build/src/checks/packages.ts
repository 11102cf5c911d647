import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** A value in a manifest's `exports` or `imports`. */
export type Target = string | null | { readonly [condition: string]: Target };

export interface Manifest {
  readonly name: string;
  readonly version?: string;
  readonly description?: string;
  readonly tracta?: { readonly layer?: number };
  readonly bin?: string | Record<string, string>;
  readonly exports?: Record<string, Target>;
  readonly imports?: Record<string, Target>;
  readonly dependencies?: Record<string, string>;
  readonly peerDependencies?: Record<string, string>;
  readonly optionalDependencies?: Record<string, string>;
  readonly devDependencies?: Record<string, string>;
}

export interface Package {
  readonly folder: string;
  readonly manifest: Manifest;
}

/** The packages in one folder of the workspace. */
export function readPackages(root: string, group: "packages" | "apps" = "packages"): Package[] {
  return (existsSync(join(root, group)) ? readdirSync(join(root, group)) : [])
    .map((name) => join(root, group, name))
    .filter((folder) => existsSync(join(folder, "package.json")))
    .map((folder) => ({
      folder,
      manifest: JSON.parse(readFileSync(join(folder, "package.json"), "utf8")),
    }));
}

/** The files under a folder whose names match, as paths relative to it. */
export function filesUnder(folder: string, pattern: RegExp): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) =>
    pattern.test(file),
  );
}

/** The file that a target gives under some conditions, as Node would choose it. */
export function resolveTarget(
  target: Target | undefined,
  conditions: string[],
): string | undefined {
  if (typeof target === "string") return target;
  return Object.entries(target ?? {})
    .filter(([condition]) => ["import", "default", ...conditions].includes(condition))
    .map(([, inner]) => resolveTarget(inner, conditions))
    .find((file) => file !== undefined);
}
