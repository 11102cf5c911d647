/** `npm run hosts -- [WORD]` tries the packed packages under each host whose name has that word. */
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { repositoryRoot, temporaryFolder } from "@tracta/testing";
import { packAll } from "../tarballs.js";
import { addProbe, HOSTS } from "./hosts.js";

const [word = ""] = process.argv.slice(2);
const chosen = Object.entries(HOSTS).filter(([name]) => name.includes(word));

using project = temporaryFolder();
const tarballs = Object.entries(packAll(repositoryRoot, project.file("tarballs")));
const { tracta, ...overrides } = Object.fromEntries(
  tarballs.map(([name, path]) => [name, `file:${path}`]),
);
const manifest = { private: true, type: "module", dependencies: { tracta }, overrides };
writeFileSync(project.file("package.json"), JSON.stringify(manifest));
const tools = new Set(chosen.flatMap(([, host]) => host.packages));
execFileSync("npm", ["install", "--no-audit", "--no-fund", ...tools], { cwd: project.path });
addProbe(project.path);

for (const [name, { run, expected }] of chosen) {
  const outcome = await run(project.path).catch((error: Error & { stdout?: string }) => {
    console.error(`${error.message}\n${error.stdout ?? ""}`);
  });
  const met = isDeepStrictEqual({ ...outcome, warnings: outcome?.warnings?.length }, expected);
  console.log(`${met ? "met   " : "MISSED"} ${name}: ${JSON.stringify(outcome)}`);
  if (!met) process.exitCode = 1;
}
