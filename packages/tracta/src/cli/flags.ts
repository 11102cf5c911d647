import { type Plugin, quote, type Registry, TractaError } from "@tracta/core";
import type { OutputKind } from "./files/outputs.js";

/** The part of a session that a flag may ask. */
export interface PluginSource {
  registryWith(...further: Plugin[]): Registry;
}

export interface Flag {
  readonly help: string;
  /** What its value is called in the help. Without one it is a switch. */
  readonly value?: string;
  readonly short?: string;
  readonly repeated?: boolean;
  readonly required?: boolean;
  /** The heading that it stands under in the help. */
  readonly group?: string;
  /** Its value is a file that no output may replace. Data must also not change meanwhile. */
  readonly reads?: "data" | "code";
  /** Its value is a file that is claimed before any work, and written through `session.files`. */
  readonly writes?: OutputKind | ((path: string, plugins: PluginSource) => OutputKind);
}

/** By their long names. */
export type FlagTable = Readonly<Record<string, Flag>>;

export const grouped = (group: string, flags: FlagTable): FlagTable =>
  Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, { ...flag, group }]));

export const COMMON_FLAGS: FlagTable = grouped("Common options:", {
  output: { short: "o", value: "FILE", writes: "result", help: "write the result to a file" },
  json: { help: "give the result as JSON" },
  seed: { value: "N", help: "start the random numbers (default 0)" },
  backend: { value: "NAME", help: "auto (default), native, wasm, reference or a plugin's" },
  threads: { value: "N", help: "threads that may compute (default: one per core)" },
  plugin: {
    value: "MODULE",
    reads: "code",
    repeated: true,
    help: "load a plugin from a path or a package",
  },
  quiet: { short: "q", help: "show no progress, warnings or summary of a fit" },
  help: { short: "h", help: "show this help" },
});

export const usageError = (message: string): TractaError =>
  new TractaError("invalid-option", message);

/** The flags of one call. */
export class Flags {
  readonly #values: ReadonlyMap<string, readonly string[]>;

  /** @param known - All that the command takes. */
  constructor(
    values: ReadonlyMap<string, readonly string[]>,
    readonly known: FlagTable,
  ) {
    this.#values = values;
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  all(name: string): readonly string[] {
    return this.#values.get(name) ?? [];
  }

  text(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  number(name: string, { whole = true, min = -Infinity, max = Infinity } = {}): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = text.trim() === "" ? NaN : Number(text);
    const typed = whole ? Number.isSafeInteger(value) : Number.isFinite(value);
    if (typed && value >= min && value <= max) return value;
    const bounds =
      max < Infinity ? ` from ${min} to ${max}` : min > -Infinity ? ` of at least ${min}` : "";
    throw usageError(
      `--${name} takes a ${whole ? "whole " : ""}number${bounds}, not ${quote(text)}.`,
    );
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    if (text === undefined || choices.includes(text as Choice)) return text as Choice | undefined;
    throw usageError(`--${name} takes one of ${choices.join(", ")}, not ${quote(text)}.`);
  }

  /** The `NAME=VALUE` pairs of a repeated flag. The value follows the last `=`. */
  pairs(name: string, form: string): Record<string, string> {
    const entries = this.all(name).map((pair) => {
      const at = pair.lastIndexOf("=");
      if (at < 1) throw usageError(`--${name} takes ${form}, not ${quote(pair)}.`);
      return [pair.slice(0, at).replace(/\\([=|<>!\\])/g, "$1"), pair.slice(at + 1)];
    });
    return Object.fromEntries(entries);
  }
}
