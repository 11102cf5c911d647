import { readBytes } from "#files";
import { messageOf, quote, TractaError } from "../errors.js";
import { quotePath } from "../files/addresses.js";
import { defineExtensionPoint, type ExtensionPoint } from "../plugins/plugin.js";
import { createRegistry, type Registry } from "../plugins/registry.js";
import { decodeModelFile, type ModelFile } from "./container.js";

/** A model that has a file. */
export interface SavableModel {
  /** The model kind that opens it again. */
  readonly kind: string;
  /** The bytes of its model file. */
  toBytes(): Uint8Array;
  /** Writes its model file, in Node. If that fails, an earlier file at the path stays whole. */
  save(path: string): Promise<void>;
}

/** What opening a model needs. Each model kind reads the options that apply to it. */
export interface OpenOptions {
  readonly registry: Registry;
  readonly backend?: string;
  readonly threads?: number;
}

/** Opens the files of one kind of model. */
export interface ModelKind<Model extends SavableModel = SavableModel> {
  /** The newest format version that it reads. It reads all earlier ones too. */
  readonly version: number;
  /** Checks the contents, which may come from anywhere, and makes the model. */
  open(file: ModelFile, options: OpenOptions): Model | Promise<Model>;
}

/** Model kinds, named as in their files. */
export const ModelKind: ExtensionPoint<ModelKind> = defineExtensionPoint("model-kind");

/** A path, in a browser a URL, or the bytes of a model file. */
export type ModelSource = string | URL | Uint8Array | ArrayBuffer;

/** A model file's contents, and what messages call it. */
async function readModelFile(source: ModelSource): Promise<[ModelFile, string]> {
  const located = typeof source === "string" || source instanceof URL;
  const name = located ? `The file ${quotePath(source)}` : "The model file";
  const bytes = located ? await readBytes(source) : source;
  return [decodeModelFile(ArrayBuffer.isView(bytes) ? bytes : new Uint8Array(bytes), name), name];
}

async function openFile<Model extends SavableModel>(
  file: ModelFile,
  name: string,
  kind: ModelKind<Model>,
  options: OpenOptions,
): Promise<Model> {
  if (file.version > kind.version) {
    throw new TractaError(
      "invalid-model",
      `${name} is in ${file.kind} format ${file.version}, but this release reads up to ${kind.version}. Update Tracta.`,
    );
  }
  try {
    return await kind.open(file, options);
  } catch (cause) {
    if (cause instanceof TractaError) throw cause;
    throw new TractaError(
      "invalid-model",
      `${name} is not a valid ${file.kind} model (${messageOf(cause)}). Fit it again.`,
      { cause },
    );
  }
}

/**
 * Opens a saved model of any registered kind.
 *
 * @param widen - Gives another registry to try, if the first lacks the kind.
 * @example
 * ```ts
 * const model = await loadModel("any.tracta", { registry: createRegistry([graphicalModels()]) });
 * ```
 */
export async function loadModel(
  source: ModelSource,
  options: OpenOptions,
  widen?: () => Promise<Registry | undefined>,
): Promise<SavableModel> {
  const [file, name] = await readModelFile(source);
  const known = options.registry.pluginOf(ModelKind, file.kind);
  const registry = (!known && (await widen?.())) || options.registry;
  if (!registry.pluginOf(ModelKind, file.kind)) {
    throw new TractaError(
      "invalid-model",
      `${name} holds a model of kind ${quote(file.kind)}. Add the plugin that offers that kind.`,
    );
  }
  return openFile(file, name, await registry.get(ModelKind, file.kind), { ...options, registry });
}

/** Opens a saved model that must be of one kind. A bundle then needs no other kind's code. */
export async function loadKind<Model extends SavableModel>(
  source: ModelSource,
  wanted: string,
  kind: ModelKind<Model>,
  options: OpenOptions = { registry: createRegistry([]) },
): Promise<Model> {
  const [file, name] = await readModelFile(source);
  if (file.kind === wanted) return openFile(file, name, kind, options);
  throw new TractaError(
    "invalid-model",
    `${name} holds a model of kind ${quote(file.kind)}, not ${quote(wanted)}. Open it with "load" of tracta.`,
  );
}
