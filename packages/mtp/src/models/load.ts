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
import { type LanguageModel, LanguageRuntime } from "./contract.js";
import { type FileContents, filesInMemory, readConfig } from "./files.js";

export interface LoadOptions extends TaskOptions {
  /** `auto` (the default), `native` or `wasm`. */
  readonly backend?: string;
  /** For the native backend. The default is one for each core, up to 8. */
  readonly threads?: number;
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
  threads: is.whole(1, 1024),
} as const;
// Decoding is bound by the memory's bandwidth, which a few cores use up.
const MOST_DEFAULT_THREADS = 8;

/**
 * Loads a language model by its name on the Hugging Face hub, from a folder (in a browser, a
 * folder's URL), or from the contents of its files.
 *
 * @example
 * ```ts
 * const model = await loadLanguageModel("distilbert/distilgpt2");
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

  let { runtime } = settings;
  if (runtime === undefined) {
    runtime = String((await readConfig(files, { onProgress, signal })).model_type ?? "unnamed");
    if (!registry.pluginOf(LanguageRuntime, runtime)) {
      throw unsupported(
        `${quote(files.name)} has the architecture ${quote(runtime)}, and there are runtimes for ${quoteList(registry.names(LanguageRuntime))} only. Choose such a model, or add a plugin for this one.`,
      );
    }
  }
  const loader = await registry.get(LanguageRuntime, runtime);
  return loader.load(files, { backend, threads, onProgress, signal });
}
