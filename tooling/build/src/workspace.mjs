/**
 * The root commands that must work before anything is installed, and so are plain JavaScript:
 * workspace.mjs setup | prepare | build | bench | repro [ARGUMENT...]
 */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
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
  // npm may have filled node_modules, which pnpm then replaces.
  const installed = existsSync(join(root, "node_modules", ".modules.yaml"));
  if (!installed) console.error("Installing and building. The first time takes a minute or so.");
  const pnpm = installed ? "pnpm" : `npx --yes ${packageManager}`;
  // Nobody could answer a prompt, and the build tools are needed whatever NODE_ENV says.
  step(`${pnpm} install --frozen-lockfile --prod=false --config.confirmModulesPurge=false`);
}

const [command, ...rest] = process.argv.slice(2);
// `prepare` is for npm's installs from git. pnpm calls it too, and npm once more before it packs.
const { npm_execpath = "", _PACOTE_NO_PREPARE_, TRACTA_SETTING_UP } = process.env;
if (
  command === "prepare" &&
  (/pnpm/.test(basename(npm_execpath)) || _PACOTE_NO_PREPARE_ || TRACTA_SETTING_UP)
)
  process.exit(0);
process.env.TRACTA_SETTING_UP = "1";

if (!rest.includes("--no-build")) {
  if (command !== "build") install();
  const only = command === "prepare" ? "--filter=./packages/*" : "";
  step(`turbo run build --output-logs=errors-only ${only && JSON.stringify(only)}`);
}
if (command === "prepare") step("tsx tooling/build/src/standalone.ts");

if (command === "bench" || command === "repro") {
  const folder = command === "bench" ? "benchmarks" : "reproductions";
  const names = rest.filter((name) => name !== "--no-build");
  const args = ["--import", "tsx", "tooling/bench/src/main.ts", folder, ...names];
  process.exitCode = spawnSync(process.execPath, args, { cwd: root, stdio: "inherit" }).status ?? 1;
}
