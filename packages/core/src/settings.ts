import { quote, quoteList, TractaError } from "./errors.js";

/** What one setting of a plugin accepts. A setting that is left out is the plugin's to choose. */
export type SettingRule = { readonly description: string } & (
  | { readonly type: "integer" | "number"; readonly min?: number; readonly max?: number }
  | { readonly type: "boolean" }
  | { readonly type: "string"; readonly choices?: readonly string[] }
);

/** A plugin's settings, by name. */
export type SettingRules = Readonly<Record<string, SettingRule>>;

type ValueOf<Type> = Type extends "boolean" ? boolean : Type extends "string" ? string : number;

/** The values that a set of rules admits. */
export type Settings<Rules extends SettingRules = SettingRules> = {
  readonly [Name in keyof Rules]?: ValueOf<Rules[Name]["type"]>;
};

function convert(rule: SettingRule, value: unknown): number | boolean | string | undefined {
  if (rule.type === "boolean") {
    return String(value) === "true" ? true : String(value) === "false" ? false : undefined;
  }
  if (rule.type === "string") {
    return typeof value === "string" && (rule.choices?.includes(value) ?? true) ? value : undefined;
  }
  const number = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  if (typeof number !== "number" || !Number.isFinite(number)) return undefined;
  if (rule.type === "integer" && !Number.isInteger(number)) return undefined;
  return number >= (rule.min ?? -Infinity) && number <= (rule.max ?? Infinity) ? number : undefined;
}

function expectation(rule: SettingRule): string {
  if (rule.type === "boolean") return "true or false";
  if (rule.type === "string") return rule.choices ? `one of ${quoteList(rule.choices)}` : "text";
  const noun = rule.type === "integer" ? "a whole number" : "a number";
  if (rule.min === undefined) return rule.max === undefined ? noun : `${noun} up to ${rule.max}`;
  return rule.max === undefined
    ? `${noun} of at least ${rule.min}`
    : `${noun} from ${rule.min} to ${rule.max}`;
}

/**
 * Refuses an options object with a key outside `known`, as a misspelt option would otherwise be
 * ignored in silence.
 *
 * @param owner - Who takes the options, as it should read in a message, such as `fit`.
 */
export function checkOptionNames(owner: string, options: object, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) {
    throw new TractaError("invalid-option", `The options of ${owner} must be an object.`);
  }
  for (const name of Object.keys(options)) {
    if (!known.includes(name)) {
      throw new TractaError(
        "invalid-option",
        `${quote(name)} is not an option of ${owner}. It takes ${quoteList(known)}.`,
      );
    }
  }
}

/** Checks values against their rules. Text, as from a command line, is converted. */
export function readSettings<Rules extends SettingRules>(
  owner: string,
  rules: Rules,
  values: Readonly<Record<string, unknown>> = {},
): Settings<Rules> {
  checkOptionNames(owner, values, Object.keys(rules));
  const settings: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined) continue;
    settings[name] = convert(rules[name], value);
    if (settings[name] === undefined) {
      throw new TractaError(
        "invalid-option",
        `The option ${quote(name)} of ${owner} must be ${expectation(rules[name])}, not ${quote(String(value))}.`,
      );
    }
  }
  return settings as Settings<Rules>;
}
