/** The one Python environment that holds the peers of tests and benchmarks. */
import { type SpawnOptions, spawn, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { repositoryRoot } from "./folders.js";

const CACHE = join(repositoryRoot, ".cache");
const VENV = join(CACHE, "peers");
const WINDOWS = process.platform === "win32";
// Left to another package's choice, pip takes a CUDA build of several gigabytes.
const TORCH = "torch==2.13.0";

const LIST_ABSENT = `
import re, sys
from importlib import metadata
for requirement in sys.argv[1:]:
    try:
        found = metadata.version(re.match(r"[\\w.-]+", requirement)[0]).split("+")[0]
    except metadata.PackageNotFoundError:
        found = None
    if not found or requirement.partition("==")[2] not in ("", found):
        print(requirement)
`;

function interpreter(): string {
  return process.env.TRACTA_PYTHON || join(VENV, WINDOWS ? "Scripts/python.exe" : "bin/python");
}

/** Runs a program to its end. Its output goes to stderr, apart from the figures on stdout. */
export function runProgram(program: string, args: string[], options?: SpawnOptions): Promise<void> {
  return new Promise((resolve, reject) => {
    spawn(program, args, { stdio: ["ignore", 2, 2], ...options })
      .on("error", reject)
      .on("close", (status, signal) => {
        if (status === 0) resolve();
        else reject(new Error(`${[program, ...args].join(" ")} ended with ${signal ?? status}.`));
      });
  });
}

/** The requirements, each `name` or `name==version`, that are not installed; `python` among them. */
export function absentRequirements(requirements: readonly string[]): string[] {
  const check = spawnSync(interpreter(), ["-c", LIST_ABSENT, ...requirements], {
    encoding: "utf8",
  });
  return check.status === 0
    ? check.stdout.split(/\s+/).filter(Boolean)
    : ["python", ...requirements];
}

function holderHasEnded(lock: string): boolean {
  try {
    process.kill(Number(readFileSync(lock, "utf8")) || process.pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

/** Test files run side by side, and two pips in one environment would corrupt it. */
async function lockEnvironment(): Promise<Disposable> {
  const lock = join(CACHE, "peers.lock");
  const release = (): void => rmSync(lock, { force: true });
  mkdirSync(CACHE, { recursive: true });
  for (;;) {
    try {
      writeFileSync(lock, String(process.pid), { flag: "wx" });
      return { [Symbol.dispose]: release };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      if (holderHasEnded(lock)) release();
      else await sleep(200);
    }
  }
}

/**
 * Gives the path of a Python that has the requirements, each `name` or `name==version`. They are
 * installed on demand under `.cache/`; an interpreter named by `TRACTA_PYTHON` is never changed.
 * List `torch` wherever a requirement depends on it.
 */
export async function preparePython(requirements: readonly string[]): Promise<string> {
  const python = interpreter();
  if (process.env.TRACTA_PYTHON) {
    const absent = absentRequirements(requirements);
    if (absent.length === 0) return python;
    throw new Error(
      `TRACTA_PYTHON lacks ${absent.join(", ")}. Install that, or unset the variable.`,
    );
  }
  using _lock = await lockEnvironment();
  if (!existsSync(python) || absentRequirements(["pip"]).length > 0) {
    await runProgram(WINDOWS ? "python" : "python3", ["-m", "venv", "--clear", VENV]);
  }
  const absent = absentRequirements(requirements.map((name) => (name === "torch" ? TORCH : name)));
  for (const batch of [absent.filter((name) => name === TORCH), absent]) {
    if (batch.length === 0) continue;
    console.error(`Installing ${batch.join(", ")} in ${VENV}`);
    await runProgram(python, [
      "-m",
      "pip",
      "install",
      "-q",
      "--disable-pip-version-check",
      // Compiling every module takes most of the time, and few are ever imported.
      "--no-compile",
      ...batch,
    ]);
  }
  return python;
}
