/**
 * What Node and browsers share of fetching a model's files.
 *
 * This is not `@huggingface/hub`, which in version 2.17 fetched nothing through a caching mirror: it
 * needs the hub's own API and an ETag on every answer. Its cache also checks no hash, and keeps no
 * `refs`, so a cached model would need the network.
 */
import { messageOf, quote, type TaskOptions, TractaError } from "@tracta/core";
import { piecesOf } from "../models/files.js";

export interface HubOptions {
  readonly revision?: string;
  readonly endpoint?: string;
}

export const HUB = "https://huggingface.co";

export const isHubName = (name: string): boolean =>
  /^(\w[\w.-]*\/)?\w[\w.-]*$/.test(name) && !/\.\.|--/.test(name);

export function hubUrl(endpoint: string, name: string, revision: string, file: string): string {
  return `${endpoint.replace(/\/+$/, "")}/${name}/resolve/${encodeURIComponent(revision)}/${file}`;
}

const REFUSED = "Check the model's name. A private or gated model needs HF_TOKEN.";
const RETRY = "Check the connection and try again, or load the model from a folder.";
// A longer delay overflows a timer, which then fires at once.
const MOST_MILLISECONDS = 2 ** 31 - 1;

/** The fetching of one file, which ends on cancellation, or when the server falls silent. */
export class Download {
  readonly #silence = new AbortController();
  readonly #signal: AbortSignal;

  constructor(
    readonly model: string,
    readonly file: string,
    readonly options: TaskOptions = {},
  ) {
    const { signal } = options;
    this.#signal = AbortSignal.any([this.#silence.signal, ...(signal ? [signal] : [])]);
  }

  failure(reason: string, remedy = RETRY, cause?: unknown): TractaError {
    return new TractaError(
      "download-failed",
      `Cannot download ${this.file} of ${quote(this.model)}: ${reason}. ${remedy}`,
      { cause },
    );
  }

  request(url: string | URL, seconds: number, init?: RequestInit): Promise<Response> {
    return this.#await(fetch(url, { ...init, signal: this.#signal }), seconds);
  }

  /** Whether the file exists. Any other answer than yes or no is an error. */
  async found(response: Response): Promise<boolean> {
    if (response.ok) return true;
    await response.body?.cancel().catch(() => undefined);
    if (response.status === 404) return false;
    const remedy = [401, 403].includes(response.status) ? REFUSED : RETRY;
    throw this.failure(`the server answered ${response.status}`, remedy);
  }

  /** The body. It fails unless all of it arrives. */
  async *receive({ body, headers }: Response, seconds: number): AsyncGenerator<Uint8Array> {
    // The length is that of the compressed body, if it is one. A browser may hide which it is.
    const total = headers.has("content-encoding") ? 0 : Number(headers.get("content-length"));
    const pieces = piecesOf(body ?? new Blob().stream());
    let bytes = 0;
    try {
      for (;;) {
        const piece = await this.#await(pieces.next(), seconds);
        if (piece.done) break;
        bytes += piece.value.length;
        this.options.onProgress?.({
          stage: `downloading ${this.file}`,
          ...(total > 0 && { fraction: Math.min(1, bytes / total) }),
          metrics: { bytes },
        });
        yield piece.value;
      }
    } finally {
      await pieces.return(undefined);
    }
    if (bytes < total) throw this.failure(`only ${bytes} of ${total} bytes arrived`);
  }

  async #await<Value>(work: Promise<Value>, seconds: number): Promise<Value> {
    const timer = setTimeout(
      () => this.#silence.abort(),
      Math.min(1000 * seconds, MOST_MILLISECONDS),
    );
    try {
      return await work;
    } catch (cause) {
      if (this.options.signal?.aborted) {
        throw new TractaError("cancelled", "The work was cancelled.", { cause });
      }
      const reason = this.#silence.signal.aborted
        ? `the server was silent for ${seconds} s`
        : messageOf((cause as Error).cause ?? cause) || messageOf(cause);
      throw this.failure(reason, RETRY, cause);
    } finally {
      clearTimeout(timer);
    }
  }
}
