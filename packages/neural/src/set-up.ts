import {
  createRegistry,
  is,
  messageOf,
  type Registry,
  readOptions,
  TractaError,
} from "@tracta/core";
import { chooseBuild } from "@tracta/kernels";
import { TensorBackend } from "./backend/contract.js";
import { hasFailed } from "./backend/webgpu-faults.js";
import { addMissingGradients } from "./gradients/missing.js";
import { mendNestedGradients } from "./gradients/nested.js";
import { speedUpReductions } from "./gradients/reductions.js";
import { neuralModels } from "./plugin.js";
import { importTensorFlow, type TensorFlow } from "./tensorflow.js";

export interface SetUpOptions {
  /**
   * `auto` takes the first that works of `webgpu` on real hardware, `native` and `wasm`, or stays
   * with what an earlier call chose. `cpu` leaves out the first. A backend that is named never falls back.
   */
  readonly backend?: "auto" | "cpu" | "webgpu" | "native" | "wasm" | (string & {});
  /** Where backends come from. The default holds `neuralModels()`. With one, `auto` chooses afresh. */
  readonly registry?: Registry;
  /** In a browser, where `tfjs-backend-wasm-simd.wasm` is served. By default, beside the script. */
  readonly wasmUrl?: string;
}

export interface TensorFlowSetUp {
  readonly tf: TensorFlow;
  readonly backend: string;
  /** The GPU's adapter, or the instruction set. */
  readonly device: string;
  /** Why `auto` did not take a backend that comes earlier. */
  readonly passedOver: Readonly<Record<string, string>>;
}

let latest: Promise<TensorFlowSetUp | undefined> = Promise.resolve(undefined);
let mended = false;

async function start(registry: Registry, options: SetUpOptions): Promise<TensorFlowSetUp> {
  const { backend: wanted = "auto", wasmUrl } = options;
  const tf = await importTensorFlow();
  if (!mended) {
    addMissingGradients(tf);
    mendNestedGradients(tf);
    speedUpReductions(tf);
    mended = true;
  }
  const passedOver: Record<string, string> = {};
  async function startOn(backend: string): Promise<TensorFlowSetUp> {
    try {
      const device = await (await registry.get(TensorBackend, backend)).start(tf, { wasmUrl });
      return { tf, backend, device, passedOver };
    } catch (cause) {
      passedOver[backend] = messageOf(cause);
      throw new TractaError(
        "unavailable",
        `TensorFlow.js cannot run on ${backend}: ${messageOf(cause)}`,
        { cause },
      );
    }
  }
  if (wanted === "cpu") return chooseBuild("auto", startOn);
  if (wanted !== "auto") return startOn(wanted);

  for (const backend of registry.ranked(TensorBackend)) {
    const objection = await registry.objection(TensorBackend, backend);
    if (objection) passedOver[backend] = objection;
    const started = !objection && (await startOn(backend).catch(() => undefined));
    if (started) return started;
  }
  const reasons = Object.entries(passedOver).map(([name, reason]) => `${name}: ${reason}`);
  throw new TractaError(
    "unavailable",
    `TensorFlow.js cannot run here. ${reasons.join(" ") || "Add the plugin neuralModels()."}`,
  );
}

/**
 * Loads TensorFlow.js, mends its gradients, and makes the best backend its current one. That holds
 * for the whole program, including code that imports the library itself.
 *
 * @example
 * ```ts
 * const { tf, backend } = await setUpTensorFlow({ backend: "cpu" });
 * ```
 */
export async function setUpTensorFlow(options: SetUpOptions = {}): Promise<TensorFlowSetUp> {
  const registry = options?.registry ?? createRegistry([neuralModels()]);
  const rules = {
    backend: is.oneOf(["auto", "cpu", ...registry.names(TensorBackend)]),
    wasmUrl: is.text(),
  };
  const { backend = "auto" } = readOptions("setUpTensorFlow", options, rules, ["registry"]);
  const stays = backend === "auto" && !options.registry;
  const earlier = latest;
  const own = earlier.then((chosen) =>
    chosen && stays && !hasFailed(chosen.tf.backend()) ? chosen : start(registry, options),
  );
  latest = own.catch(() => earlier);
  return own;
}
