import {
  defineExtensionPoint,
  type ExtensionPoint,
  type Model,
  type Registry,
  type SettingRules,
  type Settings,
  type WorkOptions,
} from "@tracta/core";
import type { Table } from "./table.js";

/** Things that are no rows, such as images. */
export interface Collection<Items = unknown> {
  /** What they are, in the plural. */
  readonly of: string;
  /** In the form that a model's `predict` or `encode` takes. */
  readonly items: Items;
  /** A row for each, with its name and any label. */
  readonly table: Table;
}

export interface ModelRequest<Rules extends SettingRules = SettingRules> extends WorkOptions {
  /** A column of the table. */
  readonly target?: string;
  /** Already checked against the learner's rules. */
  readonly settings: Settings<Rules>;
  /** What the table's rows stand for, if the data is not the table itself. */
  readonly collection?: Collection;
  readonly registry: Registry;
  readonly backend?: string;
}

/**
 * Fits a model that is not a circuit over the table, for `tracta fit --learner NAME`. The commands
 * `predict`, `impute` and `sample` then take the model, as far as it lists those verbs.
 */
export interface ModelLearner<Rules extends SettingRules = SettingRules> {
  readonly settings?: Rules;
  /** Whether it takes a column to predict. By default it takes none. */
  readonly target?: "required" | "optional";
  /** The settings that name further columns to predict. They may lie in a file of labels, as the target may. */
  readonly outcomes?: readonly string[];
  /** `rows`, and the `of` of each collection that it takes. The default is only `rows`. */
  readonly takes?: readonly string[];
  fit(table: Table, request: ModelRequest<Rules>): Promise<Model>;
}

export const ModelLearner: ExtensionPoint<ModelLearner> =
  /* @__PURE__ */ defineExtensionPoint("model-learner");
