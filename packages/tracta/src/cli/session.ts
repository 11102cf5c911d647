import type { Plugin, Registry, TaskOptions } from "@tracta/core";
import { createRegistry } from "@tracta/core";
import type { RunOptions, Warning } from "@tracta/tabular";
import { builtInPlugins } from "../registry.js";
import { printable } from "../wording/text.js";
import { FileGuard } from "./files/file-guard.js";
import type { Flags } from "./flags.js";
import { inFlags } from "./option-flags.js";
import { ProgressBar } from "./terminal/progress-bar.js";
import { writeError, writeOutput } from "./terminal/streams.js";

const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** What one call of a command works with: its flags, its plugins and its streams. */
export class Session {
  readonly progress: ProgressBar;
  /** Every file is written through it. */
  readonly files = new FileGuard();
  /** What models of tables need, and the plugins of `--plugin`. */
  readonly registry: Registry;
  /** A sentence for the user if the command is interrupted. */
  howToResume?: () => string | undefined;
  readonly #plugins: readonly Plugin[];
  readonly #stop = new AbortController();
  readonly #warned = new Set<string>();

  private constructor(
    readonly flags: Flags,
    plugins: readonly Plugin[],
  ) {
    this.#plugins = plugins;
    this.registry = this.registryWith();
    this.progress = new ProgressBar(!flags.has("quiet"));
    // Only once, so that a second Ctrl-C ends the process there and then.
    for (const signal of STOP_SIGNALS) process.once(signal, this.#interrupt);
    // A terminal that closes may send this twice.
    process.on("SIGHUP", this.#interrupt);
  }

  static async start(flags: Flags): Promise<Session> {
    const plugins = [];
    for (const specifier of new Set(flags.all("plugin"))) {
      plugins.push(await (await import("./plugin-modules.js")).importPlugin(specifier));
    }
    flags.number("seed");
    return new Session(flags, plugins);
  }

  /** A registry that also holds built-in plugins which only some commands load. */
  registryWith(...further: Plugin[]): Registry {
    return createRegistry([...builtInPlugins(), ...further, ...this.#plugins]);
  }

  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  get seed(): number {
    return this.flags.number("seed") ?? 0;
  }

  /** The file of `-o`, unless the result goes to standard output. */
  get output(): string | undefined {
    const path = this.flags.text("output");
    return path === "-" ? undefined : path;
  }

  /** For long work that should show its progress and stop on Ctrl-C. */
  get taskOptions(): TaskOptions {
    return { signal: this.signal, onProgress: (progress) => this.progress.show(progress) };
  }

  get runOptions(): RunOptions {
    return {
      registry: this.registry,
      backend: this.flags.text("backend"),
      threads: this.flags.number("threads", { min: 1, max: 1024 }),
      onWarning: (warning) => this.warn(warning),
    };
  }

  /** The same, for the commands that take `--executor`. */
  async spreadOptions(): Promise<RunOptions> {
    const { executorPlugins } = await import("./cluster.js");
    const plugins = await executorPlugins(this.flags, this.signal, (warning) => this.warn(warning));
    return {
      ...this.runOptions,
      executor: this.flags.text("executor"),
      registry: this.registryWith(...plugins),
    };
  }

  /** Tells each kind of thing once for a column, however many chunks it holds for. */
  warn({ code, column, message }: Omit<Warning, "code"> & { code: string }): void {
    const key = `${code} ${column ?? message}`;
    if (this.flags.has("quiet") || this.#warned.has(key)) return;
    this.#warned.add(key);
    this.progress.clear();
    const severity = ["reading", "checkpoint", "not-applicable"].includes(code)
      ? "note"
      : "warning";
    writeError(`${severity}: ${printable(inFlags(message, this.flags.known))}\n`);
  }

  /** Writes to standard output, and waits until the reader has taken it. */
  async print(content: string | Uint8Array): Promise<void> {
    if (this.progress.shown && process.stdout.isTTY) this.progress.clear();
    await writeOutput(content, this.signal);
  }

  /** Gives the command's result: `json` under `--json`, and otherwise lines of text. */
  async answer(json: unknown, lines: () => readonly string[] | Promise<string[]>): Promise<void> {
    const text = this.flags.has("json") ? [JSON.stringify(json)] : await lines();
    const content = `${text.map(printable).join("\n")}\n`;
    this.files.verifyInputs();
    await (this.output ? this.files.write(this.output, content) : this.print(content));
  }

  close(): void {
    this.progress.clear();
    this.files.close();
    for (const signal of [...STOP_SIGNALS, "SIGHUP"]) process.off(signal, this.#interrupt);
  }

  readonly #interrupt = (): void => this.#stop.abort();
}
