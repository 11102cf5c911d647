/** Runs a Python script as a function. `python/tracta_peer.py` is the other side. */
import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { repositoryRoot, temporaryFolder } from "./folders.js";
import { preparePython, runProgram } from "./python.js";

const DTYPES = {
  float64: Float64Array,
  float32: Float32Array,
  int32: Int32Array,
  uint8: Uint8Array,
};
type Dtype = keyof typeof DTYPES;

/** An array that crosses to and from Python as a flat numpy array, through a raw file. */
export type PeerArray = Float64Array | Float32Array | Int32Array | Uint8Array;

export interface PeerOptions {
  /** As for `preparePython`. Passing arrays needs `numpy`. */
  readonly requirements?: readonly string[];
  /** What JSON can hold, with a {@link PeerArray} anywhere in it. */
  readonly input?: unknown;
  /** Threads for BLAS, OpenMP and so PyTorch. The default is 1. */
  readonly threads?: number;
}

function environment(threads: number): NodeJS.ProcessEnv {
  // These two would hold OpenBLAS to kernels slower than the processor allows.
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...inherited } = process.env;
  const bridge = join(repositoryRoot, "tooling/testing/python");
  return {
    ...inherited,
    OMP_NUM_THREADS: String(threads),
    OPENBLAS_NUM_THREADS: String(threads),
    MKL_NUM_THREADS: String(threads),
    PYTHONPATH: [bridge, inherited.PYTHONPATH].filter(Boolean).join(delimiter),
  };
}

/** Runs a script that calls `tracta_peer.read()`, and gives what it passes to `write()`. */
export async function runPython<Output>(
  script: string,
  { requirements = [], input = null, threads = 1 }: PeerOptions = {},
): Promise<Output> {
  const python = await preparePython(requirements);
  using folder = temporaryFolder();
  let arrays = 0;

  function store(_key: string, value: unknown): unknown {
    if (!ArrayBuffer.isView(value)) return value;
    const dtype = Object.entries(DTYPES).find(([, type]) => value instanceof type)?.[0];
    if (!dtype) throw new Error(`A ${value.constructor.name} cannot be passed to Python.`);
    const $array = folder.file(`input-${arrays++}`);
    writeFileSync($array, new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    return { $array, dtype };
  }

  function restore(_key: string, value: { $array?: string; dtype: Dtype } | null): unknown {
    if (!value?.$array) return value;
    return new DTYPES[value.dtype](new Uint8Array(readFileSync(value.$array)).buffer);
  }

  writeFileSync(folder.file("input.json"), JSON.stringify(input, store));
  await runProgram(python, [script, folder.path], { env: environment(threads) });
  return JSON.parse(readFileSync(folder.file("output.json"), "utf8"), restore);
}
