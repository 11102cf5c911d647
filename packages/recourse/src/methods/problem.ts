import type { SoftCircuit } from "../circuits/soft-circuit.js";
import { statesOf } from "../generator/inputs.js";
import type { Domain } from "../rules/domain.js";
import type { Joint } from "../rules/joint.js";
import { distance, type Feature, offsetsOf } from "../space/features.js";
import { roundValues } from "../space/round-values.js";
import type { Candidate, RecourseProblem } from "./contract.js";

/** What the problems of one call have in common. */
export interface Setting
  extends Pick<RecourseProblem, "columns" | "needed" | "slack" | "examples" | "task"> {
  /** Of whole rows. */
  score(rows: readonly Float64Array[]): Promise<Float64Array>;
  readonly circuit: SoftCircuit;
  readonly joint: Joint;
}

/** The distance that one nat of plausibility is worth. */
const DISTANCE_PER_NAT = 1.5;
/** Certainty counts as so many log-odds. */
const MOST_LOG_ODDS = 20;

const logOdds = (probability: number): number =>
  Math.max(-MOST_LOG_ODDS, Math.min(MOST_LOG_ODDS, Math.log(probability / (1 - probability))));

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

function effortOf(domain: Domain, candidate: Candidate, slack: number): number {
  const { features, limits, row } = domain;
  const outcome = domain.outcome(candidate) ?? candidate;
  let total = 0;
  for (let at = 0; at < row.length; at++) {
    const fee = Object.is(candidate[at], row[at]) ? 0 : DISTANCE_PER_NAT * slack;
    const { price = 1 } = limits.columns[at];
    total += price * (fee + distance(features[at], row[at], outcome[at]));
  }
  return total;
}

export const logLikelihoodOf = (
  domain: Domain,
  { circuit }: Setting,
  candidate: Candidate,
): number =>
  circuit.logLikelihood(statesOf(domain.features, domain.outcome(candidate) ?? candidate));

export const costOf = (domain: Domain, setting: Setting, candidate: Candidate): number =>
  effortOf(domain, candidate, setting.slack) -
  DISTANCE_PER_NAT * logLikelihoodOf(domain, setting, candidate);

/**
 * @param logits - The generator's, for this row.
 * @returns Nothing if the row cannot keep the rules, whatever the classifier says.
 */
export function createProblem(
  domain: Domain,
  logits: ArrayLike<number> | undefined,
  setting: Setting,
): RecourseProblem | undefined {
  const { features, row, choices, usualChoices, limits } = domain;
  const { columns, needed, slack, examples, task, joint, score } = setting;
  const start = domain.leastChanged();
  if (!start) return undefined;

  /** @param measure - Of a candidate's score and of its excess over the rules, which a broken fact makes infinite. */
  async function judge(
    candidates: readonly Candidate[],
    measure: (score: number, excess: number) => number,
  ): Promise<Float64Array> {
    await task.pause();
    const outcomes = candidates
      .map((candidate) => domain.outcome(candidate))
      .map((outcome) => (outcome && !domain.brokenLink(outcome) ? outcome : undefined));
    const possible = outcomes.filter((outcome) => outcome !== undefined);
    const scores = possible.length > 0 ? await score(possible) : [];
    let next = 0;
    return Float64Array.from(outcomes, (outcome) =>
      outcome ? measure(scores[next++], domain.excess(outcome)) : measure(0, Infinity),
    );
  }
  const shortfall = (own: number): number =>
    own >= needed ? 0 : Math.max(Number.EPSILON, logOdds(needed) - logOdds(own));

  function propose(): Candidate | undefined {
    const decoded = logits && decodeRow(domain, joint, logits);
    return decoded && (domain.addCauses(decoded.slice()) ?? domain.dropEffects(decoded));
  }
  return {
    columns,
    needed,
    slack,
    examples,
    task,
    row,
    start,
    choices,
    usualChoices,
    follows: limits.columns.map(({ follows }) => follows),
    maxChanges: limits.maxChanges,
    propose: () => propose() ?? start.slice(),
    score: (candidates) => judge(candidates, (own, excess) => (excess > 0 ? 0 : own)),
    gaps: (candidates) => judge(candidates, (own, excess) => excess + shortfall(own)),
    logLikelihood: (candidate) => logLikelihoodOf(domain, setting, candidate),
    distance: (candidate) => distanceBetween(features, row, domain.outcome(candidate) ?? candidate),
    effort: (candidate) => effortOf(domain, candidate, slack),
    cost: (candidate) => costOf(domain, setting, candidate),
    roundValues: (column, value) => roundValues(features[column], row[column], value),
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
