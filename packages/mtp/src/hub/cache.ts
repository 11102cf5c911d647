/** The hub's cache on disk, laid out as `huggingface_hub` has it, so that the two share files. */

import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, realpath, rename, rm, stat, symlink } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join, relative } from "node:path";
import {
  invalidOption,
  messageOf,
  quote,
  type TaskOptions,
  TractaError,
  writeAtomically,
} from "@tracta/core";
import { downloadBlob } from "./blobs.js";
import { Download, HUB, type HubOptions, hubUrl, isPassing } from "./download.js";
import { fetchByProxy } from "./proxy.js";

const COMMIT = /^[0-9a-f]{40}$/;
const SHA_256 = /^[0-9a-f]{64}$/;
const MOST_REDIRECTS = 10;
const ABANDONED_MILLISECONDS = 600_000;

const isOn = (name: string): boolean => /^(1|on|yes|true)$/i.test(process.env[name] ?? "");
const isOffline = (): boolean => isOn("HF_HUB_OFFLINE") || isOn("TRANSFORMERS_OFFLINE");
const secondsOf = (name: string): number => Math.max(0, Number(process.env[name])) || 30;
const pathOf = (name: string): string | undefined =>
  process.env[name]?.replace(/^~(?=$|[/\\])/, homedir()) || undefined;
const home = (): string =>
  pathOf("HF_HOME") ?? join(pathOf("XDG_CACHE_HOME") ?? join(homedir(), ".cache"), "huggingface");
const textOf = (path: string): Promise<string> =>
  readFile(path, "utf8").then(
    (text) => text.trim(),
    () => "",
  );

async function accessToken(): Promise<string> {
  if (isOn("HF_HUB_DISABLE_IMPLICIT_TOKEN")) return "";
  return process.env.HF_TOKEN?.trim() || textOf(pathOf("HF_TOKEN_PATH") ?? join(home(), "token"));
}

/** Removes what a process that was killed in a download left behind. */
async function sweep(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!/^tracta-\w+\.tmp$/.test(name)) continue;
    const found = await stat(join(folder, name)).catch(() => undefined);
    if (found && Date.now() - found.mtimeMs > ABANDONED_MILLISECONDS) {
      await rm(join(folder, name), { force: true });
    }
  }
}

interface Answer {
  readonly response: Response;
  readonly commit?: string;
  readonly tag?: string;
}

export class HubCache {
  readonly #folder: string;
  readonly #endpoint: string;
  readonly #revision: string;
  /** Once it is known, all files come from this commit. */
  #commit?: string;
  /** Stands in where a plain mirror names none. */
  readonly #noCommit: string;
  #unreachable = false;

  constructor(
    readonly name: string,
    { endpoint = process.env.HF_ENDPOINT || HUB, revision = "main" }: HubOptions,
  ) {
    if (!/^\w[\w./-]*$/.test(revision) || revision.includes("..")) {
      throw invalidOption(`${quote(revision)} is no branch, tag or commit.`);
    }
    if (!/^https?:\/\//.test(endpoint) || !URL.canParse(endpoint)) {
      const message = `The hub's address ${quote(endpoint)} is no HTTP URL. Check HF_ENDPOINT.`;
      throw invalidOption(message);
    }
    const root = pathOf("HF_HUB_CACHE") ?? pathOf("HUGGINGFACE_HUB_CACHE") ?? join(home(), "hub");
    this.#folder = join(root, `models--${name.replace("/", "--")}`);
    this.#endpoint = endpoint;
    this.#revision = revision;
    this.#noCommit = createHash("sha1").update(revision).digest("hex");
  }

  /** The path of a file, or `undefined` if the model has none. A cached file needs no request. */
  async fetch(file: string, options?: TaskOptions): Promise<string | undefined> {
    const reference = join(this.#folder, "refs", this.#revision);
    this.#commit ??= [this.#revision, await textOf(reference)].find((text) => COMMIT.test(text));
    const under = (part: string): string => join(this.#folder, part, this.#commit ?? "", file);
    if (this.#commit && existsSync(under("snapshots"))) return under("snapshots");
    if (this.#commit && existsSync(under(".no_exist"))) return undefined;

    const download = new Download(this.name, file, options, fetchByProxy);
    // Without the hub, a model is what the cache holds of it: not every absent file has a marker.
    const cached = this.#commit ? await readdir(dirname(under("snapshots"))).catch(() => []) : [];
    const hasWeights = cached.some((name) => name.endsWith(".safetensors"));
    if (hasWeights && (isOffline() || this.#unreachable)) return undefined;
    if (isOffline()) {
      throw download.failure("it is not in the cache", "Unset HF_HUB_OFFLINE to fetch it.");
    }
    // Mirrors give the commit and the hash only in answer to HEAD.
    const ask = (): Promise<Answer> => this.#request(download, "HEAD");
    const answer = await download.retrying(ask).catch((error: unknown) => {
      this.#unreachable = hasWeights && isPassing(error);
      if (!this.#unreachable) throw error;
    });
    if (!answer) return undefined;
    const { response, commit, tag } = answer;
    try {
      if (!(await download.found(response))) {
        // The marker only saves a request, so a cache that cannot be written to does without.
        if (this.#commit && (commit ?? this.#commit) === this.#commit)
          await this.#write(under(".no_exist"), "").catch(() => undefined);
        return undefined;
      }
      const known = this.#commit !== undefined;
      this.#commit ??= commit ?? this.#noCommit;
      await this.#keep(download, tag, under("snapshots"));
      if (!known) await this.#write(reference, this.#commit);
      return under("snapshots");
    } catch (cause) {
      if (cause instanceof TractaError) throw cause;
      const remedy = "Set HF_HOME to a folder that can be written to.";
      throw download.failure(messageOf(cause), remedy, cause);
    }
  }

  /** Removes a file from the cache, if it can be fetched again. */
  async forget(file: string): Promise<boolean> {
    if (!this.#commit || isOffline() || this.#unreachable) return false;
    const link = join(this.#folder, "snapshots", this.#commit, file);
    try {
      const target = await realpath(link);
      if (target.startsWith(await realpath(this.#folder))) await rm(target);
      await rm(link, { force: true });
      return true;
    } catch {
      return false;
    }
  }

  /** Follows redirects itself, as the commit and the hash are in the headers of the first answers. */
  async #request(
    download: Download,
    method: "HEAD" | "GET",
    further: Record<string, string> = {},
  ): Promise<Answer> {
    const revision = (this.#commit !== this.#noCommit && this.#commit) || this.#revision;
    let url = new URL(hubUrl(this.#endpoint, this.name, revision, download.file));
    const { origin } = url;
    const token = await accessToken();
    let [commit, tag]: (string | undefined)[] = [];
    for (let hop = 0; hop < MOST_REDIRECTS; hop++) {
      const response = await download.request(url, secondsOf("HF_HUB_ETAG_TIMEOUT"), {
        method,
        redirect: "manual",
        headers: {
          ...further,
          "accept-encoding": "identity",
          ...(token && url.origin === origin && { authorization: `Bearer ${token}` }),
        },
      });
      const { headers, status } = response;
      const location = status >= 300 && status < 400 && headers.get("location");
      commit ??= COMMIT.exec(headers.get("x-repo-commit") ?? "")?.[0];
      // The tag of a content network is not the file's hash.
      const own = !location && url.origin === origin ? headers.get("etag") : null;
      tag ??= /^(?:W\/)?"?([0-9a-f]{40}|[0-9a-f]{64})"?$/.exec(
        headers.get("x-linked-etag") ?? own ?? "",
      )?.[1];
      if (!location) return { response, commit, tag };
      await response.body?.cancel();
      url = new URL(location, url);
    }
    throw download.failure("the server redirects without end");
  }

  async #keep(download: Download, tag: string | undefined, path: string): Promise<void> {
    const blob = tag ? join(this.#folder, "blobs", tag) : path;
    const ask = async (headers: Record<string, string>): Promise<Response> =>
      (await this.#request(download, "GET", headers)).response;
    const rest = (from: number): AsyncIterable<Uint8Array> =>
      download.receive(ask, secondsOf("HF_HUB_DOWNLOAD_TIMEOUT"), from);
    if (!existsSync(blob)) {
      if (!SHA_256.test(tag ?? "")) await this.#write(blob, rest(0));
      else if (!(await downloadBlob(blob, rest)))
        throw download.failure("what arrived does not have the file's checksum");
    }
    if (blob === path) return;
    await mkdir(dirname(path), { recursive: true });
    await symlink(relative(dirname(path), blob), path).catch(async () => {
      // Another process was first, or this file system has no links.
      if (!existsSync(path)) await rename(blob, path);
    });
  }

  async #write(path: string, content: string | AsyncIterable<Uint8Array>): Promise<void> {
    await mkdir(dirname(path), { recursive: true });
    await sweep(dirname(path));
    await writeAtomically(path, content);
  }
}
