/** An earlier release, built in a second checkout, to measure beside this one. */
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { repositoryRoot } from "@tracta/testing";

const COMMIT = "7e03f89";

/** The folder that `TRACTA_BASELINE` names, or else one that is built on first use. */
export function baselineRoot(): string {
  if (process.env.TRACTA_BASELINE) return resolve(process.env.TRACTA_BASELINE);
  const root = join(repositoryRoot, ".cache/baseline");
  if (!existsSync(root)) {
    execFileSync("git", ["clone", "--quiet", "--no-checkout", repositoryRoot, root]);
    execFileSync("git", ["checkout", "--quiet", COMMIT], { cwd: root });
  }
  execFileSync("npm", ["run", "--silent", "setup"], { cwd: root, stdio: ["ignore", 2, 2] });
  return root;
}

/** One of the baseline's packages. Use only what both releases have. */
export const importBaseline = <Module>(name: string): Promise<Module> =>
  import(pathToFileURL(join(baselineRoot(), "packages", name, "dist/index.js")).href);
