/**
 * Runs the tests of the native kernels on their NEON build, under `qemu-aarch64`. It takes the path
 * of a Node for Linux on Arm, and needs Debian's `qemu-user` and `gcc-aarch64-linux-gnu`.
 */
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const ADDON = "packages/kernels/dist/native/linux-arm64.node";
/** The tests that reach every unit of the C source. */
const TESTS = [
  "packages/kernels",
  "packages/cpu-backends/test/exact.test.ts",
  "packages/cpu-backends/test/kernels.test.ts",
  "packages/graphical-models/test/sweep.test.ts",
  "packages/neural/test/kernels.test.ts",
  "packages/numerics/test/dense.test.ts",
  "packages/neural-circuits/test/strassen.test.ts",
  "packages/mtp/test/runtime.test.ts",
];

function run(program: string, args: readonly string[], env: object = {}, cwd = "."): void {
  const { status, error } = spawnSync(program, args, {
    stdio: "inherit",
    cwd,
    env: { ...process.env, ...env },
  });
  if (status !== 0) throw new Error(`${program} failed${error ? `: ${error.message}` : "."}`);
}

const [armNode, ...chosen] = process.argv.slice(2);
if (!armNode || process.platform !== "linux" || process.arch !== "x64") {
  console.error("On Linux on x86-64, run: npm run neon -- PATH/TO/ARM64/bin/node [TEST...]");
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), "tracta-neon-"));
try {
  const emulated = join(folder, "node");
  writeFileSync(emulated, '#!/bin/sh\nexec qemu-aarch64 "$ARM_NODE" "$@"\n', { mode: 0o755 });
  const env = {
    ARM_NODE: resolve(armNode),
    QEMU_LD_PREFIX: process.env.QEMU_LD_PREFIX ?? "/usr/aarch64-linux-gnu",
    TRACTA_TEST_NODE: emulated,
  };
  run("tsx", ["scripts/compile.ts", "arm64"], { CC: "aarch64-linux-gnu-gcc" }, "packages/kernels");
  // Without this, the tests could pass on WebAssembly alone.
  const check = `import { loadNativeKernels } from "./packages/kernels/dist/index.js";
    if (loadNativeKernels()[0].variant !== "neon") process.exit(1);`;
  run(emulated, ["--input-type=module", "--eval", check], env);
  run("vitest", ["run", "--maxWorkers=1", ...(chosen.length > 0 ? chosen : TESTS)], env);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
  rmSync(ADDON, { force: true });
}
