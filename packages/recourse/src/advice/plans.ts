/** Runs a method on one row, checks what it finds, and looks for plans that differ. */
import { quote, TractaError } from "@tracta/core";
import { statesOf } from "../generator/inputs.js";
import type { Candidate, RecourseMethod } from "../methods/contract.js";
import { createProblem, type Setting } from "../methods/problem.js";
import { Domain } from "../rules/domain.js";
import type { ColumnLimits, Limits } from "../rules/limits.js";
import type { Advice, Plan } from "./types.js";
import { describeChanges, notesOn, whyInfeasible, whyNotFound } from "./wording.js";

export interface Request {
  readonly setting: Setting;
  readonly method: RecourseMethod;
  readonly methodName: string;
  readonly count: number;
  readonly threshold: number;
  logitsOf(row: Float64Array): ArrayLike<number>;
}

const TRIES_PER_PLAN = 6;

function toPlan(
  domain: Domain,
  { columns, circuit }: Setting,
  candidate: Candidate,
  probability: number,
): Plan {
  const { changes, intervals, sentences } = describeChanges(domain, columns, candidate);
  const logLikelihood = circuit.logLikelihood(statesOf(domain.features, candidate));
  return { changes, probability, logLikelihood, intervals, sentences };
}

/** The limits under which a plan would have to do without one of its changes, or with half of it. */
function narrowings(domain: Domain, found: Candidate): Limits["columns"][] {
  const { features, limits, row, choices } = domain;
  const narrow = (at: number, more: Partial<ColumnLimits>): Limits["columns"] =>
    limits.columns.with(at, { ...limits.columns[at], ...more });
  const changed = domain.changed(found);
  const halved = changed.flatMap((at) => {
    const half = choices[at].findLast((value) => {
      const share = (value - row[at]) / (found[at] - row[at]);
      return share > 0 && share <= 0.5;
    });
    if (half === undefined || !features[at].bins) return [];
    return [narrow(at, half > row[at] ? { high: half } : { low: half })];
  });
  return [...changed.map((at) => narrow(at, { fixed: true })), ...halved];
}

async function findPlans(
  domain: Domain,
  { setting, method, methodName, count, logitsOf }: Request,
): Promise<Plan[]> {
  const { features, limits, row } = domain;
  const logits = logitsOf(row);
  const plans = new Map<string, Plan>();
  // It grows as it is walked, and holds each set of limits once.
  const queue = new Map([["", limits.columns]]);
  let tries = 0;
  for (const columns of queue.values()) {
    if (tries++ === TRIES_PER_PLAN * count) break;
    const narrowed = tries === 1 ? domain : new Domain(features, { ...limits, columns }, row);
    const problem = createProblem(narrowed, logits, setting);
    const found = problem && (await method.find(problem));
    if (!found) continue;
    if (!(found instanceof Float64Array) || found.length !== row.length || !domain.permits(found)) {
      throw new TractaError(
        "plugin-error",
        `The recourse method ${quote(methodName)} gave an answer that breaks a rule. It must give only what problem.permits.`,
      );
    }
    const [probability] = await setting.score([found]);
    if (probability < setting.needed) continue;
    const key = domain.changed(found).join();
    if (!plans.has(key)) plans.set(key, toPlan(domain, setting, found, probability));
    if (plans.size === count) break;
    for (const next of narrowings(narrowed, found)) queue.set(JSON.stringify(next), next);
  }
  return [...plans.values()];
}

export async function adviseRow(domain: Domain, before: number, request: Request): Promise<Advice> {
  const { setting, threshold } = request;
  const common = {
    before,
    alternatives: [],
    held: domain.limits.held,
    notes: notesOn(domain, setting.columns),
  };
  const unchanged = (status: Advice["status"], sentence: string): Advice => ({
    ...{ found: status === "accepted", status },
    ...{ ...toPlan(domain, setting, domain.row, before), sentences: [sentence], ...common },
  });
  const least = domain.leastChanged();
  if (!least) return unchanged("infeasible", whyInfeasible(domain, setting.columns));
  let plans: Plan[] | undefined;
  if (before >= threshold) {
    if (domain.changed(least).length === 0) return unchanged("accepted", "It is already accepted.");
    // An accepted row outside a range needs no more than to be moved into it.
    const [probability] = await setting.score([least]);
    if (probability >= setting.needed) plans = [toPlan(domain, setting, least, probability)];
  }
  const [first, ...alternatives] = plans ?? (await findPlans(domain, request));
  if (!first) return unchanged("not-found", whyNotFound(domain));
  return { found: true, status: "changed", ...first, ...common, alternatives };
}
