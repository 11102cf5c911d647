/** Runs a method on one row, checks what it finds, and looks for plans that differ. */
import { quote, TractaError } from "@tracta/core";
import type { Candidate, RecourseMethod, RecourseProblem } from "../methods/contract.js";
import { costOf, createProblem, logLikelihoodOf, type Setting } from "../methods/problem.js";
import { Domain } from "../rules/domain.js";
import type { Advice, Plan } from "./types.js";
import { describeChanges, notesOn, whyInfeasible, whyNotFound, whyUnfamiliar } from "./wording.js";

export interface Request {
  readonly setting: Setting;
  readonly method: RecourseMethod;
  readonly methodName: string;
  readonly count: number;
  /** Whether the classifier knows no more than the training rows. */
  readonly isLearned: boolean;
  probabilityOf(row: Float64Array): Promise<number>;
  logitsOf(row: Float64Array): ArrayLike<number> | undefined;
}

const TRIES_PER_PLAN = 6;

async function toPlan(domain: Domain, request: Request, candidate: Candidate): Promise<Plan> {
  const { setting } = request;
  const outcome = domain.outcome(candidate) ?? candidate;
  const essential = domain.essential(outcome);
  const own =
    domain.changed(essential).length < domain.changed(candidate).length ? essential : candidate;
  const { changes, consequences, intervals, sentences } = describeChanges(
    domain,
    setting.columns,
    own,
  );
  return {
    changes,
    consequences,
    probability: await request.probabilityOf(outcome),
    logLikelihood: logLikelihoodOf(domain, setting, own),
    cost: costOf(domain, setting, own),
    intervals,
    sentences,
  };
}

/** The domain in which some columns keep their values, unless a fact moves them. */
function without(domain: Domain, kept: readonly number[]): Domain {
  if (kept.length === 0) return domain;
  const { features, limits, row, facts } = domain;
  const columns = limits.columns.map((column, at) =>
    kept.includes(at) && domain.allows(at, row[at]) ? { ...column, follows: true } : column,
  );
  return new Domain(features, { ...limits, columns }, row, facts);
}

async function findAnswer(
  domain: Domain,
  problem: RecourseProblem,
  { method, methodName }: Request,
): Promise<Candidate | undefined> {
  const found = await method.find(problem);
  if (!found) return undefined;
  if (
    !(found instanceof Float64Array) ||
    found.length !== domain.row.length ||
    !domain.isLawful(found)
  ) {
    throw new TractaError(
      "plugin-error",
      `The recourse method ${quote(methodName)} gave an answer that breaks a rule. It must give only what problem.permits.`,
    );
  }
  const [gap] = await problem.gaps([found]);
  return gap === 0 ? found : undefined;
}

/** A further plan does without all the columns of the earlier ones or, failing that, without some. */
async function findPlans(domain: Domain, request: Request): Promise<Plan[]> {
  const { setting, count, logitsOf } = request;
  const logits = logitsOf(domain.row);
  const kinds: number[][] = [];
  const plans: Plan[] = [];
  const queue: number[][] = [[]];
  const tried = new Set<string>();
  while (plans.length < count && tried.size < TRIES_PER_PLAN * count) {
    const kept = queue.shift();
    if (!kept) break;
    const key = String([...new Set(kept)].sort());
    if (tried.has(key)) continue;
    tried.add(key);
    const problem = createProblem(without(domain, kept), logits, setting);
    const found = problem && (await findAnswer(domain, problem, request));
    if (!found) continue;
    const changed = domain.changed(found);
    if (!kinds.some((kind) => kind.every((column) => changed.includes(column)))) {
      kinds.push(changed);
      plans.push(await toPlan(domain, request, found));
      queue.unshift(kinds.flat());
    }
    queue.push(...changed.map((column) => [...kept, column]));
  }
  return plans;
}

/** @param isAccepted - The classifier's decision on the row as it is. */
export async function adviseRow(
  domain: Domain,
  isAccepted: boolean,
  before: number,
  request: Request,
): Promise<Advice> {
  const { setting, isLearned } = request;
  const { row, limits } = domain;
  const common = {
    before,
    alternatives: [],
    held: limits.held,
    notes: notesOn(domain, setting.columns),
  };
  const unchanged = (status: Advice["status"], sentence: string): Advice => ({
    found: status === "accepted",
    status,
    changes: {},
    consequences: {},
    probability: before,
    logLikelihood: logLikelihoodOf(domain, setting, row),
    cost: costOf(domain, setting, row),
    intervals: {},
    sentences: [sentence],
    ...common,
  });
  const problem = createProblem(domain, undefined, setting);
  if (!problem) return unchanged("infeasible", whyInfeasible(domain, setting.columns));
  const doubt = isLearned ? whyUnfamiliar(domain, setting.columns, problem.start) : undefined;
  if (doubt) return unchanged("unfamiliar", doubt);
  if (isAccepted && domain.permits(row)) return unchanged("accepted", "It is already accepted.");

  // An accepted row outside a range needs no more than to be moved into it.
  const isMended = isAccepted && (await problem.gaps([problem.start]))[0] === 0;
  const [first, ...alternatives] = isMended
    ? [await toPlan(domain, request, problem.start)]
    : await findPlans(domain, request);
  if (!first) return unchanged("not-found", whyNotFound(domain));
  return { found: true, status: "changed", ...first, ...common, alternatives };
}
