import {
  checkOptionNames,
  createRandom,
  createRegistry,
  createTask,
  invalidOption,
  isRecord,
  limitExceeded,
  quote,
  type Registry,
  readOptions,
  readSettings,
  type TractaError,
  unsupported,
} from "@tracta/core";
import { type Question, rankQuestions } from "@tracta/tabular";
import { graphicalModels } from "../../plugin.js";
import { cellsOf, refuseDiagram, spellCount, stridesOf } from "../model/factor.js";
import type { AnyStates, Network, VariableName } from "../model/network.js";
import type { Answer, Marginals, NetworkQueryOptions } from "./answers.js";
import { drawForward } from "./approximate/forward.js";
import { likelihoodsOf, type StateConditions, settingsOf } from "./conditions.js";
import {
  budgetBytes,
  ENGINE_RULES,
  type EngineQuery,
  type EngineSettings,
  type InferencePlan,
  isImpossible,
  type Provenance,
  type Solver,
} from "./engine.js";
import { InferenceEngine } from "./extension.js";
import { informationAbout, isObserved } from "./information.js";

export interface CompileOptions extends EngineSettings {
  /** An engine's name, or `auto` (the default), which is always exact. */
  readonly engine?: string;
  /** Where engines come from. By default, this package's own. */
  readonly registry?: Registry;
}

/** A query with the network that it is put to, which an intervention changes. */
interface Asked<States> extends EngineQuery {
  readonly network: Network<States>;
  readonly solver: Solver;
}

const INTERVENTIONS_KEPT = 16;

const DRAW_RULES = { count: { type: "integer", min: 0, description: "Draws." } } as const;

/** About what one property of a result takes. */
const BYTES_PER_VALUE = 24;

/**
 * Prepares a network for any number of queries, each under its own evidence.
 *
 * @example
 * ```ts
 * const asia = await compileNetwork(await readNetwork("asia.bif"));
 * ```
 */
export async function compileNetwork<States>(
  network: Network<States>,
  options: CompileOptions = {},
): Promise<CompiledNetwork<States>> {
  const settings = readOptions("compileNetwork", options, ENGINE_RULES, ["engine", "registry"]);
  refuseDiagram(network, "compileNetwork");
  const { engine: name = "auto", registry = createRegistry([graphicalModels()]) } = options;
  const engine = await (name === "auto"
    ? registry.choose(InferenceEngine)
    : registry.get(InferenceEngine, name));
  const compile = async (graph: Network<States>): Promise<Solver> =>
    engine.compile(graph, settings);
  const solver = await compile(network);
  return new CompiledNetwork(network, name, engine.exact, solver, budgetBytes(settings), compile);
}

/** Answers questions about one network. `compileNetwork` makes it. */
export class CompiledNetwork<States = AnyStates> {
  readonly #engine: string;
  readonly #solver: Solver;
  readonly #budget: number;
  readonly #compile: (network: Network<States>) => Promise<Solver>;
  readonly #intervened = new Map<string, Solver>();

  constructor(
    readonly network: Network<States>,
    engine: string,
    readonly exact: boolean,
    solver: Solver,
    budget: number,
    compile: (network: Network<States>) => Promise<Solver>,
  ) {
    this.#compile = compile;
    this.#engine = engine;
    this.#solver = solver;
    this.#budget = budget;
  }

  /** The posterior of every variable. With `factors`, also of each table's cells, in its layout. */
  async marginals(
    options: NetworkQueryOptions<States> & { readonly factors?: boolean } = {},
  ): Promise<Answer & { marginals: Marginals<States>; factors?: Float64Array[] }> {
    const query = await this.#query("marginals", options, { more: ["factors"] });
    const { marginals, ...rest } = await query.solver.marginals(query, options.factors === true);
    const named = this.network.variables.map(({ name }, variable) => [
      name,
      this.#byState(variable, marginals[variable]),
    ]);
    return { ...rest, exact: this.exact, marginals: Object.fromEntries(named) };
  }

  /** The posterior of one variable. Parts of the network that do not bear on it cost nothing. */
  async distribution<Name extends VariableName<States>>(
    name: Name,
    options: NetworkQueryOptions<States> = {},
  ): Promise<Answer & { probabilities: Marginals<States>[Name] }> {
    const variable = this.network.indexOf(name);
    const query = await this.#query("distribution", options, { about: [variable] });
    const { values, ...rest } = await this.#single(query, variable);
    const probabilities = this.#byState(variable, values) as Marginals<States>[Name];
    return { ...rest, exact: this.exact, probabilities };
  }

  /** The joint posterior of any variables: a row for each combination, the last changing fastest. */
  async joint<Name extends VariableName<States>>(
    names: readonly Name[],
    options: NetworkQueryOptions<States> = {},
  ): Promise<Answer & { rows: { states: Pick<States, Name>; probability: number }[] }> {
    const { network } = this;
    const scope = [...new Set([names].flat().map((name) => network.indexOf(name)))];
    this.#reserve("The joint table", cellsOf(scope, network.sizes) * (scope.length + 4));
    const query = await this.#query("joint", options, { about: scope });
    const { values, ...rest } = await this.#offering(query, "joint").joint(query, scope);
    const strides = stridesOf(scope, network.sizes);
    const rows = Array.from(values, (probability, cell) => ({
      states: this.#named(scope, (variable, axis) => {
        return Math.floor(cell / strides[axis]) % network.sizes[variable];
      }),
      probability,
    }));
    return { ...rest, exact: this.exact, rows };
  }

  /** ln P(`given`). Of a Markov network, the logarithm of the partition function under it. */
  async evidence(
    options: NetworkQueryOptions<States> = {},
  ): Promise<Answer & { logEvidence: number }> {
    const query = await this.#query("evidence", options, { about: [] });
    return { ...(await this.#evidence(query)), exact: this.exact };
  }

  /** P(`event` | `given`), with its logarithm. */
  async query(
    event: StateConditions<States>,
    options: NetworkQueryOptions<States> = {},
  ): Promise<Answer & { probability: number; logProbability: number }> {
    const wanted = likelihoodsOf(this.network, event);
    const query = await this.#query("query", options, { about: [...wanted.keys()] });
    const answer = (found: Provenance, logProbability: number) => ({
      ...found,
      exact: this.exact,
      probability: Math.exp(logProbability),
      logProbability,
    });
    if (wanted.size === 1) {
      const [[variable, weights]] = wanted;
      const { values, ...found } = await this.#single(query, variable);
      const probability = values.reduce((sum, share, state) => sum + share * weights[state], 0);
      // Below that, only a ratio of logarithms keeps its digits.
      if (probability > 1e-290 || !this.exact) return answer(found, Math.log(probability));
    }
    const given = await this.#evidence({ ...query, task: query.task.part(0, 0.5) });
    const likelihoods = likelihoodsOf(this.network, options.given, event);
    try {
      const both = await this.#evidence({ ...query, likelihoods, task: query.task.part(0.5, 1) });
      const weaker = both.diagnostic?.acceptable === false && { diagnostic: both.diagnostic };
      const logProbability = both.logEvidence - given.logEvidence;
      const soft = [...wanted.values()].some((weights) => weights.some((weight) => weight > 1));
      return answer({ ...given, ...weaker }, soft ? logProbability : Math.min(0, logProbability));
    } catch (error) {
      if (isImpossible(error)) return answer(given, -Infinity);
      throw error;
    }
  }

  /** P(`event` | `given`). */
  async probability(
    event: StateConditions<States>,
    options: NetworkQueryOptions<States> = {},
  ): Promise<number> {
    return (await this.query(event, options)).probability;
  }

  /** The most probable states of all variables, and the logarithm of their product of tables. */
  mostProbable(
    options?: NetworkQueryOptions<States>,
  ): Promise<Answer & { assignment: States; logWeight: number }>;
  /** The most probable states of some variables with the rest summed out, and their posterior. */
  mostProbable<Name extends VariableName<States>>(
    names: readonly Name[],
    options?: NetworkQueryOptions<States>,
  ): Promise<Answer & { assignment: Pick<States, Name>; logWeight: number; probability: number }>;
  async mostProbable(
    first: readonly string[] | NetworkQueryOptions<States> = {},
    second: NetworkQueryOptions<States> = {},
  ): Promise<Answer & { assignment: States; logWeight: number; probability?: number }> {
    const { network, exact } = this;
    const names = isRecord(first) ? undefined : ([first].flat() as string[]);
    const about = names && [...new Set(names.map((name) => network.indexOf(name)))];
    const options = names ? second : (first as NetworkQueryOptions<States>);
    const query = await this.#query("mostProbable", options, { about });
    const scope = about ?? [...network.variables.keys()];
    // The hidden links of a noisy node are summed out too.
    const { states, logWeight } = await (about || query.network.noisy.length > 0
      ? this.#offering(query, "marginalMap").marginalMap(query, scope)
      : this.#offering(query, "mostProbable").mostProbable(query));
    const assignment = this.#named(scope, (_, axis) => states[axis]);
    if (!about) return { exact, assignment, logWeight };
    const { logEvidence } = await this.#evidence({ ...query, task: query.task.part(1, 1) });
    const probability = Math.min(1, Math.exp(logWeight - logEvidence));
    return { exact, assignment, logWeight, probability, logEvidence };
  }

  /** The variables that are not known, by what each would tell about a target: the best first. */
  async ask(
    target: VariableName<States>,
    options: NetworkQueryOptions<States> & {
      /** What it costs to learn each variable, by default 1. The order is by information per cost. */
      readonly costs?: { readonly [Name in keyof States]?: number };
    } = {},
  ): Promise<Question[]> {
    const { network } = this;
    const variable = network.indexOf(target);
    const query = await this.#query("ask", options, { more: ["costs"] });
    const set = Object.entries(options.do ?? {}).flatMap(([name, state]) =>
      state === undefined ? [] : network.indexOf(name),
    );
    const isKnown = (at: number): boolean => set.includes(at) || isObserved(query.likelihoods, at);
    if (isKnown(variable)) {
      throw invalidOption(
        `The target ${quote(target)} is given, so nothing can tell more about it.`,
      );
    }
    const { values } = await this.#single({ ...query, task: query.task.part(0, 0) }, variable);
    const information = await informationAbout(query.solver, query, variable, values);
    const questions = network.variables.flatMap(({ name }, at) =>
      at === variable || isKnown(at) ? [] : { column: name, information: information[at] },
    );
    return rankQuestions(
      questions,
      options.costs,
      (name) => network.variables[network.indexOf(name)].name,
    );
  }

  /** Independent draws from the posterior. A Bayesian network without evidence may be any size. */
  async sample(count: number, options: NetworkQueryOptions<States> = {}): Promise<States[]> {
    readSettings("sample", DRAW_RULES, { count: count ?? NaN });
    const { network } = this;
    const query = await this.#query("sample", options);
    this.#reserve("The sample", count * (network.sizes.length + 2));
    const columns =
      network.type === "bayesian" && query.likelihoods.size === 0
        ? await drawForward(query.network, count, query)
        : await this.#offering(query, "sample").sample(query, count);
    const all = [...network.variables.keys()];
    const rows: States[] = [];
    for (let draw = 0; draw < count; draw++) {
      rows.push(this.#named(all, (variable) => columns[variable][draw]));
      if (draw % 1024 === 0) await query.task.pause();
    }
    return rows;
  }

  /** The size of the junction tree under some evidence, and bounds on its joins. Nothing is run. */
  async plan(options: NetworkQueryOptions<States> = {}): Promise<InferencePlan> {
    const query = await this.#query("plan", options, { about: [] });
    return this.#offering(query, "plan").plan(query);
  }

  /** @param about - The variables that are asked about. By default, all. */
  async #query(
    owner: string,
    options: NetworkQueryOptions<States>,
    { about, more = [] }: { about?: readonly number[]; more?: readonly string[] } = {},
  ): Promise<Asked<States>> {
    checkOptionNames(owner, options, ["given", "do", "seed", "signal", "onProgress", ...more]);
    const likelihoods = likelihoodsOf(this.network, options.given);
    const query = { likelihoods, random: createRandom(options.seed), task: createTask(options) };
    const settings = settingsOf(options.do);
    if (!settings) return { ...query, network: this.network, solver: this.#solver };

    const on =
      about && [...about, ...likelihoods.keys()].map((at) => this.network.variables[at].name);
    const network = this.network.intervene(settings, on as VariableName<States>[] | undefined);
    const key = JSON.stringify(settings);
    const solver = this.#intervened.get(key) ?? (await this.#compile(network));
    this.#intervened.set(key, solver);
    const [oldest] = this.#intervened.keys();
    if (this.#intervened.size > INTERVENTIONS_KEPT) this.#intervened.delete(oldest);
    return { ...query, network, solver };
  }

  async #single(query: Asked<States>, at: number): Promise<Provenance & { values: Float64Array }> {
    if (query.solver.joint) return query.solver.joint(query, [at]);
    const { marginals, ...rest } = await query.solver.marginals(query, false);
    return { ...rest, values: marginals[at] };
  }

  async #evidence(query: Asked<States>): Promise<Provenance & { logEvidence: number }> {
    const { solver } = query;
    const found = await (solver.evidence?.(query) ?? solver.marginals(query, false));
    const { logEvidence, diagnostic, work } = found;
    if (logEvidence === undefined) throw this.#unsupported("the probability of evidence");
    return { logEvidence, ...(diagnostic && { diagnostic }), ...(work && { work }) };
  }

  #offering({ solver }: Asked<States>, method: keyof Solver): Required<Solver> {
    if (!solver[method]) throw this.#unsupported(quote(method));
    return solver as Required<Solver>;
  }

  #unsupported(what: string): TractaError {
    const problem = `The engine ${quote(this.#engine)} does not offer ${what}. Use an exact one.`;
    return unsupported(problem);
  }

  #reserve(what: string, values: number): void {
    if (values * BYTES_PER_VALUE <= this.#budget) return;
    throw limitExceeded(
      `${what} needs ${spellCount((values * BYTES_PER_VALUE) / 2 ** 20)} MiB, which is past the budget of ${this.#budget / 2 ** 20} MiB. Ask for less, or raise "memory".`,
    );
  }

  #byState(variable: number, values: Float64Array): Record<string, number> {
    const { states } = this.network.variables[variable];
    return Object.fromEntries(states.map((state, at) => [state, values[at]]));
  }

  #named(scope: readonly number[], stateOf: (variable: number, axis: number) => number): States {
    const entries = scope.map((variable, axis) => {
      const { name, states } = this.network.variables[variable];
      return [name, states[stateOf(variable, axis)]];
    });
    return Object.fromEntries(entries);
  }
}
