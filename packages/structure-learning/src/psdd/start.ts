/** Where a search starts: a vtree learned from the rows, and the rules compiled on it. */
import { limitExceeded, type Random, type Task, TractaError } from "@tracta/core";
import { PairCounts } from "../learners/dependence/pair-counts.js";
import { compileFormulas } from "../logic/compile.js";
import { DEFAULT_MAX_NODES, SddManager } from "../logic/manager.js";
import { VtreeIndex } from "../logic/vtree.js";
import type { Coding } from "./coding.js";
import { countElements, type Psdd, psddFromSdd } from "./psdd.js";
import type { StateRows } from "./rows.js";
import { type Affinities, arrangeVtree, type VtreeMethod } from "./vtrees.js";

/** Pairs of cells to look at. Rows beyond that are left out. */
const PAIR_BUDGET = 1e10;
const LEAST_ROWS = 2000;
const MOST_LEVELS = 255;
/** Rules that need more nodes than this on the data's vtree get one that suits them instead. */
const COMFORTABLE_NODES = 50_000;
const MOST_BASE_ELEMENTS = 2_000_000;

/** The mutual information of each two variables, on the rows that have both. */
export async function pairInformation(
  { columns, weights }: StateRows,
  states: readonly number[],
  task: Task,
): Promise<Affinities> {
  const count = columns.length;
  const rows = Math.min(weights.length, Math.max(LEAST_ROWS, Math.floor(PAIR_BUDGET / count ** 2)));
  const pairs = new PairCounts(
    columns.map((column, at) => {
      const levels = Math.min(MOST_LEVELS, states[at]);
      const levelOf = (_: number, row: number): number =>
        column[row] < 0 ? levels : column[row] % levels;
      return { count: levels, levels: new Uint8Array(rows).map(levelOf) };
    }),
  );
  const information = columns.map(() => new Float64Array(count));
  for (let a = 0; a < count; a++) {
    for (let b = 0; b < a; b++) {
      information[a][b] = Math.max(0, pairs.strength(a, b));
      information[b][a] = information[a][b];
    }
    await task.pause();
  }
  return information;
}

export async function compileBase(
  coding: Coding,
  information: Affinities,
  options: { method: VtreeMethod; maxNodes?: number; random: Random; task: Task },
): Promise<Psdd> {
  const { method, random, task, maxNodes = DEFAULT_MAX_NODES } = options;
  const marginals = coding.columns.map(({ marginal }) => marginal);
  const states = marginals.map(({ length }) => length);
  const compile = async (byRules: boolean, budget: number): Promise<Psdd> => {
    const vtree = new VtreeIndex(
      arrangeVtree(information, coding.rules, { method, random, byRules }),
    );
    const sdd = await compileFormulas(coding.rules, new SddManager(vtree, states, budget), task);
    return psddFromSdd(sdd, marginals);
  };
  const overBudget = (error: unknown): undefined => {
    if (error instanceof TractaError && error.code === "limit-exceeded") return undefined;
    throw error;
  };
  const base =
    (await compile(false, Math.min(maxNodes, COMFORTABLE_NODES)).catch(overBudget)) ??
    (await compile(true, maxNodes).catch(overBudget)) ??
    (await compile(false, maxNodes));
  if (countElements(base) <= MOST_BASE_ELEMENTS) return base;
  throw limitExceeded(
    `The rules alone need more than ${MOST_BASE_ELEMENTS.toLocaleString("en")} elements. Leave out or shorten those that tie the most columns together.`,
  );
}
