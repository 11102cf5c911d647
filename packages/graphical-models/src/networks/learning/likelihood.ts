import { checkOptionNames, createTask, readSettings, type TaskOptions } from "@tracta/core";
import type { Rows } from "@tracta/data";
import type { WarningOptions } from "@tracta/tabular";
import { budgetBytes, ENGINE_RULES } from "../inference/engine.js";
import { type FactorGraph, type NetworkVariable, requireBayesian } from "../model/factor.js";
import { Gaps } from "./gaps.js";
import { matchCases, withHiddenLinks } from "./matching.js";

export interface LikelihoodOptions extends TaskOptions, WarningOptions {
  /** The budget for inference over the empty cells of a row, in MiB. The default is 2048. */
  readonly memory?: number;
  /** Columns to leave out. A variable of such a name is hidden. */
  readonly ignore?: readonly string[];
}

export const LIKELIHOOD_OPTIONS = ["memory", "ignore", "signal", "onProgress", "onWarning"];

/** ln P(row) for each row under a Bayesian network. Empty cells are summed out. */
export async function logLikelihood(
  network: FactorGraph & { readonly variables: readonly NetworkVariable[] },
  data: Rows,
  options: LikelihoodOptions = {},
): Promise<Float64Array> {
  checkOptionNames("logLikelihood", options, LIKELIHOOD_OPTIONS);
  requireBayesian(network, "The likelihood of rows");
  const settings = readSettings("logLikelihood", ENGINE_RULES, { memory: options.memory });
  const { variables, factors } = network;
  const task = createTask(options);
  const cases = withHiddenLinks(matchCases(data, variables, options), network.sizes);
  const logs = new Float64Array(cases.rows);
  const observe = (row: number, factor: number, cell: number): void => {
    logs[row] += Math.log(factors[factor].values[cell]);
  };
  const scopes = factors.map(({ scope }) => scope);
  const gaps = await Gaps.of(cases, scopes, observe, task);
  await gaps.solve(factors, budgetBytes(settings), task, (logWeight, rows) => {
    for (const row of rows) logs[row] += logWeight;
  });
  return logs;
}
