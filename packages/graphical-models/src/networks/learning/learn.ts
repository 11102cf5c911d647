import {
  checkOptionNames,
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  limitExceeded,
  quote,
  quoteList,
  readSettings,
  type SettingRules,
  type Settings,
  type Task,
  TractaError,
  warnOnConsole,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { budgetBytes } from "../inference/engine.js";
import { cycleFlaw, MAX_ENTRIES, tooManyEntries } from "../model/check.js";
import { cellsOf, type Edge, requireBayesian, sumOf } from "../model/factor.js";
import { findCycle, type Parents, parentsOf } from "../model/graph.js";
import { type AnyStates, Network } from "../model/network.js";
import { type Cases, discoverCases, requireRows, type Warn } from "./cases.js";
import { searchWithGaps } from "./completion.js";
import type { Constraints } from "./dag.js";
import { estimateTables } from "./estimation.js";
import { matchCases, withHiddenLinks } from "./matching.js";
import {
  type EstimationOptions,
  type LearnNetworkOptions,
  type LearnTablesOptions,
  NETWORK_RULES,
  TABLE_RULES,
} from "./options.js";
import { reversibleEdges } from "./pattern.js";
import { pcSearch, testOf } from "./pc.js";
import { FamilyScores } from "./scores.js";
import { tabuSearch } from "./tabu.js";

export interface LearningSummary {
  readonly rows: number;
  /** The mean over the rows that were learned from. */
  readonly logLikelihood: number;
  /** The free numbers of all tables. */
  readonly parameters: number;
  /** Rounds of EM, and whether they settled. Complete rows need none. */
  readonly iterations: number;
  readonly converged: boolean;
  /** Edges that point the other way in an equivalent graph, which no rows can tell from this. */
  readonly reversible: readonly Edge[];
}

/** A network, and how it came about. Files hold only the network. */
export type LearnedNetwork<States = AnyStates> = Network<States> & {
  readonly summary: LearningSummary;
};

const MOST_SEARCHED_COLUMNS = 2000;
const MOST_DEFAULT_RESTARTS = 200;

function settingsOf<Rules extends SettingRules>(
  owner: string,
  rules: Rules,
  options: EstimationOptions,
  others: readonly string[] = [],
): Settings<Rules> {
  const names = Object.keys(rules);
  checkOptionNames(owner, options, [
    ...names,
    ...others,
    "ignore",
    "signal",
    "onProgress",
    "onWarning",
  ]);
  const ruled = Object.entries(options).filter(([name]) => names.includes(name));
  return readSettings(owner, rules, Object.fromEntries(ruled));
}

/** The parents that a list of edges gives each variable, in the order of the list. */
function parentsBy(edges: readonly Edge[], { variables }: Cases): number[][] {
  if (!Array.isArray(edges) || !edges.every((edge) => typeof edge?.from === "string")) {
    throw invalidOption('Edges are a list, such as [{ from: "a", to: "b" }].');
  }
  const positions = new Map(variables.map(({ name }, at) => [name, at]));
  const find = (name: string): number => {
    const position = positions.get(name) ?? positions.get(String(name).normalize());
    if (position !== undefined) return position;
    throw new TractaError(
      "unknown-column",
      `An edge names ${quote(String(name))}, which is no column in use. Those are ${quoteList([...positions.keys()])}.`,
    );
  };
  const parents = variables.map(() => new Set<number>());
  for (const { from, to } of edges) parents[find(to)].add(find(from));
  return parents.map((set) => [...set]);
}

function checkGraph(parents: Parents, { variables, sizes }: Cases): void {
  const cycle = findCycle(parents);
  if (cycle) throw cycleFlaw(cycle, variables);
  const entries = sumOf(parents.map((list, child) => cellsOf(list, sizes) * sizes[child]));
  if (entries > MAX_ENTRIES) throw tooManyEntries(entries);
}

function constraintsOf(
  options: LearnNetworkOptions,
  maxParents: number,
  cases: Cases,
): Constraints {
  const required = parentsBy(options.require ?? [], cases).map((list) =>
    list.sort((a, b) => a - b),
  );
  const forbidden = parentsBy(options.forbid ?? [], cases).map((list) => new Set(list));
  checkGraph(required, cases);
  for (const [child, list] of required.entries()) {
    const nameOf = (variable: number): string => quote(cases.variables[variable].name);
    const both = list.find((parent) => forbidden[child].has(parent));
    if (both === undefined && list.length <= maxParents) continue;
    throw invalidOption(
      both === undefined
        ? `${nameOf(child)} has ${list.length} required parents, but may have ${maxParents}. Allow more.`
        : `The edge ${nameOf(both)} -> ${nameOf(child)} is both required and forbidden. Drop one.`,
    );
  }
  return { required, maxParents, isForbidden: (from, to) => forbidden[to].has(from) };
}

async function finish<States>(
  cases: Cases,
  parents: Parents,
  settings: Settings<typeof TABLE_RULES>,
  task: Task,
  {
    warn,
    earlier,
    rules,
    fixed,
  }: { warn: Warn; earlier?: Network<States>; rules?: Constraints; fixed?: ReadonlySet<number> },
): Promise<LearnedNetwork<States>> {
  checkGraph(parents, cases);
  const { pseudocount = 0, iterations = 2000, tolerance = 1e-6 } = settings;
  const estimation = {
    pseudocount,
    iterations,
    tolerance,
    start: earlier?.factors,
    fixed,
    priorRows: settings.priorRows ?? (settings.pseudocount === undefined ? 1 : 0),
    centre: settings.prior === "tables" ? earlier?.factors : undefined,
    budget: budgetBytes(settings),
    random: createRandom(settings.seed),
  };
  const scopes = parents.map((list, child) => [...list, child]);
  const { factors, ...outcome } = await estimateTables(cases, scopes, estimation, task);
  if (fixed?.size && outcome.logLikelihood === -Infinity) {
    const names = cases.variables.filter((_, at) => fixed.has(at)).map(({ name }) => name);
    throw invalidData(
      `Some rows are impossible under the tables that stay fixed, those of ${quoteList(names)}. Correct the rows, or allow for them in those tables.`,
    );
  }
  if (!outcome.converged) {
    const message = `EM had not settled after ${outcome.iterations} rounds. Allow more iterations.`;
    warn({ code: "not-converged", message });
  }
  const { variables, sizes, rows } = cases;
  const named = ([from, to]: [number, number]): Edge => ({
    from: variables[from].name,
    to: variables[to].name,
  });
  const summary: LearningSummary = {
    rows,
    ...outcome,
    parameters: sumOf(
      parents.map((list, child) =>
        fixed?.has(child) ? 0 : cellsOf(list, sizes) * (sizes[child] - 1),
      ),
    ),
    reversible: reversibleEdges(earlier?.parents ?? parents).map(named),
  };
  // A graph that is given has its directions from its author.
  const undirected = rules
    ? reversibleEdges(
        parents,
        (parent, child) =>
          rules.required[child].includes(parent) || rules.isForbidden(child, parent),
      ).map(named)
    : earlier?.undirected;
  const network = new Network<States>({
    ...earlier?.definition,
    type: "bayesian",
    variables,
    factors:
      earlier?.definition.factors.map(({ scope }) => factors[scope[scope.length - 1]]) ?? factors,
    undirected,
  });
  return Object.assign(network, { summary });
}

/** The variables whose tables are not learned: those that are named, and every link of a noisy node. */
function fixedIn<States>(network: Network<States>, names: readonly string[] = []): Set<number> {
  const { variables, sizes, noisy } = network;
  return new Set([
    ...[network.fixed, names].flat().map((name) => network.indexOf(name)),
    ...noisy.map(({ variable }) => variable),
    ...[...sizes.keys()].slice(variables.length),
  ]);
}

/**
 * Learns the tables of a given graph. A network gives its variables and states too, and one of
 * them without a column is hidden. With a list of edges, every column becomes a variable.
 */
export async function learnTables<States = AnyStates>(
  structure: Network<States> | readonly Edge[],
  data: Rows,
  options: LearnTablesOptions = {},
): Promise<LearnedNetwork<States>> {
  const settings = settingsOf("learnTables", TABLE_RULES, options, ["fixed"]);
  const { onWarning = warnOnConsole, ignore } = options;
  const task = createTask(options);
  if (structure instanceof Network) {
    requireBayesian(structure, "Learning tables");
    const cases = matchCases(data, structure.variables, { ignore, onWarning });
    requireRows(cases);
    return finish(withHiddenLinks(cases, structure.sizes), parentsOf(structure), settings, task, {
      warn: onWarning,
      earlier: structure,
      fixed: fixedIn(structure, options.fixed),
    });
  }
  if (options.fixed?.length) throw invalidOption("Fixed tables need a network, not edges.");
  if (settings.prior === "tables") {
    throw invalidOption('The prior "tables" needs a network, not edges.');
  }
  const cases = discoverCases(data, { ignore, bins: settings.bins }, onWarning);
  return finish(cases, parentsBy(structure, cases), settings, task, { warn: onWarning });
}

/**
 * Learns a Bayesian network over the columns of a table: its graph, and then its tables.
 *
 * @example
 * ```ts
 * const network = await learnNetwork(await readTable("cases.csv"));
 * ```
 */
export async function learnNetwork(
  data: Rows,
  options: LearnNetworkOptions = {},
): Promise<LearnedNetwork> {
  const settings = settingsOf("learnNetwork", NETWORK_RULES, options, ["require", "forbid"]);
  const { onWarning = warnOnConsole, ignore } = options;
  const task = createTask(options);
  const cases = discoverCases(data, { ignore, bins: settings.bins }, onWarning);
  const count = cases.sizes.length;
  if (count > MOST_SEARCHED_COLUMNS) {
    throw limitExceeded(
      `A graph is searched over up to ${MOST_SEARCHED_COLUMNS} columns, not ${count}. Leave some out, or give the edges.`,
    );
  }
  const { maxParents = Infinity, significance = 0.01, depth = 3, tabu = 10, score } = settings;
  const { restarts = Math.min(2 * count, MOST_DEFAULT_RESTARTS) } = settings;
  const rules = constraintsOf(options, maxParents, cases);
  const random = createRandom(settings.seed);
  const climb = (rows: Cases, start: Parents, last: boolean, part: Task): Promise<Parents> => {
    const scores = new FamilyScores(rows, score === "bdeu" ? settings.priorRows || 1 : undefined);
    return tabuSearch(start, scores, rules, { tabu, restarts: last ? restarts : 0, random }, part);
  };
  const parents = await (settings.method === "pc"
    ? pcSearch(
        await testOf(cases, random, task.part(0, 0)),
        rules,
        { significance, depth },
        task.part(0, 0.8),
      )
    : searchWithGaps(cases, rules.required, climb, random, task.part(0, 0.8)));
  return finish(cases, parents, settings, task.part(0.8, 1), { warn: onWarning, rules });
}
