import {
  invalidOption,
  is,
  limitExceeded,
  type Plugin,
  type Registry,
  readSettings,
  type SettingRules,
  type Settings,
  type TaskOptions,
} from "@tracta/core";
import type { SavedWeights, Schedule, WeightsSource } from "@tracta/neural";

/** What every fitting function takes. */
export interface FitOptions extends TaskOptions {
  readonly seed?: number;
  readonly steps?: number;
  /** Ends the training early. */
  readonly minutes?: number;
  /** Rows in a step, or tasks. */
  readonly batchSize?: number;
  /** A constant, or a function of the step. By default it starts at a value that suits the model, and falls. */
  readonly rate?: Schedule;
  /** `sign` moves each weight by the rate. The default is `adam`. */
  readonly optimizer?: "adam" | "adamax" | "sgd" | "sign";
  /** The steps between validations and checkpoints. */
  readonly checkEvery?: number;
  /** Receives all that is needed to resume, with the same data and options. */
  readonly onCheckpoint?: (checkpoint: SavedWeights) => void | Promise<void>;
  readonly resume?: WeightsSource;
  /** Hears each of the model's `notices` before training. By default, `console.warn` does. */
  readonly onWarning?: (warning: { readonly code: string; readonly message: string }) => void;
}

/** For an answer that takes random draws. */
export interface DrawOptions extends TaskOptions {
  readonly seed?: number;
}

export const MOST_UNITS = 8192;
export const UNITS = is.whole(1, MOST_UNITS);

export const FIT_RULES = {
  seed: is.whole(),
  steps: is.whole(1),
  minutes: is.real(0),
  batchSize: is.whole(1, 2 ** 16),
  checkEvery: is.whole(1),
  optimizer: is.oneOf(["adam", "adamax", "sgd", "sign"]),
};
export const FIT_NAMES = [...Object.keys(FIT_RULES), "rate", "onCheckpoint", "resume", "onWarning"];

/** Checks the options that have rules, and passes over the others. */
export function readSome<Rules extends SettingRules>(
  owner: string,
  options: object,
  rules: Rules,
): Settings<Rules> {
  const own = Object.entries(options).filter(([name]) => Object.hasOwn(rules, name));
  return readSettings(owner, rules, Object.fromEntries(own));
}

/** The widths of some layers. */
export function readWidths(name: string, widths: readonly number[]): number[] {
  const fits = (width: number): boolean =>
    Number.isInteger(width) && width > 0 && width <= MOST_UNITS;
  if (Array.isArray(widths) && widths.length <= 32 && widths.every(fits)) return [...widths];
  throw invalidOption(
    `The option "${name}" must list up to 32 widths from 1 to ${MOST_UNITS}, such as [64, 64].`,
  );
}

/** A count of things to return, each of `width` numbers. */
export function readCount(count: number, width: number): number {
  if (!Number.isInteger(count) || count < 1)
    throw invalidOption(`The count must be a whole number of at least 1, not ${count}.`);
  if (count * width <= 2 ** 27) return count;
  throw limitExceeded(
    `That makes ${count * width} numbers, and the limit is ${2 ** 27}. Ask in parts, with different seeds.`,
  );
}

export interface RegistryOptions {
  readonly plugins?: readonly Plugin[];
  /** In place of the built-in plugins and `plugins`. */
  readonly registry?: Registry;
}
