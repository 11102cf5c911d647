import type { SoftCircuit } from "../circuits/soft-circuit.js";
import { statesOf } from "../generator/inputs.js";
import type { Domain } from "../rules/domain.js";
import type { Joint } from "../rules/joint.js";
import { distance, type Feature, offsetsOf } from "../space/features.js";
import type { Candidate, RecourseProblem } from "./contract.js";

/** What the problems of one call have in common. */
export interface Setting
  extends Pick<RecourseProblem, "columns" | "needed" | "slack" | "examples" | "task" | "score"> {
  readonly circuit: SoftCircuit;
  readonly joint: Joint;
}

export const distanceBetween = (
  features: readonly Feature[],
  from: Candidate,
  to: Candidate,
): number =>
  features.reduce((total, feature, at) => total + distance(feature, from[at], to[at]), 0);

/** The most probable row under some logits that keeps the rules, the cap on changes aside. */
export function decodeRow(
  domain: Domain,
  joint: Joint,
  logits: ArrayLike<number>,
): Candidate | undefined {
  const offsets = offsetsOf(domain.features);
  const states = joint.decode(logits, domain.moves);
  return (
    states &&
    domain.row.map((cell, at) => (states[at] < 0 ? cell : domain.byState[offsets[at] + states[at]]))
  );
}

/** Gives nothing if the row cannot keep the rules, whatever the classifier says. */
export function createProblem(
  domain: Domain,
  logits: ArrayLike<number>,
  { circuit, joint, ...shared }: Setting,
): RecourseProblem | undefined {
  const { features, row, choices, usualChoices, limits } = domain;
  const start = domain.leastChanged();
  if (!start) return undefined;
  return {
    ...{ ...shared, row, start, choices, usualChoices, maxChanges: limits.maxChanges },
    propose: () => decodeRow(domain, joint, logits) ?? start.slice(),
    logLikelihood: (candidate) => circuit.logLikelihood(statesOf(features, candidate)),
    distance: (candidate) => distanceBetween(features, row, candidate),
    changed: (candidate) => domain.changed(candidate),
    permits: (candidate) => domain.permits(candidate),
    edit(candidate, column, value, raiseCauses = false) {
      const copy = candidate.slice();
      copy[column] = value;
      const edited = raiseCauses ? domain.addCauses(copy) : domain.dropEffects(copy);
      return edited && domain.isActionable(edited) ? edited : undefined;
    },
  };
}
