import {
  defineExtensionPoint,
  type ExtensionPoint,
  type Random,
  type SettingRules,
  type Settings,
} from "@tracta/core";

/** One row's cells in the columns of a mode. Dates count days. */
export type Level = readonly (string | number | null)[];

/** A sparse vector. */
export interface Features {
  readonly indices: ArrayLike<number>;
  readonly values: ArrayLike<number>;
  /** The squared length of what training never saw, such as a new id. It widens the intervals. */
  readonly unseen?: number;
}

export interface FeatureContext<Rules extends SettingRules = SettingRules> {
  readonly settings: Settings<Rules>;
  /** The mode's kernel between a level and each of some others, which must hold numbers. */
  covariances(others: readonly Level[]): (level: Level) => Float64Array;
  /** That kernel's numbers, by column, if it is a product of squared exponentials. */
  readonly smoothness?: { readonly variance: number; readonly lengths: readonly number[] };
}

/** Turns the levels of a mode into vectors, whose dot products are a kernel. */
export interface FeatureMap<Rules extends SettingRules = SettingRules, State = unknown> {
  readonly settings?: Rules;
  /** From the distinct levels of training. What it returns is saved as JSON. */
  learn(levels: readonly Level[], context: FeatureContext<Rules>, random: Random): State;
  open(
    state: State,
    context: FeatureContext<Rules>,
  ): { readonly size: number; features(level: Level): Features };
}

export const FeatureMap: ExtensionPoint<FeatureMap> = defineExtensionPoint("feature-map");
