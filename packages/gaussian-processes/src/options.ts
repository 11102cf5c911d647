/** What all the learning functions here take, and how they check it. */
import {
  checkOptionNames,
  createRegistry,
  type Registry,
  readSettings,
  type SettingRules,
  type Settings,
  type TaskOptions,
  warnOnConsole,
} from "@tracta/core";
import { gaussianProcesses } from "./plugin.js";

export interface Warning {
  readonly code: "collapsed" | "dropped-rows" | "left-out" | "not-converged" | "not-mixed";
  readonly message: string;
  readonly column?: string;
}

export interface RunOptions {
  /** Where base kernels and feature maps come from. By default, this package's own. */
  readonly registry?: Registry;
  /** `auto` (the default), `native` or `wasm`. */
  readonly backend?: string;
}

export interface LearningOptions extends RunOptions, TaskOptions {
  readonly seed?: number;
  /** Receives each warning. By default they go to `console.warn`. */
  readonly onWarning?: (warning: Warning) => void;
}

export const registryOf = ({ registry }: RunOptions): Registry =>
  registry ?? createRegistry([gaussianProcesses()]);

export const warnerOf = ({ onWarning }: LearningOptions): ((warning: Warning) => void) =>
  onWarning ?? warnOnConsole;

export const whole = (min: number, max = 1e9) =>
  ({ type: "integer", min, max, description: "" }) as const;
export const oneOf = (...choices: string[]) =>
  ({ type: "string", choices, description: "" }) as const;
export const POSITIVE = { type: "number", min: 1e-12, description: "" } as const;
export const FLAG = { type: "boolean", description: "" } as const;
export const LEVEL = { type: "number", min: 0.001, max: 0.999999, description: "" } as const;

/** Checks the options that have a rule, and the names of the others. */
export function checkOptions<Rules extends SettingRules>(
  owner: string,
  options: object,
  rules: Rules,
  others: readonly string[] = [],
): Settings<Rules> {
  checkOptionNames(owner, options ?? {}, [...Object.keys(rules), ...others]);
  return readSettings(
    owner,
    rules,
    Object.fromEntries(
      Object.entries(options ?? {}).filter(([name]) => Object.hasOwn(rules, name)),
    ),
  );
}

export const LEARNING_OPTIONS = [
  "registry",
  "backend",
  "seed",
  "onWarning",
  "onProgress",
  "signal",
];
