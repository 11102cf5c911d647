import embedded from "#addon-binaries";
import type { Addon } from "./addon.js";

const fs = process.getBuiltinModule("node:fs");
const { join } = process.getBuiltinModule("node:path");

const PLATFORM = `${process.platform}-${process.arch}`;
const FILE = `${PLATFORM}.node`;
/** Under this key, threads inherit the path from which their parent loaded the addon. */
const PATH_KEY = "tracta.addon";

function besideThisModule(): string | undefined {
  // A bundle in CommonJS has no address.
  if (!import.meta.url?.startsWith("file:")) return undefined;
  const { fileURLToPath } = process.getBuiltinModule("node:url");
  const path = join(fileURLToPath(import.meta.url), "..", FILE);
  return fs.existsSync(path) ? path : undefined;
}

/** Only a file can be loaded. It lies in a folder that only this user can enter, until the process ends. */
function unpack(packed: string): string {
  const folder = fs.mkdtempSync(join(process.getBuiltinModule("node:os").tmpdir(), "tracta-"));
  process.once("exit", () => fs.rmSync(folder, { recursive: true, force: true }));
  const { brotliDecompressSync } = process.getBuiltinModule("node:zlib");
  fs.writeFileSync(join(folder, FILE), brotliDecompressSync(Buffer.from(packed, "base64")));
  return join(folder, FILE);
}

function open(): Addon | undefined {
  const threads = process.getBuiltinModule("node:worker_threads");
  const inherited = threads.getEnvironmentData(PATH_KEY) as string | undefined;
  const packed = embedded[FILE];
  const path = besideThisModule() ?? (packed ? unpack(packed) : inherited);
  if (path === undefined) return undefined;
  const module = { exports: {} };
  process.dlopen(module, path);
  threads.setEnvironmentData(PATH_KEY, path);
  return module.exports as Addon;
}

let outcome: Addon | Error | undefined;

function attempt(): Addon | Error {
  try {
    return (
      open() ??
      new Error(
        `The native kernels were not built for ${PLATFORM}. On Linux or macOS, install GCC or Clang, and install Tracta again from its git repository.`,
      )
    );
  } catch (cause) {
    const reason = String((cause as Error).message).split("\n")[0];
    const message = `This host does not let Tracta load its native kernels (${reason}). WebAssembly takes three to four times as long. Allow addons, and in a bundle set TMPDIR to a folder whose files may be run.`;
    console.warn(message);
    return new Error(message, { cause });
  }
}

export function loadAddon(): Addon {
  outcome ??= attempt();
  if (outcome instanceof Error) throw outcome;
  return outcome;
}
