import { limitExceeded, TractaError } from "@tracta/core";
import { cellsOf, type FactorGraph, spellCount, sumOf } from "../../model/factor.js";
import {
  budgetBytes,
  type EngineQuery,
  type EngineSettings,
  type InferencePlan,
  type Provenance,
  type Solver,
} from "../engine.js";
import { loadFastSweep } from "./fast-sweep.js";
import { Passes } from "./passes.js";
import { denseMessageBytes, describePlan } from "./plan.js";
import { fixedCell, Planner, type Problem } from "./planner.js";
import type { Strategy } from "./policies.js";
import type { Potential } from "./potential.js";
import { cellsWithin } from "./reduction.js";
import { trace } from "./trace.js";

const CELLS_WORTH_KERNELS = 2 ** 15;

/** Exact inference on a junction tree, with a choice of kernel for each bag. */
export class ExactSolver implements Solver {
  readonly #graph: FactorGraph;
  readonly #strategy: Strategy;
  readonly #budget: number;
  readonly #planner: Planner;

  constructor(graph: FactorGraph, settings: EngineSettings, strategy: Strategy, sparse: boolean) {
    this.#graph = graph;
    this.#strategy = strategy;
    this.#budget = budgetBytes(settings);
    this.#planner = new Planner(graph, { sparse });
  }

  async marginals(
    query: EngineQuery,
    withFactors: boolean,
  ): Promise<Provenance & { marginals: Float64Array[]; factors?: Float64Array[] }> {
    const problem = await this.#planner.prepare(query);
    const { passes, ...provenance } = await this.#upward(problem, query, false, true);
    const found = await passes.downward(withFactors, query.task.part(0.4, 1));
    const { domains, tree, origins } = problem;
    const { sizes } = this.#graph;
    const marginals = domains.map((states, variable) => {
      const shares = states.length > 1 ? found.marginals[tree.ranks[variable]] : undefined;
      if (shares?.length === sizes[variable]) return shares;
      const marginal = new Float64Array(sizes[variable]);
      for (const [at, state] of states.entries()) marginal[state] = shares?.[at] ?? 1;
      return marginal;
    });
    if (!withFactors) return { ...provenance, marginals };

    const factors = this.#graph.factors.map(({ scope, values }) => {
      const posterior = new Float64Array(values.length);
      // Right for a factor whose variables are all fixed. The others are overwritten.
      posterior[fixedCell(scope, sizes, domains)] = 1;
      return posterior;
    });
    for (const [index, { factor, cells }] of origins.entries()) {
      if (factor >= factors.length) continue;
      for (const [at, cell] of cells.entries()) factors[factor][cell] = found.factors[index][at];
    }
    return { ...provenance, marginals, factors };
  }

  async evidence(query: EngineQuery): Promise<Provenance> {
    const solve = async (trustRows: boolean): Promise<Provenance> => {
      const problem = await this.#planner.prepare(query, { targets: [], trustRows });
      const { logEvidence, work } = await this.#upward(problem, query, false, false);
      return { logEvidence, work };
    };
    // Rounded rows count as they are written, unless only dropping them makes the query fit.
    return solve(false).catch((error: unknown) => {
      const tooLarge = error instanceof TractaError && error.code === "limit-exceeded";
      if (tooLarge && this.#graph.type === "bayesian") return solve(true);
      throw error;
    });
  }

  async joint(
    query: EngineQuery,
    targets: readonly number[],
  ): Promise<Provenance & { values: Float64Array }> {
    const { sizes, type } = this.#graph;
    const problem = await this.#planner.prepare(query, { targets, trustRows: type === "bayesian" });
    const { passes, logEvidence, work } = await this.#upward(problem, query, false, false);
    const root = passes.messages.at(-1) as Potential;
    const weights = root.logarithmic ? root.values.map(Math.exp) : root.values;
    const total = sumOf(weights);
    const values = new Float64Array(cellsOf(targets, sizes));
    for (const [at, cell] of cellsWithin(targets, sizes, problem.domains, targets).entries()) {
      values[cell] = weights[at] / total;
    }
    return { values, logEvidence: logEvidence + Math.log(total), work };
  }

  async mostProbable(query: EngineQuery): Promise<{ states: Int32Array; logWeight: number }> {
    const { columns, logEvidence } = await this.#assign(query, 1, true);
    return { states: Int32Array.from(columns, (column) => column[0]), logWeight: logEvidence };
  }

  async marginalMap(
    query: EngineQuery,
    targets: readonly number[],
  ): Promise<{ states: Int32Array; logWeight: number }> {
    const trustRows = this.#graph.type === "bayesian";
    const problem = await this.#planner.prepare(query, { targets, trustRows, maximise: true });
    const { bags, ranks, cells } = problem.tree;
    // Summing first ties the targets together in tables with few zeros, which no join would get through.
    if (denseMessageBytes(problem.tree) > this.#budget) {
      throw limitExceeded(
        `The most probable states of these ${spellCount(targets.length)} variables need tables of ${spellCount(cells)} cells, which is past the budget of ${spellCount(this.#budget / 2 ** 20)} MiB. Ask about fewer, observe more, or raise "memory".`,
      );
    }
    const chosen = new Set(targets.map((variable) => ranks[variable]));
    const maxima = new Set(
      bags.flatMap(({ scope }, bag) => (chosen.has(scope[scope.length - 1]) ? bag : [])),
    );
    const { passes, logEvidence } = await this.#upward(problem, query, maxima, true);
    const ranked = await trace(passes, 1, undefined, query.task.part(0.4, 1), maxima);
    const states = Int32Array.from(
      targets,
      (variable) => problem.domains[variable][ranked[ranks[variable]]?.[0] ?? 0],
    );
    return { states, logWeight: logEvidence };
  }

  async sample(query: EngineQuery, count: number): Promise<Int32Array[]> {
    return (await this.#assign(query, count, false)).columns;
  }

  async plan(query: EngineQuery): Promise<InferencePlan> {
    const { tree, potentials } = await this.#planner.prepare(query);
    return describePlan(tree, potentials);
  }

  async #assign(
    query: EngineQuery,
    count: number,
    best: boolean,
  ): Promise<{ columns: Int32Array[]; logEvidence: number }> {
    const problem = await this.#planner.prepare(query);
    const { passes, logEvidence } = await this.#upward(problem, query, best, true);
    const random = best ? undefined : query.random;
    const ranked = await trace(passes, count, random, query.task.part(0.4, 1));
    const columns = problem.domains.map((states, variable) =>
      states.length === 1
        ? new Int32Array(count).fill(states[0])
        : ranked[problem.tree.ranks[variable]].map((at) => states[at]),
    );
    return { columns, logEvidence };
  }

  async #upward(
    { tree, potentials, logConstant }: Problem,
    { random, task }: EngineQuery,
    maximise: boolean | ReadonlySet<number>,
    keep: boolean,
  ): Promise<Required<Omit<Provenance, "diagnostic">> & { passes: Passes }> {
    if (tree.cells > CELLS_WORTH_KERNELS) await loadFastSweep();
    const passes = new Passes(tree, potentials, this.#budget);
    passes.refuseIfHopeless(keep);
    const policy = this.#strategy(passes, random);
    const logScale = await passes.upward(policy, maximise, keep, task.part(0, keep ? 0.4 : 1));
    return { passes, logEvidence: logConstant + logScale, work: passes.work };
  }
}
