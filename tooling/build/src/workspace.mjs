/**
 * The root commands that must work before anything is installed, and so are plain JavaScript:
 * workspace.mjs setup | build | bench | repro [ARGUMENT...]
 */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const tools = join(root, "node_modules", ".bin");
process.env.PATH = tools + delimiter + process.env.PATH;
process.env.TURBO_TELEMETRY_DISABLED = "1";

/**
 * Runs a step of the set-up, whose output is shown only if it fails.
 *
 * @param {string} command
 */
function step(command) {
  const options = { cwd: root, shell: true, maxBuffer: 2 ** 28 };
  const { status, stdout, stderr } = spawnSync(command, options);
  if (status === 0) return;
  console.error(`${stdout}${stderr}\nThis step failed: ${command}`);
  process.exit(status ?? 1);
}

function install() {
  const { packageManager } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const installed = existsSync(join(tools, "pnpm"));
  if (!installed) console.error("Installing and building. The first time takes a minute or so.");
  const pnpm = installed ? "pnpm" : `npx --yes ${packageManager}`;
  // Nobody could answer a prompt, and the build tools are needed whatever NODE_ENV says.
  step(`${pnpm} install --frozen-lockfile --prod=false --config.confirmModulesPurge=false`);
}

const [command, ...rest] = process.argv.slice(2);
if (!rest.includes("--no-build")) {
  if (command !== "build") install();
  step("turbo run build --output-logs=errors-only");
}

if (command === "bench" || command === "repro") {
  const folder = command === "bench" ? "benchmarks" : "reproductions";
  const names = rest.filter((name) => name !== "--no-build");
  const args = ["--import", "tsx", "tooling/bench/src/main.ts", folder, ...names];
  process.exitCode = spawnSync(process.execPath, args, { cwd: root, stdio: "inherit" }).status ?? 1;
}
