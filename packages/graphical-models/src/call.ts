/** What the functions on undirected models share: their common options, and how they refuse. */
import {
  checkOptionNames,
  createRandom,
  createRegistry,
  createTask,
  loadModel,
  quote,
  type Random,
  readSettings,
  type SettingRule,
  type Task,
  type TaskOptions,
  TractaError,
  warnOnConsole,
} from "@tracta/core";
import type { WarningOptions } from "@tracta/tabular";
import { graphicalModels } from "./plugin.js";

export interface WorkOptions extends TaskOptions, WarningOptions {
  /** The default is 0. */
  readonly seed?: number;
}

export type Warn = (code: string, message: string) => void;

export interface Call {
  readonly task: Task;
  readonly random: Random;
  readonly warn: Warn;
}

export const whole = (min: number, max?: number): SettingRule => ({
  type: "integer",
  min,
  max,
  description: "",
});
export const real = (min: number, max?: number): SettingRule => ({
  type: "number",
  min,
  max,
  description: "",
});
export const oneOf = (...choices: string[]): SettingRule => ({
  type: "string",
  choices,
  description: "",
});
export const SWITCH: SettingRule = { type: "boolean", description: "" };
export const TEXT: SettingRule = { type: "string", description: "" };

export const badOption = (message: string): TractaError =>
  new TractaError("invalid-option", message);
export const badData = (message: string): TractaError => new TractaError("invalid-data", message);

/** Checks a call's options. Those whose rule is `null` are the caller's to check. */
export function begin(
  owner: string,
  options: WorkOptions,
  rules: Readonly<Record<string, SettingRule | null>>,
): Call {
  checkOptionNames(owner, options, [
    ...Object.keys(rules),
    "seed",
    "onProgress",
    "onWarning",
    "signal",
  ]);
  for (const [name, value] of Object.entries(options)) {
    const rule = rules[name];
    if (rule && readSettings(owner, { [name]: rule }, { [name]: value })[name] !== value)
      throw badOption(
        `The option ${quote(name)} of ${owner} must be a ${rule.type === "boolean" ? "boolean" : "number"}, not text.`,
      );
  }
  const { onWarning = warnOnConsole } = options;
  return {
    task: createTask(options),
    random: createRandom(options.seed),
    warn: (code, message) => onWarning({ code, message }),
  };
}

/** Opens a model file that must be of one of this package's kinds. */
export async function loadKind<Model>(
  source: string | URL | Uint8Array | ArrayBuffer,
  kind: string,
): Promise<Model> {
  const model = await loadModel(source, { registry: createRegistry([graphicalModels()]) });
  if (model.kind === kind) return model as Model;
  throw new TractaError(
    "invalid-model",
    `The file holds a model of kind ${quote(model.kind)}, not ${quote(kind)}. Open it with that kind's function.`,
  );
}

/** An array of a model file, which must hold so many finite numbers. */
export function storedNumbers(array: unknown, length: number): Float64Array {
  if (array instanceof Float64Array && array.length === length && array.every(Number.isFinite))
    return array;
  throw new Error("its arrays do not fit its header");
}

/** A list in a model file, which must hold distinct names. */
export function storedNames(names: unknown): string[] {
  if (
    Array.isArray(names) &&
    names.every((name) => typeof name === "string") &&
    new Set(names).size === names.length
  )
    return names;
  throw new Error("its names are not distinct texts");
}

export function checkDraws(count: number, columns: number): void {
  if (!(Number.isInteger(count) && count >= 0))
    throw badOption(
      `The number of rows to draw must be a whole number, not ${quote(String(count))}.`,
    );
  if (count * columns > 2 ** 27)
    throw new TractaError(
      "limit-exceeded",
      `${count} rows of ${columns} columns are more than 134 million cells. Draw fewer at a time.`,
    );
}
