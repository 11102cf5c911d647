/** How a function checks its options, and starts the bookkeeping of long work. */
import { invalidOption, quote } from "./errors.js";
import { createTask, type Task, type TaskOptions } from "./progress.js";
import { createRandom, type Random } from "./random.js";
import { checkOptionNames, readSettings, type SettingRule, type Settings } from "./settings.js";
import { warnOnConsole } from "./warnings.js";

/** Builders of the rules of options and settings. A plugin's setting needs a description. */
export const is = {
  whole: (min?: number, max?: number, description = "") =>
    ({ type: "integer", min, max, description }) as const,
  real: (min?: number, max?: number, description = "") =>
    ({ type: "number", min, max, description }) as const,
  oneOf: (choices: readonly string[], description = "") =>
    ({ type: "string", choices, description }) as const,
  flag: (description = "") => ({ type: "boolean", description }) as const,
  text: (description = "") => ({ type: "string", description }) as const,
};

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** By the option's name. With `list`, it takes one value or several. */
export type OptionRules = Readonly<
  Record<string, SettingRule & { readonly required?: boolean; readonly list?: boolean }>
>;

/**
 * Checks a call's options, and returns those that have a rule. Any call may be given `onProgress`
 * and `signal`. Unlike a setting, an option is not converted from text.
 *
 * @param others - The names of the options that the caller checks itself.
 * @example
 * ```ts
 * const { steps = 100 } = readOptions("train", options, { steps: is.whole(1) }, ["data"]);
 * ```
 */
export function readOptions<Rules extends OptionRules>(
  owner: string,
  options: object,
  rules: Rules,
  others: readonly string[] = [],
): Settings<Rules> {
  const known = new Set([...Object.keys(rules), ...others, "onProgress", "signal"]);
  checkOptionNames(owner, options, [...known]);
  const read: Record<string, unknown> = {};
  for (const [name, rule] of Object.entries(rules)) {
    const value = (options as Record<string, unknown>)[name];
    const subject = `The option ${quote(name)} of ${owner}`;
    if (value === undefined && rule.required) throw invalidOption(`${subject} must be given.`);
    if (value === undefined) continue;
    const several = rule.list && Array.isArray(value) && value.length > 0;
    for (const each of several ? value : [value]) {
      if (readSettings(owner, { [name]: rule }, { [name]: each })[name] !== each)
        throw invalidOption(
          `${subject} is the text ${quote(String(each))}. Give it without quotes.`,
        );
    }
    read[name] = value;
  }
  return read as Settings<Rules>;
}

/** The options of work that draws random numbers, and may have something to tell. */
export interface WorkOptions extends TaskOptions {
  /** The default is 0. */
  readonly seed?: number;
  /** Receives each warning. By default they go to `console.warn`. Codes are stable; messages are not. */
  readonly onWarning?: (warning: { readonly code: string; readonly message: string }) => void;
}

export type Warn = (code: string, message: string) => void;

/** The working side of {@link WorkOptions}. */
export interface Work {
  readonly task: Task;
  readonly random: Random;
  readonly warn: Warn;
}

/** Checks a call's options as {@link readOptions} does, and starts its work. */
export function startWork(
  owner: string,
  options: WorkOptions,
  rules: OptionRules = {},
  others: readonly string[] = [],
): Work {
  readOptions(owner, options, rules, [...others, "seed", "onWarning"]);
  const { onWarning = warnOnConsole } = options;
  return {
    task: createTask(options),
    random: createRandom(options.seed),
    warn: (code, message) => onWarning({ code, message }),
  };
}
