import {
  checkOptionNames,
  createRandom,
  createTask,
  quote,
  type Random,
  readSettings,
  type SettingRule,
  type Task,
  type TaskOptions,
  TractaError,
  warnOnConsole,
} from "@tracta/core";
import type { Table } from "@tracta/data";

/** A table, or an object for each row. */
export type Rows = Table<unknown> | readonly object[];

/** Something that the user should know, though the work goes on. */
export interface Warning {
  /** Codes are stable; messages are not. */
  readonly code:
    | "dropped-rows"
    | "empty-cells"
    | "left-out"
    | "not-converged"
    | "separable"
    | "small-class"
    | "unseen-label"
    | (string & {});
  readonly message: string;
}

export interface CommonOptions extends TaskOptions {
  /** Columns that are not features. */
  readonly ignore?: readonly string[];
  /** The default is 0. */
  readonly seed?: number;
  /** By default warnings go to `console.warn`. */
  readonly onWarning?: (warning: Warning) => void;
}

export type Warn = (code: Warning["code"], message: string) => void;

export interface Work {
  readonly task: Task;
  readonly random: Random;
  readonly warn: Warn;
}

/** A column's name, which must be given; what the caller checks; a choice; or a setting, of which `list` admits several. */
export type Rule =
  "column" | "any" | readonly string[] | (Bare<SettingRule> & { readonly list?: true });
type Bare<Each> = Each extends unknown ? Omit<Each, "description"> : never;

export const invalidData = (message: string): TractaError =>
  new TractaError("invalid-data", message);
export const invalidOption = (message: string): TractaError =>
  new TractaError("invalid-option", message);

function check(owner: string, name: string, rule: Rule, value: unknown): void {
  const option = `The option ${quote(name)} of ${owner}`;
  if (rule === "column" && typeof value !== "string")
    throw invalidOption(`${option} must name a column.`);
  if (rule === "column" || rule === "any" || value === undefined) return;
  const own = "type" in rule ? rule : { type: "string" as const, choices: rule };
  const values: unknown[] =
    "list" in own && Array.isArray(value) && value.length > 0 ? value : [value];
  for (const each of values) {
    const read = readSettings(owner, { [name]: { ...own, description: "" } }, { [name]: each })[
      name
    ];
    if (read !== each)
      throw invalidOption(`${option} is the text ${quote(String(each))}. Give it without quotes.`);
  }
}

/** Checks the options of a call, and starts its bookkeeping. */
export function startWork(
  owner: string,
  options: CommonOptions,
  rules: Readonly<Record<string, Rule>>,
): Work {
  checkOptionNames(owner, options, [
    ...Object.keys(rules),
    "ignore",
    "seed",
    "onWarning",
    "onProgress",
    "signal",
  ]);
  for (const [name, rule] of Object.entries(rules))
    check(owner, name, rule, (options as Record<string, unknown>)[name]);
  if (!Array.isArray(options.ignore ?? []))
    throw invalidOption(`The option "ignore" of ${owner} must be a list of columns.`);
  const tell = options.onWarning ?? warnOnConsole;
  return {
    warn: (code, message) => tell({ code, message }),
    random: createRandom(options.seed),
    task: createTask(options),
  };
}
