/** Models in a browser: from the hub through the Cache API, or from a folder's URL. */
import { type TaskOptions, unsupported } from "@tracta/core";
import type { ModelFiles, OpenedFile } from "../models/contract.js";
import { type FileContents, piecesOf } from "../models/files.js";
import { Download, HUB, type HubOptions, hubUrl, isHubName } from "./download.js";

const CACHE = "tracta-models";
const PATIENCE_SECONDS = 60;

export const countCores = (): number => 1;

/** A page has only the clock. */
export const processorMilliseconds = (): number => performance.now();

async function fetchFile(url: string, download: Download): Promise<OpenedFile | undefined> {
  const ask = (headers: Record<string, string>): Promise<Response> =>
    download.request(url, PATIENCE_SECONDS, { headers });
  const response = await download.retrying(() => ask({}));
  if (!(await download.found(response))) return undefined;
  // The hosts of single-page apps answer with their page where a file is absent.
  if (response.headers.get("content-type")?.startsWith("text/html")) return undefined;
  const answers = [response];
  return {
    pieces: download.receive(async (headers) => answers.pop() ?? ask(headers), PATIENCE_SECONDS),
  };
}

/** There is no cache outside a secure context, nor in some private windows. */
const openCache = async (): Promise<Cache | undefined> =>
  globalThis.caches?.open(CACHE).catch(() => undefined);

async function fetchCached(url: string, download: Download): Promise<OpenedFile | undefined> {
  const cache = await openCache();
  if (cache && !(await cache.match(url))) {
    const file = await fetchFile(url, download);
    if (!file) {
      // Optional files that a model lacks are remembered, unless the name itself may be wrong.
      if (download.file !== "config.json")
        await cache.put(url, new Response(null, { status: 404 })).catch(() => undefined);
      return undefined;
    }
    const pieces = file.pieces as AsyncGenerator<Uint8Array>;
    let failure: unknown;
    const body = new ReadableStream<Uint8Array>({
      async pull(controller) {
        const piece = await pieces.next().catch((error: unknown) => {
          failure = error;
          throw error;
        });
        if (piece.done) controller.close();
        else controller.enqueue(piece.value);
      },
      cancel: async () => void (await pieces.return(undefined)),
    });
    // The cache takes a whole body or nothing. If it is full, the file is read without it.
    await cache.put(url, new Response(body)).catch(() => undefined);
    if (failure) throw failure;
  }
  const kept = await cache?.match(url);
  if (kept?.status === 404) return undefined;
  return kept?.body ? { pieces: piecesOf(kept.body) } : fetchFile(url, download);
}

export async function locate(
  source: string | URL,
  { endpoint = HUB, revision = "main" }: HubOptions,
): Promise<ModelFiles> {
  const name = String(source);
  const open = (file: string, options?: TaskOptions): Promise<OpenedFile | undefined> => {
    const download = new Download(name, file, options);
    return isHubName(name)
      ? fetchCached(hubUrl(endpoint, name, revision, file), download)
      : fetchFile(`${name.replace(/\/$/, "")}/${file}`, download);
  };
  const forget = async (file: string): Promise<boolean> =>
    (await (await openCache())?.delete(hubUrl(endpoint, name, revision, file))) ?? false;
  return { name, open, forget };
}

export async function writeFolder(path: string, _files: FileContents): Promise<void> {
  throw unsupported(
    `A browser cannot write to ${JSON.stringify(path)}. Take the model's files, and offer them as downloads.`,
  );
}

export const readIfPresent = async (
  _folder: string,
  _name: string,
): Promise<Uint8Array | undefined> => undefined;

export const removeFiles = async (_folder: string, _names: RegExp): Promise<void> => undefined;
