/** What `infer` can ask a network, and how each answer is told. */
import type {
  Answer,
  CompiledNetwork,
  Marginals,
  NetworkQueryOptions,
  Strategy,
  TaskResult,
} from "@tracta/graphical-models";
import { policyTables } from "../wording/policies.js";
import { shorten, significant } from "../wording/text.js";
import { bar, tabulate } from "./terminal/text.js";

interface Reply {
  readonly answer: Answer;
  readonly json: object;
  readonly lines: () => string[];
  /** Where a competition's result file could hold the reply. */
  readonly result?: TaskResult;
}

type Ask = (
  compiled: CompiledNetwork,
  options: NetworkQueryOptions,
  targets: readonly string[],
) => Promise<Reply>;

const shareCells = (share: number): string[] => [significant(share, 6), bar(share, 20)];

const marginals: Ask = async (compiled, options, targets) => {
  const { network } = compiled;
  const shown = targets.length > 0 ? targets : network.variables.map(({ name }) => name);
  const answer = await (targets.length === 1
    ? compiled.distribution(targets[0], options)
    : compiled.marginals(options));
  const found: Marginals = Object.fromEntries(
    shown.map((name) => [
      name,
      "marginals" in answer ? answer.marginals[name] : answer.probabilities,
    ]),
  );
  const rows = (name: string): string[][] =>
    network.variables[network.indexOf(name)].states.map((state, at) => [
      ...[at === 0 ? shorten(name) : "", shorten(state)],
      ...shareCells(found[name][state]),
    ]);
  return {
    answer,
    json: { marginals: found },
    lines: () => tabulate(shown.flatMap(rows)),
    result: targets.length === 0 ? { task: "MAR", marginals: found } : undefined,
  };
};

const joint: Ask = async (compiled, options, targets) => {
  const answer = await compiled.joint(targets, options);
  const rows = answer.rows.map(({ states, probability }) => [
    ...targets.map((name) => shorten(states[name])),
    ...shareCells(probability),
  ]);
  return { answer, json: { joint: answer.rows }, lines: () => tabulate([targets, ...rows]) };
};

const evidence: Ask = async (compiled, options) => {
  const answer = await compiled.evidence(options);
  const result = { task: "PR", log10Evidence: answer.logEvidence / Math.LN10 } as const;
  return { answer, json: {}, lines: () => [], result };
};

const mostProbableOf: Ask = async (compiled, options, targets) => {
  const answer = await compiled.mostProbable(targets, options);
  const { assignment, probability } = answer;
  const lines = (): string[] => [
    ...tabulate(targets.map((name) => [name, assignment[name]])),
    `Probability = ${significant(probability, 6)}`,
  ];
  return {
    answer,
    json: { assignment, probability, log10Weight: answer.logWeight / Math.LN10 },
    lines,
  };
};

const mostProbable: Ask = async (compiled, options, targets) => {
  if (targets.length > 0) return mostProbableOf(compiled, options, targets);
  const answer = await compiled.mostProbable(options);
  const { assignment } = answer;
  const log10Weight = answer.logWeight / Math.LN10;
  const lines = (): string[] => [
    ...tabulate(compiled.network.variables.map(({ name }) => [name, assignment[name]])),
    `log10 of its weight = ${significant(log10Weight, 9)}`,
  ];
  return { answer, json: { assignment, log10Weight }, lines, result: { task: "MPE", assignment } };
};

const plan: Ask = async (compiled, options) => {
  const json = await compiled.plan(options);
  const rows = Object.entries(json).map(([name, value]) => [name, significant(value, 6)]);
  return { answer: { exact: true }, json, lines: () => tabulate(rows) };
};

export const TASKS = {
  MAR: marginals,
  PR: evidence,
  MPE: mostProbable,
  MAP: mostProbableOf,
  JOINT: joint,
  PLAN: plan,
};

export function describeStrategy(strategy: Strategy): string[] {
  const tables = policyTables(strategy).flatMap(({ rows }) => [
    ...tabulate(rows, [rows[0].length - 1]),
    "",
  ]);
  return [...tables, `Expected utility = ${significant(strategy.expectedUtility, 9)}`];
}
