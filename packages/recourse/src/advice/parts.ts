/** Opens what a model's contents refer to. The code of tables loads only if they have facts or a fitted model. */
import { invalidOption, type Registry } from "@tracta/core";
import type { Decision, Scorer } from "../classifier/contract.js";
import { openClassifier } from "../classifier/default-classifier.js";
import { bindFacts, type Facts } from "../rules/facts.js";
import type { Contents } from "./contents.js";

export interface Parts {
  readonly decision: Decision;
  /** Whether the classifier is the model's own, which knows only the training rows. */
  readonly isLearned: boolean;
  readonly facts?: Facts;
}

const noClassifier: Scorer = () => {
  throw invalidOption(
    "This model was trained for a classifier of your own, which a file cannot hold. Open it with loadRecourse(file, { classifier }).",
  );
};

async function openDecision(contents: Contents, registry: Registry): Promise<Decision | undefined> {
  const { features, scales, weights, model, summary, byLabel = false } = contents;
  if (scales) return { score: openClassifier(features, scales, weights) };
  if (!model || !summary.target) return undefined;
  const { decisionOf, openTableModel } = await import("../classifier/table-model.js");
  return decisionOf(await openTableModel(model, registry), summary.target, byLabel);
}

export async function openParts(contents: Contents, registry: Registry): Promise<Parts> {
  const { facts, features, summary } = contents;
  const decision = await openDecision(contents, registry);
  return {
    decision: decision ?? { score: noClassifier },
    isLearned: decision !== undefined,
    facts: facts && (await bindFacts(facts, features, summary.target, registry)),
  };
}
