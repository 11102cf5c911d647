import {
  checkOptionNames,
  createRegistry,
  loadModel,
  quote,
  type Registry,
  TractaError,
} from "@tracta/core";
import type { Classifier } from "../classifier/contract.js";
import { recourse } from "../plugin.js";
import type { AnyRow } from "../space/rows.js";
import type { Adviser } from "./model.js";
import type { RecourseModel } from "./types.js";

export interface LoadRecourseOptions<Row = AnyRow> {
  /** A model that was trained for your own classifier needs it again. It may be a newer one. */
  readonly classifier?: Classifier<Row>;
  /** Where methods come from. It must hold `recourse()`, which is the default. */
  readonly registry?: Registry;
}

/** Opens a saved model, from its bytes, a path or, in a browser, a URL. */
export async function loadRecourse<Row = AnyRow>(
  source: string | URL | Uint8Array | ArrayBuffer,
  options: LoadRecourseOptions<Row> = {},
): Promise<RecourseModel<Row>> {
  checkOptionNames("loadRecourse", options, ["classifier", "registry"]);
  const { classifier, registry = createRegistry([recourse()]) } = options as LoadRecourseOptions;
  const model = await loadModel(source, { registry });
  if (model.kind !== "recourse") {
    throw new TractaError(
      "invalid-model",
      `This is a model of kind ${quote(model.kind)}, not one for recourse. Train one for recourse and save it.`,
    );
  }
  return (
    classifier === undefined ? model : (model as Adviser).withClassifier(classifier)
  ) as RecourseModel<Row>;
}
