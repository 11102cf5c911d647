import { checkOptionNames, messageOf, readSettings, TractaError } from "@tracta/core";
import { startCpu } from "./backend/cpu.js";
import { startWebGpu } from "./backend/webgpu.js";
import { hasFailed } from "./backend/webgpu-faults.js";
import { addMissingGradients } from "./gradients/missing.js";
import { mendNestedGradients } from "./gradients/nested.js";
import { speedUpReductions } from "./gradients/reductions.js";
import { importTensorFlow, type TensorFlow } from "./tensorflow.js";

export interface SetUpOptions {
  /**
   * `auto` takes the first that works of `webgpu` on real hardware, `native` and `wasm`, or stays
   * with what an earlier call chose. `cpu` leaves out the first. A backend that is named never falls back.
   */
  readonly backend?: "auto" | "cpu" | "webgpu" | "native" | "wasm";
  /** In a browser, where `tfjs-backend-wasm-simd.wasm` is served. By default, beside the script. */
  readonly wasmUrl?: string;
}

export interface TensorFlowSetUp {
  readonly tf: TensorFlow;
  readonly backend: "webgpu" | "native" | "wasm";
  /** The GPU's adapter, or the instruction set. */
  readonly device: string;
  /** Why `auto` did not take a backend that comes earlier. */
  readonly passedOver: Readonly<Record<string, string>>;
}

const ORDER = ["webgpu", "native", "wasm"] as const;
const RULES = {
  backend: { type: "string", choices: ["auto", "cpu", ...ORDER], description: "" },
  wasmUrl: { type: "string", description: "" },
} as const;

let latest: Promise<TensorFlowSetUp | undefined> = Promise.resolve(undefined);
let mended = false;

async function start({
  backend: wanted = "auto",
  wasmUrl,
}: SetUpOptions): Promise<TensorFlowSetUp> {
  const tf = await importTensorFlow();
  if (!mended) {
    addMissingGradients(tf);
    mendNestedGradients(tf);
    speedUpReductions(tf);
    mended = true;
  }
  const passedOver: Record<string, string> = {};
  let cause: unknown;
  for (const backend of wanted === "auto" ? ORDER : wanted === "cpu" ? ORDER.slice(1) : [wanted]) {
    try {
      const device = await (backend === "webgpu"
        ? startWebGpu(tf, wanted === "webgpu")
        : startCpu(tf, backend, wasmUrl));
      return { tf, backend, device, passedOver };
    } catch (error) {
      passedOver[backend] = messageOf(error);
      cause = error;
    }
  }
  const [name, reason] = Object.entries(passedOver).at(-1) as [string, string];
  throw new TractaError("unavailable", `TensorFlow.js cannot run on ${name}: ${reason}`, { cause });
}

/**
 * Loads TensorFlow.js, mends its gradients, and makes the best backend its current one. That holds
 * for the whole program, including code that imports the library itself.
 */
export async function setUpTensorFlow(options: SetUpOptions = {}): Promise<TensorFlowSetUp> {
  checkOptionNames("setUpTensorFlow", options, Object.keys(RULES));
  const { backend = "auto" } = readSettings("setUpTensorFlow", RULES, { ...options });
  const earlier = latest;
  const own = earlier.then((chosen) =>
    chosen && backend === "auto" && !hasFailed(chosen.tf.backend()) ? chosen : start(options),
  );
  latest = own.catch(() => earlier);
  return own;
}
