import {
  invalidModel,
  isRecord,
  messageOf,
  quote,
  type TaskOptions,
  type TractaError,
} from "@tracta/core";
import type { ModelFiles } from "./contract.js";

/** The files of a model by their names, as from a browser's folder picker. */
export type FileContents = Readonly<Record<string, Uint8Array | Blob>>;

const cutFiles = new WeakMap<object, string>();

/** The file whose missing end caused an error, if that was the cause. */
export const cutFileOf = (error: unknown): string | undefined => cutFiles.get(error as object);

export function damaged(files: ModelFiles, file: string, fault: string, cut = false): TractaError {
  const error = invalidModel(
    `${file} of ${quote(files.name)} ${fault}. Delete it, and download or export it again.`,
  );
  if (cut) cutFiles.set(error, file);
  return error;
}

export const lacking = (files: ModelFiles, file: string, remedy: string): TractaError =>
  invalidModel(`${quote(files.name)} has no ${file}. ${remedy}`);

/** Safari cannot iterate over a stream. */
export async function* piecesOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
      yield piece.value;
    }
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

export function filesInMemory(contents: FileContents): ModelFiles {
  return {
    name: "the given model",
    async open(file) {
      if (!Object.hasOwn(contents, file)) return undefined;
      const content = contents[file];
      return ArrayBuffer.isView(content)
        ? { size: content.length, pieces: [content] }
        : { size: content.size, pieces: piecesOf(content.stream()) };
    },
  };
}

export async function readText(
  files: ModelFiles,
  file: string,
  options?: TaskOptions,
): Promise<string | undefined> {
  const opened = await files.open(file, options);
  if (!opened) return undefined;
  const decoder = new TextDecoder();
  let text = "";
  for await (const piece of opened.pieces) text += decoder.decode(piece, { stream: true });
  return text + decoder.decode();
}

export async function readJson(
  files: ModelFiles,
  file: string,
  options?: TaskOptions,
): Promise<Record<string, unknown> | undefined> {
  const text = await readText(files, file, options);
  if (text === undefined) return undefined;
  try {
    const value: unknown = JSON.parse(text);
    if (isRecord(value)) return value;
    throw new Error("it holds no object");
  } catch (cause) {
    throw damaged(files, file, `is not valid JSON (${messageOf(cause)})`, true);
  }
}

export async function readConfig(
  files: ModelFiles,
  options?: TaskOptions,
): Promise<Record<string, unknown>> {
  const config = await readJson(files, "config.json", options);
  if (config) return config;
  throw lacking(
    files,
    "config.json",
    "Check the name: it must be a model on the hub, or a folder that save_pretrained wrote.",
  );
}
