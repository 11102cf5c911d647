import {
  checkOptionNames,
  createTask,
  invalidOption,
  limitExceeded,
  quote,
  readSettings,
  type Task,
  type TaskOptions,
  unsupported,
} from "@tracta/core";
import { range } from "@tracta/numerics";
import { tableRows } from "../formats/rows.js";
import { likelihoodsOf, type StateConditions, settingsOf } from "../inference/conditions.js";
import { budgetBytes, ENGINE_RULES, type Likelihoods } from "../inference/engine.js";
import { loadFastSweep } from "../inference/exact/fast-sweep.js";
import { findOrder } from "../inference/exact/ordering.js";
import { cellsWithin, pick } from "../inference/exact/reduction.js";
import { isObserved } from "../inference/information.js";
import { cellsOf, type Factor, spellCount } from "../model/factor.js";
import { ancestry, parentsOf } from "../model/graph.js";
import { type AnyStates, Network } from "../model/network.js";
import { Induction, type Prospects } from "./induction.js";

export interface DecideOptions<States = AnyStates> extends TaskOptions {
  /** What is known already, and the decisions that have been made. */
  readonly given?: StateConditions<States>;
  /** What is set by intervention. */
  readonly do?: Readonly<Partial<States>>;
  /** The budget in MiB. The default is 2048. */
  readonly memory?: number;
}

/** What to do in one situation. */
export interface PolicyRow<States = AnyStates, Choice extends string = string> {
  /** The part of what will be known that bears on the decision. */
  readonly given: Partial<States>;
  /** Of equally good choices, the first. */
  readonly choose: Choice;
  /** For each choice, how much less utility to expect of it than of the best. */
  readonly regrets: Readonly<Record<Choice, number>>;
}

/** The best way to make a diagram's decisions. */
export interface Strategy<States = AnyStates> {
  readonly expectedUtility: number;
  /** For each open decision, in their order, a row for each situation. */
  readonly policy: {
    readonly [Name in keyof States]?: readonly PolicyRow<States, States[Name] & string>[];
  };
  /** The Bayesian network in which the decisions follow the policy. It holds no evidence. */
  readonly network: Network<States>;
}

/** A step holds a product, a utility and their result. */
const BYTES_PER_CELL = 24;
/** About what one property of a policy's row takes. */
const BYTES_PER_VALUE = 64;
const CELLS_WORTH_KERNELS = 2 ** 15;

function requireRoom(what: string, bytes: number, budget: number): void {
  if (bytes <= budget) return;
  throw limitExceeded(
    `${what}, or ${spellCount(bytes / 2 ** 20)} MiB, which is past the budget of ${spellCount(budget / 2 ** 20)} MiB. Raise "memory", or let the decisions know fewer variables.`,
  );
}

/** Makes the decisions that are given, and checks that the other evidence can be had by now. */
function situationOf<States>(
  original: Network<States>,
  options: DecideOptions<States>,
): { diagram: Network<States>; likelihoods: Likelihoods } {
  const likelihoods = likelihoodsOf(original, options.given);
  const { variables } = original;
  const made = original.decisions.flatMap(({ variable }) => {
    const weights = likelihoods.get(variable);
    if (!weights) return [];
    const { name, states } = variables[variable];
    if (isObserved(likelihoods, variable)) return [[name, states[weights.findIndex(Boolean)]]];
    throw invalidOption(`The decision ${quote(name)} is given, so it needs one choice.`);
  });
  const settings = settingsOf({ ...Object.fromEntries(made), ...settingsOf(options.do) });
  const diagram = settings ? original.intervene(settings) : original;
  for (const known of likelihoods.keys()) {
    const causes = ancestry(diagram.parents, [known]);
    const open = diagram.decisions.find(({ variable }) => causes.has(variable));
    if (!open) continue;
    throw invalidOption(
      `${quote(variables[known].name)} cannot be known yet, as it depends on the decision ${quote(variables[open.variable].name)}. Give that decision too.`,
    );
  }
  return { diagram, likelihoods };
}

/** By variable: 0 for what is never seen, and upwards for what is seen or decided earlier. */
function stagesOf<States>({ sizes, decisions }: Network<States>): number[] {
  const stages = sizes.map(() => 0);
  for (const [at, { variable, parents }] of decisions.entries()) {
    stages[variable] = 2 * (decisions.length - at) - 1;
    for (const parent of parents) stages[parent] ||= stages[variable] + 1;
  }
  return stages;
}

/** The expected utility, and each decision's prospects over the diagram's own variables. */
async function solve<States>(
  diagram: Network<States>,
  likelihoods: Likelihoods,
  budget: number,
  task: Task,
): Promise<{ expectedUtility: number; prospects: Prospects[] }> {
  const { sizes, factors, utilities } = diagram;
  const decisions = diagram.decisions.map(({ variable }) => variable);
  const stages = stagesOf(diagram);
  const needed = ancestry(parentsOf(diagram), [
    ...utilities.flatMap(({ scope }) => scope),
    ...likelihoods.keys(),
    ...range(sizes.length).filter((variable) => stages[variable] > 0),
  ]);
  const chances = [
    ...[...needed].filter((at) => !decisions.includes(at)).map((at) => factors[at]),
    ...Array.from(likelihoods, ([variable, values]) => ({ scope: [variable], values })),
  ];
  const domains = sizes.map((size, variable) =>
    isObserved(likelihoods, variable)
      ? [likelihoods.get(variable)?.findIndex(Boolean) as number]
      : range(size),
  );
  const isFree = (variable: number): boolean => !isObserved(likelihoods, variable);
  const scopes = [...chances, ...utilities].map(({ scope }) => scope.filter(isFree));
  const free = [...needed].filter(isFree);
  const { order, cells } = await findOrder(scopes, sizes, free, task, { stages });
  requireRoom(
    `The diagram needs tables of ${spellCount(cells)} cells`,
    cells * BYTES_PER_CELL,
    budget,
  );
  if (cells > CELLS_WORTH_KERNELS) await loadFastSweep();

  const ranked = order.toReversed();
  const ranks = new Int32Array(sizes.length);
  for (const [rank, variable] of ranked.entries()) ranks[variable] = rank;
  function inRanks({ scope, values }: Factor): Factor {
    const axes = scope.filter(isFree).sort((a, b) => ranks[a] - ranks[b]);
    const picked = pick(values, cellsWithin(scope, sizes, domains, axes));
    return { scope: axes.map((variable) => ranks[variable]), values: picked };
  }
  const induction = new Induction(ranked.map((variable) => sizes[variable]));
  for (const chance of chances) induction.addChance(inRanks(chance));
  for (const utility of utilities) induction.addUtility(inRanks(utility));
  await induction.run(new Set(decisions.map((variable) => ranks[variable])), task);
  const prospects = decisions.map((variable) => {
    const own = induction.prospects.get(ranks[variable]) as Prospects;
    return { ...own, scope: own.scope.map((rank) => ranked[rank]) };
  });
  return { expectedUtility: induction.expectedUtility, prospects };
}

function bestOf(values: Float64Array): number {
  let best = 0;
  for (let at = 1; at < values.length; at++) {
    // A later choice must win by more than rounding.
    if (values[at] - values[best] > 1e-14 * Math.abs(values[best])) best = at;
  }
  return best;
}

function policyRows<States>(
  diagram: Network<States>,
  prospects: Prospects,
  budget: number,
): PolicyRow[] {
  const members = prospects.scope.map((at) => diagram.variables[at]);
  const { name, states: choices } = members[members.length - 1];
  const count = cellsOf(prospects.scope.slice(0, -1), diagram.sizes);
  const bytes = count * (members.length + choices.length + 3) * BYTES_PER_VALUE;
  requireRoom(`The policy of ${quote(name)} has ${spellCount(count)} rows`, bytes, budget);
  // Copies of one object share its layout, and take any name as a key.
  const situation = Object.fromEntries(members.slice(0, -1).map((member) => [member.name, ""]));
  const byChoice = Object.fromEntries(choices.map((choice) => [choice, 0]));
  const rows: PolicyRow[] = [];
  let row = 0;
  for (const { states, entries } of tableRows(prospects, diagram.sizes)) {
    if (prospects.possible[row++] === 0) continue;
    const best = bestOf(entries);
    const given = { ...situation };
    const regrets = { ...byChoice };
    for (const [axis, state] of states.entries())
      given[members[axis].name] = members[axis].states[state];
    for (const [at, choice] of choices.entries())
      regrets[choice] = Math.max(0, entries[best] - entries[at]);
    rows.push({ given, choose: choices[best], regrets });
  }
  return rows;
}

function underPolicy<States>(
  diagram: Network<States>,
  prospects: readonly Prospects[],
): Network<States> {
  const tables = prospects.map((own) => {
    const values = new Float64Array(own.values.length);
    let start = 0;
    for (const { entries } of tableRows(own, diagram.sizes)) {
      values[start + bestOf(entries)] = 1;
      start += entries.length;
    }
    return { scope: own.scope, values };
  });
  const { factors, ...rest } = diagram.definition;
  return new Network({ ...rest, factors: [...factors, ...tables], decisions: [], utilities: [] });
}

/**
 * The policy with the highest expected utility, exactly. No decision forgets what an earlier one
 * knew or chose.
 *
 * @example
 * ```ts
 * const { expectedUtility, policy } = await decide(await readNetwork("oil.net"));
 * ```
 */
export async function decide<States>(
  diagram: Network<States>,
  options: DecideOptions<NoInfer<States>> = {},
): Promise<Strategy<States>> {
  checkOptionNames("decide", options, ["given", "do", "memory", "signal", "onProgress"]);
  const budget = budgetBytes(readSettings("decide", ENGINE_RULES, { memory: options.memory }));
  if (diagram.utilities.length === 0) {
    throw unsupported("The network has no utility, so no choice is better than another. Add one.");
  }
  const task = createTask(options);
  await task.pause();
  const { diagram: open, likelihoods } = situationOf(diagram, options);
  const { expectedUtility, prospects } = await solve(open, likelihoods, budget, task);
  const policy = open.decisions.map(({ variable }, at) => [
    open.variables[variable].name,
    policyRows(open, prospects[at], budget),
  ]);
  let network: Network<States> | undefined;
  const strategy = { expectedUtility, policy: Object.fromEntries(policy) };
  return Object.defineProperty(strategy, "network", {
    get: () => {
      network ??= underPolicy(open, prospects);
      return network;
    },
  }) as Strategy<States>;
}
