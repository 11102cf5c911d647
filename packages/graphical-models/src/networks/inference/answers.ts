import type { TaskOptions } from "@tracta/core";
import type { AnyStates } from "../model/network.js";
import type { StateConditions } from "./conditions.js";
import type { Provenance } from "./engine.js";

export interface NetworkQueryOptions<States = AnyStates> extends TaskOptions {
  /** What is known. */
  readonly given?: StateConditions<States>;
  /** What is set by intervention, and so says nothing of its causes. */
  readonly do?: Readonly<Partial<States>>;
  /** Starts the random numbers of whatever draws. The default is 0. */
  readonly seed?: number;
}

/** What comes with every answer. An approximate one has a `diagnostic`. */
export interface Answer extends Provenance {
  readonly exact: boolean;
}

/** The probability of each state of each variable. */
export type Marginals<States = AnyStates> = {
  readonly [Name in keyof States]: Readonly<Record<States[Name] & string, number>>;
};
