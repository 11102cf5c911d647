import {
  createRegistry,
  invalidOption,
  is,
  isRecord,
  quote,
  quoteList,
  type Registry,
  readOptions,
  type TaskOptions,
  unsupported,
} from "@tracta/core";
import { countCores, locate } from "#host";
import { multiTokenPrediction } from "../plugin.js";
import {
  type LanguageModel,
  LanguageRuntime,
  type ModelFiles,
  type Precision,
} from "./contract.js";
import { cutFileOf, type FileContents, filesInMemory, readConfig } from "./files.js";

export interface LoadOptions extends TaskOptions {
  /** `auto` (the default), `native` or `wasm`. */
  readonly backend?: string;
  /** For the native backend. The default is one for each core, up to 8. */
  readonly threads?: number;
  /** The default is `float32`, which is exact. The others take less memory and time. */
  readonly precision?: Precision;
  /** A branch, tag or commit on the hub. The default is `main`. */
  readonly revision?: string;
  /** The hub's address. The default is `HF_ENDPOINT`, or else huggingface.co. */
  readonly endpoint?: string;
  /** By default, the one named for the model's architecture. */
  readonly runtime?: string;
  /** By default, one that holds this package's plugin. */
  readonly registry?: Registry;
}

const text = is.text();
const RULES = {
  backend: text,
  revision: text,
  endpoint: text,
  runtime: text,
  precision: is.oneOf(["float32", "bfloat16", "int8"]),
  threads: is.whole(1, 1024),
} as const;
// Decoding is bound by the memory's bandwidth, which a few cores use up.
const MOST_DEFAULT_THREADS = 8;

async function runtimeFor(
  files: ModelFiles,
  registry: Registry,
  options: TaskOptions,
): Promise<string> {
  const runtime = String((await readConfig(files, options)).model_type ?? "unnamed");
  if (registry.pluginOf(LanguageRuntime, runtime)) return runtime;
  throw unsupported(
    `${quote(files.name)} has the architecture ${quote(runtime)}, and there are runtimes for ${quoteList(registry.names(LanguageRuntime))} only. Choose such a model, or add a plugin for this one.`,
  );
}

/**
 * Loads a language model by its name on the Hugging Face hub, from a folder (in a browser, a
 * folder's URL), or from the contents of its files.
 *
 * @example
 * ```ts
 * const model = await loadLanguageModel("HuggingFaceTB/SmolLM2-135M-Instruct");
 * ```
 */
export async function loadLanguageModel(
  source: string | URL | FileContents,
  options: LoadOptions = {},
): Promise<LanguageModel> {
  const settings = readOptions("loadLanguageModel", options, RULES, ["registry"]);
  const { registry = createRegistry([multiTokenPrediction()]), onProgress, signal } = options;
  const { backend = "auto", threads = Math.min(countCores(), MOST_DEFAULT_THREADS) } = settings;
  const located = typeof source === "string" || source instanceof URL;
  if (located ? source === "" : !isRecord(source)) {
    throw invalidOption('Name a model, such as "distilbert/distilgpt2", or give its folder.');
  }
  const files = located ? await locate(source, settings) : filesInMemory(source);

  const precision = settings.precision as Precision | undefined;
  const task = { onProgress, signal };

  const replaced = new Set<string>();
  for (;;) {
    try {
      const runtime = settings.runtime ?? (await runtimeFor(files, registry, task));
      const loader = await registry.get(LanguageRuntime, runtime);
      return await loader.load(files, { backend, threads, precision, ...task });
    } catch (error) {
      // A cached file that was cut short is downloaded again, once.
      const file = cutFileOf(error);
      if (file === undefined || replaced.has(file) || !(await files.forget?.(file))) throw error;
      replaced.add(file);
    }
  }
}
