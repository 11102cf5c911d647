import { checkOptionNames, readSettings, type SettingRules, type Settings } from "@tracta/core";

export const whole = (min: number, max = 2 ** 30, description = "") =>
  ({ type: "integer", min, max, description }) as const;
export const amount = (min: number, max?: number, description = "") =>
  ({ type: "number", min, max, description }) as const;
export const flag = (description = "") => ({ type: "boolean", description }) as const;
export const oneOf = (choices: readonly string[], description = "") =>
  ({ type: "string", choices, description }) as const;

export const SEED = { type: "integer", description: "" } as const;
export const TASK = ["onProgress", "signal"];

/** Checks the options that have rules, and lets the `others` pass. */
export function readOptions<Rules extends SettingRules>(
  owner: string,
  rules: Rules,
  options: object,
  others: readonly string[] = [],
): Settings<Rules> {
  checkOptionNames(owner, options, [...Object.keys(rules), ...others]);
  const ruled = Object.entries(options).filter(([name]) => Object.hasOwn(rules, name));
  return readSettings(owner, rules, Object.fromEntries(ruled));
}
