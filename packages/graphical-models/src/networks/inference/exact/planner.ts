import { range } from "@tracta/numerics";
import type { Factor, FactorGraph } from "../../model/factor.js";
import { type EngineQuery, impossibleEvidence, withLikelihoods } from "../engine.js";
import { findOrder } from "./ordering.js";
import { type Potential, toPotential } from "./potential.js";
import { cellsWithin, type Domains, pick, Reducer } from "./reduction.js";
import { buildTree, type Tree } from "./tree.js";

const TREES_KEPT = 16;

/** A network cut down to one query. */
export interface Problem {
  readonly domains: Domains;
  readonly tree: Tree;
  readonly potentials: Potential[];
  /** For each potential, its factor and the cells of that factor which it holds. */
  readonly origins: { factor: number; cells: Int32Array }[];
  readonly logConstant: number;
}

interface Focus {
  /** The variables whose joint is wanted. Whatever does not bear on them may be dropped. */
  readonly targets: readonly number[];
  readonly trustRows: boolean;
  /** Whether the targets are eliminated too, after all others and each in a bag of its own. */
  readonly maximise?: boolean;
}

/** Cuts a network down to each query, and keeps the trees that later queries can reuse. */
export class Planner {
  readonly #graph: FactorGraph;
  readonly #merge: boolean;
  readonly #sparse: boolean;
  readonly #reducer: Reducer;
  /** A tree depends on which variables are left and on their sizes, not on the observed states. */
  readonly #trees = new Map<string, Tree>();

  /**
   * @param options.merge - Without it, each bag sums out one variable.
   * @param options.sparse - Whether the order should make use of zeros.
   */
  constructor(graph: FactorGraph, { merge = true, sparse = true } = {}) {
    this.#sparse = sparse;
    this.#graph = graph;
    this.#merge = merge;
    this.#reducer = new Reducer(graph);
  }

  async prepare({ likelihoods, task }: EngineQuery, focus?: Focus): Promise<Problem> {
    await task.pause();
    const { targets = [], maximise = false } = focus ?? {};
    const barren =
      focus && this.#reducer.barren(new Set([...likelihoods.keys(), ...targets]), focus.trustRows);
    const domains = this.#reducer.domains(likelihoods, barren?.factors);
    for (const variable of barren?.variables ?? []) domains[variable] = [0];
    const left = domains.map((states) => states.length);
    const isFree = (variable: number): boolean => left[variable] > 1;

    const { sizes, factors } = withLikelihoods(this.#graph, likelihoods);
    let logConstant = barren?.logConstant ?? 0;
    const live: (Factor & { factor: number; free: number[] })[] = [];
    for (let factor = 0; factor < factors.length; factor++) {
      if (barren?.factors.has(factor)) continue;
      const { scope, values } = factors[factor];
      const free = scope.filter(isFree);
      if (free.length > 0) live.push({ scope, values, factor, free });
      else logConstant += Math.log(values[fixedCell(scope, sizes, domains)]);
    }
    if (logConstant === -Infinity) throw impossibleEvidence();

    const kept = maximise ? [] : targets.filter(isFree);
    const key = `${left} ${targets.filter(isFree)} ${maximise} ${live.map(({ factor, free }) => (factor < this.#graph.factors.length ? factor : -1 - free[0]))}`;
    let tree = this.#trees.get(key);
    if (!tree) {
      const scopes = live.map(({ free }) => free);
      const summed = range(sizes.length).filter((at) => isFree(at) && !kept.includes(at));
      // The states that a child has lost held only zeros, so what is left of its table is denser.
      const densities = live.map(({ factor, scope }) => {
        const child = scope[scope.length - 1];
        return Math.min(1, ((this.#reducer.densities[factor] ?? 1) * sizes[child]) / left[child]);
      });
      const useful = this.#sparse && densities.some((density) => density < 1);
      const last = new Set(targets);
      const order = await findOrder(scopes, left, summed, task, {
        densities: useful ? densities : undefined,
        stages: maximise ? left.map((_, variable) => Number(last.has(variable))) : undefined,
      });
      tree = buildTree(order, kept, scopes, left, this.#merge && !maximise);
      if (this.#trees.size === TREES_KEPT) this.#trees.delete([...this.#trees.keys()][0]);
      this.#trees.set(key, tree);
    }

    const { ranks } = tree;
    const origins: Problem["origins"] = [];
    const potentials = live.map(({ scope, values, factor, free }) => {
      const axes = free.sort((a, b) => ranks[a] - ranks[b]);
      const cells = cellsWithin(scope, sizes, domains, axes);
      origins.push({ factor, cells });
      const ranked = axes.map((variable) => ranks[variable]);
      return toPotential(ranked, pick(values, cells));
    });
    return { domains, tree, potentials, origins, logConstant };
  }
}

export function fixedCell(
  scope: readonly number[],
  sizes: readonly number[],
  domains: Domains,
): number {
  let cell = 0;
  for (const variable of scope) cell = cell * sizes[variable] + domains[variable][0];
  return cell;
}
