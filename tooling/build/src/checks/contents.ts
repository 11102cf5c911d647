import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { filesUnder, readPackages } from "./packages.js";

/** What each published package lacks of a README, an API report and a record of its changes. */
export function checkContents(root: string): string[] {
  const released = filesUnder(join(root, ".changeset"), /\.md$/)
    .map((file) => readFileSync(join(root, ".changeset", file), "utf8").split(/^---$/m)[1] ?? "")
    .flatMap((header) =>
      header.split("\n").map((line) => line.split(":")[0].replace(/["'\s]/g, "")),
    );

  return readPackages(root).flatMap(({ folder, manifest: { name } }) => {
    const present = {
      "a README.md": existsSync(join(folder, "README.md")),
      "an API report (npm run api)": filesUnder(join(folder, "api"), /\.api\.md$/).length > 0,
      "a changeset (npx changeset)":
        released.includes(name) || existsSync(join(folder, "CHANGELOG.md")),
    };
    return Object.entries(present).flatMap(([what, has]) =>
      has ? [] : `${name}: it needs ${what}.`,
    );
  });
}
