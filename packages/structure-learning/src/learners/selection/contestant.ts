import type { Learner } from "@tracta/circuits";
import type { SettingRules, Task } from "@tracta/core";
import type { Ensemble } from "./ensemble.js";
import type { Probe } from "./probe.js";
import type { Study } from "./study.js";

/** The judge of a contest, and the loss of the best model so far. */
export interface Standing {
  readonly probe: Probe;
  readonly loss: number;
}

/** A learner's part in the contest on one table. */
export interface Entry {
  /** A column that is likely to be asked for, and so should count for more. */
  readonly favoured?: number;
  /**
   * Trains members for every fold, or gives up.
   *
   * @param standing - Absent for the first entry, which must not give up.
   */
  train(task: Task, standing?: Standing): Promise<Ensemble | undefined>;
}

/** A learner that can work on the folds of a contest, so that no row is held out twice. */
export interface Contestant<Rules extends SettingRules = SettingRules> extends Learner<Rules> {
  /** Gives nothing if the learner does not suit the table. */
  enter(study: Study, task: Task): Promise<Entry | undefined>;
}

export const isContestant = (learner: Learner): learner is Contestant =>
  typeof (learner as Partial<Contestant>).enter === "function";
