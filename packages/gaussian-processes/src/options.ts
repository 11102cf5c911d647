/** What all the learning functions here take, and how they check it. */
import { is, type Registry, type TaskOptions, warnOnConsole } from "@tracta/core";

export interface Warning {
  readonly code:
    | "collapsed"
    | "dropped-rows"
    | "left-out"
    | "not-converged"
    | "not-mixed"
    | "outlier"
    | "uneven";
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

export const warnerOf = ({ onWarning }: LearningOptions): ((warning: Warning) => void) =>
  onWarning ?? warnOnConsole;

export const POSITIVE = is.real(1e-12);
export const LEVEL = is.real(0.001, 0.999999);

export const LEARNING_OPTIONS = [
  "registry",
  "backend",
  "seed",
  "onWarning",
  "onProgress",
  "signal",
];
