import {
  invalidOption,
  is,
  type OptionRules,
  startWork,
  type Work,
  type WorkOptions,
} from "@tracta/core";

/** Something that the user should know, though the work goes on. */
export type Warning = Parameters<NonNullable<WorkOptions["onWarning"]>>[0];

export interface CommonOptions extends WorkOptions {
  /** Columns that are not features. */
  readonly ignore?: readonly string[];
}

/** The name of a column, which must be given. */
export const COLUMN = { ...is.text(), required: true };

/** Starts work on a table, of which `ignore` may leave columns out. */
export function startTableWork(
  owner: string,
  options: CommonOptions,
  rules: OptionRules,
  others: readonly string[] = [],
): Work {
  const work = startWork(owner, options, rules, [...others, "ignore"]);
  if (Array.isArray(options.ignore ?? [])) return work;
  throw invalidOption(`The option "ignore" of ${owner} must be a list of columns.`);
}

export const areTexts = (list: unknown): list is string[] =>
  Array.isArray(list) && list.every((entry) => typeof entry === "string");
