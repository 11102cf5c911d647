import { execSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { readPackages } from "./checks/packages.js";

/** Packs every built package into a folder, as a release would. Returns the tarballs by package name. */
export function packAll(root: string, folder: string): Record<string, string> {
  mkdirSync(folder, { recursive: true });
  const tarballs = (): string[] => readdirSync(folder).filter((file) => file.endsWith(".tgz"));
  for (const file of tarballs()) rmSync(join(folder, file));
  const pnpm = JSON.stringify(join(root, "node_modules", ".bin", "pnpm"));
  execSync(
    `${pnpm} --recursive --filter "./packages/*" pack --pack-destination ${JSON.stringify(folder)}`,
    { cwd: root, encoding: "utf8", stdio: "pipe" },
  );
  return Object.fromEntries(
    readPackages(root).map(({ manifest: { name, version } }) => [
      name,
      join(folder, `${name.replace("@", "").replace("/", "-")}-${version}.tgz`),
    ]),
  );
}
