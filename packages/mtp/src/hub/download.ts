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

/** The waits before each further try. A try that brought more of the file starts them afresh. */
const BACKOFF_MILLISECONDS = [200, 800, 3000];
const LONGEST_WAIT_MILLISECONDS = 60_000;
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];

export type Fetch = (url: string | URL, init: RequestInit) => Promise<Response>;

/** The failures that another try may mend, each with the wait that the server asked for. */
const passing = new WeakMap<object, number>();

export const isPassing = (error: unknown): boolean => passing.has(error as object);

/** The fetching of one file. A try ends on cancellation, or when the server falls silent. */
export class Download {
  #silence = new AbortController();

  constructor(
    readonly model: string,
    readonly file: string,
    readonly options: TaskOptions = {},
    readonly send: Fetch = (url, init) => fetch(url, init),
  ) {}

  failure(reason: string, remedy = RETRY, cause?: unknown): TractaError {
    return new TractaError(
      "download-failed",
      `Cannot download ${this.file} of ${quote(this.model)}: ${reason}. ${remedy}`,
      { cause },
    );
  }

  /** One try. An answer that says to come back later is an error. */
  async request(url: string | URL, seconds: number, init?: RequestInit): Promise<Response> {
    this.#silence = new AbortController();
    const signals = [this.#silence.signal, ...(this.options.signal ? [this.options.signal] : [])];
    const response = await this.#await(
      this.send(url, { ...init, signal: AbortSignal.any(signals) }),
      seconds,
    );
    if (!PASSING_STATUSES.includes(response.status)) return response;
    await response.body?.cancel().catch(() => undefined);
    const wait = 1000 * Number(response.headers.get("retry-after")) || 0;
    throw this.#passingFailure(`the server answered ${response.status}`, undefined, wait);
  }

  async retrying<Value>(attempt: () => Promise<Value>): Promise<Value> {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        await this.#backOff(error, failures);
      }
    }
  }

  /** Whether the file exists. Any other answer than yes or no is an error. */
  async found(response: Response): Promise<boolean> {
    if (response.ok) return true;
    await response.body?.cancel().catch(() => undefined);
    if (response.status === 404) return false;
    const remedy = [401, 403].includes(response.status) ? REFUSED : RETRY;
    throw this.failure(`the server answered ${response.status}`, remedy);
  }

  /**
   * The file from a byte on. Where it breaks off, the rest is asked for.
   *
   * @param ask - Requests the file with these further headers.
   */
  async *receive(
    ask: (headers: Record<string, string>) => Promise<Response>,
    seconds: number,
    from = 0,
  ): AsyncGenerator<Uint8Array> {
    let bytes = from;
    for (let failures = 0; ; failures++) {
      try {
        let response = await ask(bytes > 0 ? { range: `bytes=${bytes}-` } : {});
        if (bytes > 0 && !this.#goesOn(response, bytes)) {
          await response.body?.cancel().catch(() => undefined);
          response = await ask({});
        }
        if (!(await this.found(response))) throw this.failure("the server no longer has it");
        for await (const piece of this.#read(response, bytes, seconds)) {
          bytes += piece.length;
          failures = 0;
          yield piece;
        }
        return;
      } catch (error) {
        await this.#backOff(error, failures);
      }
    }
  }

  /** Whether the answer to a request for a range can be used. A browser may hide where it starts. */
  #goesOn({ status, headers }: Response, from: number): boolean {
    if (status !== 206) return status !== 416;
    const range = headers.get("content-range") ?? `bytes ${from}-`;
    return range.startsWith(`bytes ${from}-`) && !headers.has("content-encoding");
  }

  /** The body from a byte of the file on, even if the server sent all. It fails unless all of it arrives. */
  async *#read(
    { body, headers, status }: Response,
    from: number,
    seconds: number,
  ): AsyncGenerator<Uint8Array> {
    let bytes = status === 206 ? from : 0;
    // The length is that of the compressed body, if it is one. A browser may hide which it is.
    const length = headers.has("content-encoding") ? 0 : Number(headers.get("content-length"));
    const total = length > 0 ? bytes + length : 0;
    const pieces = piecesOf(body ?? new Blob().stream());
    try {
      for (;;) {
        const piece = await this.#await(pieces.next(), seconds);
        if (piece.done) break;
        const fresh = piece.value.subarray(Math.max(0, from - bytes));
        bytes += piece.value.length;
        if (fresh.length === 0) continue;
        yield fresh;
        this.options.onProgress?.({
          stage: `downloading ${this.file}`,
          ...(total > 0 && { fraction: Math.min(1, bytes / total) }),
          metrics: { bytes },
        });
      }
    } finally {
      await pieces.return(undefined);
    }
    if (bytes < total) throw this.#passingFailure(`only ${bytes} of ${total} bytes arrived`);
  }

  #passingFailure(reason: string, cause?: unknown, wait = 0): TractaError {
    const error = this.failure(reason, RETRY, cause);
    passing.set(error, wait);
    return error;
  }

  /** Waits for the next try, or throws the error if there is to be none. */
  async #backOff(error: unknown, failures: number): Promise<void> {
    const wait = Math.max(
      passing.get(error as object) ?? Infinity,
      BACKOFF_MILLISECONDS[failures] ?? Infinity,
    );
    if (wait > LONGEST_WAIT_MILLISECONDS) throw error;
    // Cancelling ends the wait, and the next request then tells of it.
    for (const end = Date.now() + wait; Date.now() < end && !this.options.signal?.aborted; )
      await new Promise((wake) => setTimeout(wake, 50));
  }

  async #await<Value>(work: Promise<Value>, seconds: number): Promise<Value> {
    const silence = this.#silence;
    const timer = setTimeout(() => silence.abort(), Math.min(1000 * seconds, MOST_MILLISECONDS));
    try {
      return await work;
    } catch (cause) {
      if (this.options.signal?.aborted) {
        throw new TractaError("cancelled", "The work was cancelled.", { cause });
      }
      if (cause instanceof TractaError) throw cause;
      const reason = silence.signal.aborted
        ? `the server was silent for ${seconds} s`
        : messageOf((cause as Error).cause ?? cause) || messageOf(cause);
      throw this.#passingFailure(reason, cause);
    } finally {
      clearTimeout(timer);
    }
  }
}
