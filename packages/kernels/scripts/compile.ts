/**
 * Compiles the C source: always to WebAssembly, and to a native addon if there is a compiler.
 * Given a processor, it builds only the addon for that, with the cross compiler in `CC`.
 */
import { execFile } from "node:child_process";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { commands, runLLVM, type Tree } from "@yowasp/clang";
import { CircuitFormat } from "../src/circuit-format.js";
import { DENSE_KERNEL_NAMES, DenseFormat } from "../src/dense-format.js";
import { KERNEL_NAMES } from "../src/heap.js";
import { TENSOR_KERNEL_NAMES, TensorFormat } from "../src/tensor-format.js";
import { TERNARY_KERNEL_NAMES, TernaryFormat } from "../src/ternary-format.js";

/** `{ op: { flowRoot: 9 } }` becomes `-DOP_FLOW_ROOT=9`. */
function defines(constants: object, prefix = "-D"): string[] {
  return Object.entries(constants).flatMap(([key, value]) => {
    const name = prefix + key.replace(/[A-Z]/g, "_$&").toUpperCase();
    return typeof value === "number" ? [`${name}=(${value})`] : defines(value, `${name}_`);
  });
}

const COMMON = [
  ...["-std=gnu11", "-O3", "-Wall", "-fno-strict-aliasing", "-fwrapv", "-ffp-contract=fast"],
  ...defines(CircuitFormat),
  ...defines(TensorFormat),
  ...defines(DenseFormat),
  ...defines(TernaryFormat),
];

const listOf = (names: readonly string[]): string =>
  `-DFOR_EACH_KERNEL(X,A)=${names.map((name) => `X(${name},A)`).join(" ")}`;

const UNITS = [
  { source: "kernels.c", names: KERNEL_NAMES, module: "wasm-binary", borrowsMemory: false },
  { source: "dense.c", names: DENSE_KERNEL_NAMES, module: "dense-binary", borrowsMemory: false },
  { source: "tensors.c", names: TENSOR_KERNEL_NAMES, module: "tensor-binary", borrowsMemory: true },
  {
    source: "ternary.c",
    names: TERNARY_KERNEL_NAMES,
    module: "ternary-binary",
    borrowsMemory: false,
  },
];

function readTree(folder: string): Tree {
  return Object.fromEntries(
    readdirSync(folder, { withFileTypes: true }).map((entry) => {
      const path = join(folder, entry.name);
      return [entry.name, entry.isDirectory() ? readTree(path) : readFileSync(path, "utf8")];
    }),
  );
}

/** Whether a module has a data section, which would be written over whatever owns the memory. */
function hasData(binary: Uint8Array): boolean {
  for (let at = 8; at < binary.length; ) {
    if (binary[at++] === 11) return true;
    let length = 0;
    for (let shift = 0, more = true; more; shift += 7) {
      length += (binary[at] & 127) << shift;
      more = binary[at++] > 127;
    }
    at += length;
  }
  return false;
}

async function compileWasm(): Promise<void> {
  const quiet = { fetchProgress() {} };
  // The compiler is unpacked on first use, and only this entry point can do that in silence.
  await runLLVM(undefined, {}, quiet);
  const builds = [...UNITS, { ...UNITS[0], module: "relaxed-binary" }];
  for (const { source, names, module, borrowsMemory } of builds) {
    const linking = [
      ...["no-entry", "strip-all", ...names.map((name) => `export=${name}`)],
      ...(borrowsMemory ? ["import-memory", "export=__stack_pointer"] : ["export=__heap_base"]),
    ].map((flag) => `-Wl,--${flag}`);
    const target = ["-I.", "-msimd128", "-mbulk-memory", "-nostdlib", listOf(names)];
    // Its hot loops are vectors already, and every page that queries a model downloads it.
    if (source === "kernels.c") target.push("-Os", "-fno-vectorize", "-fno-unroll-loops");
    if (module === "relaxed-binary") target.push("-mrelaxed-simd");
    const command = [...COMMON, ...target, ...linking, source, "-o", "out.wasm"];
    const files = await commands.clang(command, readTree("c"), quiet);
    const binary = Buffer.from(files?.["out.wasm"] as Uint8Array);
    if (borrowsMemory && hasData(binary)) throw new Error(`${source} must have no static data.`);
    writeFileSync(
      `dist/${module}.js`,
      `export const wasmBase64 = "${binary.toString("base64")}";\n`,
    );
  }
}

const VARIANTS: Readonly<Record<string, Record<string, string[]>>> = {
  x64: {
    avx512: ["-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl", "-mfma"],
    avx2: ["-mavx2", "-mfma"],
    sse2: [],
  },
  arm64: { neon: [] },
};

async function compileNative(arch: string): Promise<void> {
  const variants = VARIANTS[arch];
  if (!variants || process.platform === "win32") throw new Error("this platform has no build");
  const cc = (...flags: string[]): Promise<unknown> =>
    promisify(execFile)(process.env.CC ?? "cc", [
      ...COMMON,
      "-Ic",
      "-fPIC",
      "-fvisibility=hidden",
      ...flags,
    ]);
  const headers = dirname(createRequire(import.meta.url).resolve("node-api-headers/package.json"));
  const scratch = mkdtempSync(join(tmpdir(), "tracta-kernels-"));
  try {
    const objects = await Promise.all(
      Object.entries(variants).flatMap(([name, flags]) =>
        UNITS.map(async ({ source, names }) => {
          const object = join(scratch, `${name}-${source}.o`);
          await cc(...flags, listOf(names), `-DVARIANT=${name}`, "-c", `c/${source}`, "-o", object);
          return object;
        }),
      ),
    );
    const lazy = process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : [];
    const addon = `dist/native/${process.platform}-${arch}.node`;
    mkdirSync(dirname(addon), { recursive: true });
    await cc(
      "-shared",
      ...lazy,
      `-I${join(headers, "include")}`,
      listOf(UNITS.flatMap(({ names }) => names)),
      ...["-pthread", "c/addon.c", "c/team.c"],
      ...objects,
      "-o",
      `${addon}.new`,
    );
    // A running process may have the old file mapped, so it is replaced and not overwritten.
    renameSync(`${addon}.new`, addon);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function warnOfNoAddon(error: Error): void {
  if (process.env.TRACTA_REQUIRE_TOOLS) throw error;
  console.warn(`The native kernels were not built, so WebAssembly will be used: ${error.message}`);
}

const [foreign] = process.argv.slice(2);
if (foreign) await compileNative(foreign);
else await Promise.all([compileNative(process.arch).catch(warnOfNoAddon), compileWasm()]);
