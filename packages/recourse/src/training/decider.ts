/** Settles what decides: the user's classifier or a new one, and its threshold. */
import { invalidOption } from "@tracta/core";
import { type Classifier, type Scorer, scorerOf } from "../classifier/contract.js";
import {
  classifierSizes,
  createEncoder,
  findScales,
  openClassifier,
  type Scales,
} from "../classifier/default-classifier.js";
import { chooseThreshold, marginFor, youdenThreshold } from "../classifier/threshold.js";
import type { Arrays } from "../generator/perceptron.js";
import type { Cases } from "./cases.js";
import { type Run, splitRows, trainNetwork } from "./networks.js";
import type { FitSettings } from "./options.js";
import { type SoftClassifier, softModel, softNetwork } from "./soft-classifier.js";

export interface Decider {
  readonly scorer: Scorer;
  readonly threshold: number;
  /** The one that allows for its error. */
  readonly margin: number;
  /** Of the default classifier. */
  readonly trained?: {
    readonly scales: Scales;
    readonly arrays: Arrays;
    readonly accuracy: number;
  };
  /** Gives nothing if the classifier has no gradients. */
  soften(samples: readonly Float64Array[]): Promise<SoftClassifier | undefined>;
}

export async function settleDecider(
  { features, rows, wanted }: Cases,
  classifier: Classifier | undefined,
  threshold: FitSettings["threshold"],
  run: Run,
): Promise<Decider> {
  const schema = features.map((feature) => feature.schema);
  const split = splitRows(rows.length, run.random);
  const held = Array.from(split.held, (at) => rows[at]);
  const outcomes = wanted ? Array.from(split.held, (at) => wanted[at]) : [];
  if (classifier !== undefined) {
    const scorer = scorerOf(classifier);
    if (threshold === "youden" && !wanted)
      throw invalidOption('The threshold "youden" needs a "target". Give one, or a number.');
    const scores = await scorer(held, schema);
    const chosen = threshold === "youden" ? youdenThreshold(scores, outcomes) : (threshold ?? 0.5);
    return {
      scorer,
      threshold: chosen,
      // Without outcomes that it could have been learned from, it is the rule itself.
      margin: wanted ? marginFor("network", features, rows.length, scores, chosen) : 0,
      soften: async (samples) =>
        typeof classifier === "function" ? undefined : softModel(features, classifier, samples),
    };
  }
  const scales = findScales(features, rows);
  const { width, encode } = createEncoder(features, scales);
  const name = "classifier";
  const sizes = classifierSizes(width);
  const arrays = await trainNetwork(
    name,
    sizes,
    { encode, rows, targets: wanted?.map(Number) ?? [], ...split },
    run,
  );
  const scorer = openClassifier(features, scales, arrays);
  const scores = await scorer(held, schema);
  const chosen =
    threshold === "youden"
      ? youdenThreshold(scores, outcomes)
      : (threshold ?? chooseThreshold(scores, outcomes));
  const accuracy =
    outcomes.filter((outcome, at) => scores[at] >= chosen === outcome).length / held.length;
  const margin = marginFor("network", features, split.trained.length, scores, chosen);
  return {
    scorer,
    threshold: chosen,
    margin,
    trained: { scales, arrays, accuracy },
    soften: async () => softNetwork(features, encode, { name, sizes, arrays }),
  };
}
