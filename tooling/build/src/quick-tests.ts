import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { filesUnder } from "./checks/packages.js";

/** Other programs run the last build, and take long to start. */
const STARTS_PROGRAMS =
  /"node:child_process"|\b(launchChromium|launchFirefox|startRedis|needsWebGpu)\b/;
const DECLARED_SLOW = /^\/\/ Slow: /m;

/** The text of a test file, and of the files that it imports from its own `test` folder. */
function textWithSupport(file: string, seen = new Set<string>()): string {
  if (seen.has(file) || !existsSync(file)) return "";
  seen.add(file);
  const text = readFileSync(file, "utf8");
  const support = [...text.matchAll(/from "(\.[^"]*)\.js"/g)]
    .filter(([, path]) => !path.includes("/src/"))
    .map(([, path]) => textWithSupport(join(dirname(file), `${path}.ts`), seen));
  return [text, ...support].join("\n");
}

/** Whether a package cannot do without `@tracta/neural`. Training a network takes seconds. */
function trainsNetworks(folder: string): boolean {
  const { name, dependencies = {} } = JSON.parse(
    readFileSync(join(folder, "package.json"), "utf8"),
  );
  return name === "@tracta/neural" || "@tracta/neural" in dependencies;
}

/**
 * The test files that a run on the sources leaves out, relative to the workspace's root.
 *
 * @param quick - Also leaves out those that train networks or declare themselves slow.
 */
export function leftOutTests(root: string, quick: boolean): string[] {
  const folders = ["packages", "apps", "tooling"]
    .filter((group) => existsSync(join(root, group)))
    .flatMap((group) => readdirSync(join(root, group)).map((name) => `${group}/${name}`));
  return folders.flatMap((folder) =>
    filesUnder(join(root, folder, "test"), /\.test\.ts$/)
      .map((file) => `${folder}/test/${file}`)
      .filter((file) => {
        const text = textWithSupport(join(root, file));
        if (STARTS_PROGRAMS.test(text)) return true;
        return quick && (DECLARED_SLOW.test(text) || trainsNetworks(join(root, folder)));
      }),
  );
}
