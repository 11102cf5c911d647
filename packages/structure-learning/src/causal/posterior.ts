import {
  BaseModel,
  checkOptionNames,
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  type ModelContents,
  type Outline,
  quote,
  type Registry,
  readSettings,
  type Task,
  type TaskOptions,
  TractaError,
  unsupported,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { toTable } from "@tracta/data";
import type {
  BestGraph,
  CausalPosterior,
  CausalSummary,
  GraphQuestion,
  PosteriorEffect,
  ProbableEdge,
} from "./api.js";
import { encodeTable } from "./columns.js";
import { LocalScore, type OrderProblem } from "./contracts.js";
import { essentialGraph } from "./graphs/essential.js";
import { both, type Edge, type Knowledge, noSupport, parentRules, spellEdge } from "./knowledge.js";
import { circuitOrders } from "./orders/circuit.js";
import { exactOrders } from "./orders/exact.js";
import { type ConditionedOrders, masksUnder, type Orders, wholeProblem } from "./orders/orders.js";
import { scoreSubsets } from "./parents/candidates.js";
import { bitCount, lowestBit, membersOf } from "./parents/masks.js";
import type { ParentSets } from "./parents/parent-sets.js";
import { expectedWeights, weightsUnder } from "./parents/regression.js";
import { type Contents, encodeContents } from "./storage.js";

const TASK_OPTIONS = ["onProgress", "signal"];
/** A direction that is less probable than this is taken as ruled out. */
const LEAST_PRECEDENCE = 1e-3;
/** Under rarer knowledge, expected weights are summed afresh. */
const RARE_KNOWLEDGE = 1e-5;
const MOST_SAMPLED_CELLS = 2e7;
/** Tables of expected weights are kept while all of them have at most this many numbers. */
const MOST_KEPT_WEIGHTS = 2.2e7;

/** A posterior under knowledge. */
interface View {
  readonly families: readonly ParentSets[];
  readonly orders: ConditionedOrders;
  readonly task: Task;
}

class Posterior extends BaseModel implements CausalPosterior {
  readonly kind = "causal";
  readonly columns: readonly string[];
  readonly summary: CausalSummary;
  readonly #contents: Contents;
  readonly #problem: OrderProblem;
  readonly #orders: Orders;
  readonly #registry: Registry;
  readonly #weights = new WeakMap<ParentSets, Float64Array>();

  constructor(contents: Contents, problem: OrderProblem, orders: Orders, registry: Registry) {
    super();
    this.#contents = contents;
    this.#problem = problem;
    this.#orders = orders;
    this.#registry = registry;
    this.columns = contents.codings.map(({ name }) => name);
    this.summary = {
      ...contents.summary,
      ...(!contents.circuit && { logNormalizer: orders.logNormalizer }),
    };
  }

  async edges(options: GraphQuestion = {}): Promise<ProbableEdge[]> {
    const { families, orders } = await this.#view("edges", options);
    const tables = families.map((sets) => sets.logSums);
    const totals = new Float64Array(families.length);
    const present = families.map(({ candidates }) => new Float64Array(candidates.length));
    await orders.flows((child, mask, flow) => {
      const table = tables[child];
      totals[child] += flow;
      for (let rest = mask; rest !== 0; rest &= rest - 1) {
        const bit = lowestBit(rest);
        const gap = table[mask - (1 << bit)] - table[mask];
        if (gap < 0) present[child][bit] += gap < -37 ? flow : flow * (1 - Math.exp(gap));
      }
    });
    return this.#pairs((from, to) => ({
      probability: (present[to][families[to].candidates.indexOf(from)] ?? 0) / totals[to],
    }));
  }

  async effects(options: GraphQuestion = {}): Promise<PosteriorEffect[]> {
    const { scatter, scatters, codings } = this.#contents;
    if (!scatter) {
      throw unsupported(
        `The score ${quote(this.summary.score)} has no effects on these columns, as they are not all numbers. Ask for one with "effect".`,
      );
    }
    const { families, orders } = await this.#view("effects", options);
    const { candidates } = this.summary;
    const keeps = codings.length * candidates * 2 ** candidates <= MOST_KEPT_WEIGHTS;
    const weightsOf = (child: number, sets: ParentSets): Float64Array => {
      const weights =
        this.#weights.get(sets) ?? expectedWeights(scatters[child] ?? scatter, child, sets);
      if (keeps) this.#weights.set(sets, weights);
      return weights;
    };
    const subtracts = keeps && orders.logProbability > Math.log(RARE_KNOWLEDGE);
    const effects = await orders.effects((child) => {
      const [all, sets] = [this.#contents.families[child], families[child]];
      return subtracts && sets !== all && bitCount(sets.required) <= 4
        ? weightsUnder(weightsOf(child, all), all, sets)
        : weightsOf(child, sets);
    });
    if (!effects.every(Number.isFinite)) {
      throw invalidData(
        "Rounding has swamped the effects. Discover again, with standardised columns.",
      );
    }
    const precedence = await orders.precedence();
    return this.#pairs((from, to) => {
      const cell = to * codings.length + from;
      const meanEffect = (effects[cell] * codings[to].scale) / codings[from].scale;
      const effect = precedence[cell] < LEAST_PRECEDENCE ? 0 : meanEffect / precedence[cell];
      return { effect, meanEffect };
    });
  }

  async probability(
    event: Knowledge,
    options: TaskOptions & { given?: Knowledge } = {},
  ): Promise<number> {
    checkOptionNames("an event", event, ["require", "forbid"]);
    checkOptionNames("probability", options, ["given", ...TASK_OPTIONS]);
    const { given = {}, ...taskOptions } = options;
    const { orders } = await this.#view("given", { ...given, ...taskOptions });
    try {
      const joint = await this.#view("an event", { ...both(given, event), ...taskOptions });
      return Math.min(1, Math.exp(joint.orders.logProbability - orders.logProbability));
    } catch (error) {
      if (error instanceof TractaError && error.code === "impossible-evidence") return 0;
      throw error;
    }
  }

  async bestGraph(options: GraphQuestion = {}): Promise<BestGraph> {
    const { families, orders, task } = await this.#view("bestGraph", options);
    const best = await this.#orders.best(
      families.map((sets) => sets.logMaxima),
      task,
    );
    const masks = masksUnder(this.#problem, best.order);
    const parents = families.map((sets, child) =>
      membersOf(sets.best(masks[child]), sets.candidates),
    );
    const essential = essentialGraph(parents);
    return {
      edges: parents.flatMap((own, to) =>
        own.map((from) => ({ ...this.#edge(from, to), oriented: !essential[to][from] })),
      ),
      order: best.order.map((at) => this.columns[at]),
      logProbability: best.logProbability - orders.logProbability,
    };
  }

  async sample(count: number, options: GraphQuestion & { seed?: number } = {}): Promise<Edge[][]> {
    const most = Math.floor(MOST_SAMPLED_CELLS / this.columns.length);
    if (!Number.isInteger(count) || count < 0 || count > most) {
      throw invalidOption(
        `The number of graphs must be a whole number up to ${most}, not ${count}.`,
      );
    }
    const { families, orders, task } = await this.#view("sample", options, ["seed"]);
    const random = createRandom(options.seed);
    const masks = families.map(() => new Int32Array(count));
    for (let graph = 0; graph < count; graph++) {
      masksUnder(this.#problem, orders.draw(random)).forEach((mask, child) => {
        masks[child][graph] = mask;
      });
      if (graph % 1024 === 0) await task.pause();
    }
    const graphs = Array.from({ length: count }, (): Edge[] => []);
    for (const [child, sets] of families.entries()) {
      const edges = sets.candidates.map((parent) => Object.freeze(this.#edge(parent, child)));
      const drawn = sets.draw(masks[child], random);
      for (const [at, graph] of graphs.entries()) graph.push(...membersOf(drawn[at], edges));
      task.report("Drawing graphs", (child + 1) / families.length);
      await task.pause();
    }
    return graphs;
  }

  async heldOutLogLikelihood(data: Rows, options: GraphQuestion = {}): Promise<number> {
    const { families, orders, task } = await this.#view("heldOutLogLikelihood", options);
    const { codings, settings } = this.#contents;
    const score = await this.#registry.get(LocalScore, this.summary.score);
    const table = toTable(data);
    if (table.rowCount === 0) throw invalidData("The table has no rows. Give at least one.");
    const columns = encodeTable(table, codings, score);
    const gappy = columns.findIndex(({ values }) => values.some(Number.isNaN));
    if (gappy >= 0) {
      const row = columns[gappy].values.findIndex(Number.isNaN) + 1;
      throw invalidData(
        `Row ${row} of ${quote(codings[gappy].name)} is empty. Fill or drop that row.`,
      );
    }
    const scores = score.prepare(
      columns,
      readSettings("the score", score.settings ?? {}, settings),
    );
    const chances = families.map(({ logScores }) => new Float64Array(logScores.length));
    await orders.flows((child, mask, flow) => {
      chances[child][mask] += flow;
    });
    let total = 0;
    for (const [child, sets] of families.entries()) {
      const logs = scoreSubsets(scores, child, [], sets.candidates, this.summary.maxParents);
      sets.spread(chances[child]);
      total += chances[child].reduce(
        (sum, chance, set) => (chance > 0 ? sum + chance * logs[set] : sum),
        0,
      );
      await task.pause();
    }
    return total;
  }

  protected outline(): Outline {
    return {
      title: "A posterior over causal graphs",
      columns: this.columns,
      verbs: ["sample"],
      details: this.summary,
    };
  }

  protected toFile(): ModelContents {
    return encodeContents(this.#contents);
  }

  #edge(from: number, to: number): Edge {
    return { from: this.columns[from], to: this.columns[to] };
  }

  #pairs<Value>(of: (from: number, to: number) => Value): (Edge & Value)[] {
    const all = [...this.columns.keys()];
    return all.flatMap((from) =>
      all.filter((to) => to !== from).map((to) => ({ ...this.#edge(from, to), ...of(from, to) })),
    );
  }

  async #view(
    owner: string,
    options: GraphQuestion,
    further: readonly string[] = [],
  ): Promise<View> {
    checkOptionNames(owner, options, ["require", "forbid", ...TASK_OPTIONS, ...further]);
    const { knowledge, maxParents, method } = this.summary;
    const rules = parentRules(both(knowledge, options), this.columns);
    const builtIn = parentRules(knowledge, this.columns);
    const task = createTask(options);
    const families: ParentSets[] = [];
    for (const [child, sets] of this.#contents.families.entries()) {
      const { required, forbidden } = rules[child];
      const stranger = required.find((parent) => sets.bitOf(parent) === 0);
      if (stranger !== undefined) {
        throw noSupport(
          `The edge ${spellEdge(this.#edge(stranger, child))} has no support, as the data made other columns the candidate parents. Discover again with it required.`,
        );
      }
      if (required.length > maxParents) {
        throw noSupport(
          `${required.length} edges into ${quote(this.columns[child])} have no support, as a column has at most ${maxParents} parents. Discover again with them required.`,
        );
      }
      const maskOf = (parents: readonly number[]): number =>
        parents.reduce((mask, parent) => mask | sets.bitOf(parent), 0);
      families.push(
        sets.restrict(maskOf(required) & ~maskOf(builtIn[child].required), maskOf(forbidden)),
      );
      await task.pause();
    }
    const orders = await this.#orders.condition(
      families.map((sets) => sets.logSums),
      task,
    );
    if (orders.logProbability > -Infinity) return { families, orders, task };
    throw noSupport(
      `The required edges have no support, as none of the orders that ${method} kept agrees with all of them. Discover again with them required.`,
    );
  }
}

export async function startPosterior(
  contents: Contents,
  registry: Registry,
  task: Task,
): Promise<CausalPosterior> {
  const { circuit, families } = contents;
  const problem = wholeProblem(families);
  const orders = circuit ? circuitOrders(circuit, families) : await exactOrders(problem, task);
  return new Posterior(contents, problem, orders, registry);
}
