/** Copies the pages in the repository's own layout, so that their links hold on the site too. */
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PAGES, ROOT } from "./folders.js";

function copy(path: string, to = path): void {
  cpSync(join(ROOT, path), join(PAGES, to), { recursive: true });
}

const readmes = ["apps", "packages"]
  .flatMap((group) => readdirSync(join(ROOT, group)).map((name) => `${group}/${name}/README.md`))
  .filter((path) => existsSync(join(ROOT, path)));

rmSync(PAGES, { recursive: true, force: true });
for (const path of ["docs", "CONTRIBUTING.md", ...readmes]) copy(path);
copy("README.md", "index.md");
copy("apps/playground/dist", "public/playground");
writeFileSync(
  join(PAGES, "LICENSE.md"),
  `# Licence\n\n${readFileSync(join(ROOT, "LICENSE"), "utf8")}`,
);
