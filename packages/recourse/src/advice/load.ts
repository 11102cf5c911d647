import {
  checkOptionNames,
  createRegistry,
  loadKind,
  type ModelSource,
  type Registry,
} from "@tracta/core";
import type { AnyRow } from "@tracta/data";
import type { Classifier } from "../classifier/contract.js";
import { recourse } from "../plugin.js";
import { type Adviser, recourseKind } from "./model.js";
import type { RecourseModel } from "./types.js";

export interface LoadRecourseOptions<Row = AnyRow> {
  /** A model that was trained for your own classifier needs it again. It may be a newer one. */
  readonly classifier?: Classifier<Row>;
  /** Where methods come from. It must hold `recourse()`, which is the default. */
  readonly registry?: Registry;
}

/** Opens a saved model, from its bytes, a path or, in a browser, a URL. */
export async function loadRecourse<Row = AnyRow>(
  source: ModelSource,
  options: LoadRecourseOptions<Row> = {},
): Promise<RecourseModel<Row>> {
  checkOptionNames("loadRecourse", options, ["classifier", "registry"]);
  const { classifier, registry = createRegistry([recourse()]) } = options as LoadRecourseOptions;
  const model = await loadKind(source, "recourse", recourseKind, { registry });
  return (
    classifier === undefined ? model : (model as Adviser).withClassifier(classifier)
  ) as RecourseModel<Row>;
}
