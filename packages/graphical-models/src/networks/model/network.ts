import {
  BaseModel,
  type ModelContents,
  type ModelKind,
  type Outline,
  quote,
  quoteList,
  startWork,
  TractaError,
  type WorkOptions,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { parseCell } from "@tracta/data";
import { checkDraws } from "../../call.js";
import type { LikelihoodOptions } from "../learning/likelihood.js";
import { checkDefinition, type NetworkDefinition } from "./check.js";
import {
  cellsOf,
  type Edge,
  type Factor,
  type FactorGraph,
  type NetworkVariable,
  requireBayesian,
} from "./factor.js";
import { areSeparated } from "./graph.js";
import { requireKnownEffect } from "./interventions.js";

/** Maps each variable's name to the union of its states. This is the type when they are unknown. */
export type AnyStates = Record<string, string>;

/** The names of a network's variables. */
export type VariableName<States> = keyof States & string;

/** A Bayesian or Markov network over discrete variables. It never changes once made. */
export class Network<States = AnyStates> extends BaseModel implements FactorGraph {
  readonly kind = "network";
  readonly type: "bayesian" | "markov";
  readonly variables: readonly NetworkVariable[];
  readonly sizes: readonly number[];
  readonly factors: readonly Factor[];
  /** The edges whose direction was not given, and could not be told from the rows. */
  readonly undirected: readonly Edge[];
  readonly #positions: ReadonlyMap<string, number>;

  /** Checks a definition. The network keeps its arrays, which must not change afterwards. */
  constructor(definition: NetworkDefinition) {
    super();
    this.factors = checkDefinition(definition);
    this.type = definition.type;
    this.variables = definition.variables;
    this.sizes = this.variables.map(({ states }) => states.length);
    this.#positions = new Map(this.variables.map(({ name }, index) => [name, index]));
    this.undirected = (definition.undirected ?? []).flatMap(({ from, to }) => {
      const [parent = -1, child = -1] = [from, to].map((name) => this.#positions.get(name));
      const isEdge =
        this.type === "bayesian" && this.factors[child]?.scope.slice(0, -1).includes(parent);
      return isEdge ? { from, to } : [];
    });
  }

  /** The position of a variable in `variables`. */
  indexOf(name: string): number {
    const names = (): string[] => [...this.#positions.keys()];
    const index = this.#positions.get(name) ?? findName(names(), name);
    if (index >= 0) return index;
    throw new TractaError(
      "unknown-column",
      `The network has no variable ${quote(String(name))}. It has ${quoteList(names())}.`,
    );
  }

  /** The edges of a Bayesian network, from parent to child. A Markov network has none. */
  get edges(): Edge[] {
    if (this.type === "markov") return [];
    return this.variables.flatMap(({ name }, child) =>
      this.factors[child].scope
        .slice(0, -1)
        .map((parent) => ({ from: this.variables[parent].name, to: name })),
    );
  }

  /**
   * Whether the graph makes two sets of variables independent given a third: d-separation in a
   * Bayesian network, and plain separation in a Markov network.
   */
  separated(
    first: VariableName<States> | readonly VariableName<States>[],
    second: VariableName<States> | readonly VariableName<States>[],
    given: readonly VariableName<States>[] = [],
  ): boolean {
    const find = (names: string | readonly string[]): number[] =>
      [names].flat().map((name) => this.indexOf(name));
    return areSeparated(this, find(first), find(second), find(given));
  }

  /**
   * The network after do(`settings`): each variable is cut from its parents and set to a state. It
   * is refused if its effect depends on the direction of an edge that is `undirected`.
   *
   * @param on - The only variables that will be asked about or given. By default, all.
   */
  intervene(
    settings: Readonly<Partial<States>>,
    on?: readonly VariableName<States>[],
  ): Network<States> {
    requireBayesian(this, "An intervention");
    const factors = [...this.factors];
    const set = new Set<number>();
    for (const [name, state] of Object.entries(settings)) {
      if (state === undefined) continue;
      const variable = this.indexOf(name);
      const values = new Float64Array(this.sizes[variable]);
      values[stateIndex(this.variables[variable], state)] = 1;
      factors[variable] = { scope: [variable], values };
      set.add(variable);
    }
    requireKnownEffect(
      this,
      set,
      on?.map((name) => this.indexOf(name)),
    );
    const { type, variables, undirected } = this;
    return new Network({ type, variables, factors, undirected });
  }

  /** ln P(row) for each row, under a Bayesian network. Empty cells are summed out. */
  async logLikelihood(rows: Rows, options?: LikelihoodOptions): Promise<Float64Array> {
    return (await import("../learning/likelihood.js")).logLikelihood(this, rows, options);
  }

  /** Independent draws from a Bayesian network. For evidence, or a Markov network, use `compileNetwork`. */
  async sample(count: number, options: WorkOptions = {}): Promise<States[]> {
    const work = startWork("sample", options);
    requireBayesian(this, "Sampling without compileNetwork");
    checkDraws(count, this.sizes.length);
    const { drawForward } = await import("../inference/approximate/forward.js");
    const draws = await drawForward(this, count, work);
    return Array.from({ length: count }, (_, row) => {
      const cells = this.variables.map(({ name, states }, at) => [name, states[draws[at][row]]]);
      return Object.fromEntries(cells);
    });
  }

  protected outline(): Outline {
    const bayesian = this.type === "bayesian";
    return {
      title: bayesian ? "A Bayesian network" : "A Markov network",
      columns: this.variables.map(({ name }) => name),
      verbs: bayesian ? ["logLikelihood", "sample"] : [],
      details: { factors: this.factors.length, ...(bayesian && { edges: this.edges.length }) },
    };
  }

  protected toFile(): ModelContents {
    const { type, variables, factors, undirected } = this;
    const values = new Float64Array(factors.reduce((sum, { values }) => sum + values.length, 0));
    let at = 0;
    for (const factor of factors) {
      values.set(factor.values, at);
      at += factor.values.length;
    }
    const meta = { type, variables, undirected, scopes: factors.map(({ scope }) => scope) };
    return { version: networkKind.version, meta, arrays: { values } };
  }
}

/** Accents may be typed composed and stored apart, or the other way round. */
function findName(names: readonly string[], name: unknown): number {
  const exact = names.indexOf(String(name));
  const composed = String(name).normalize();
  return exact >= 0 ? exact : names.findIndex((other) => other.normalize() === composed);
}

export function stateIndex({ name, states }: NetworkVariable, state: unknown): number {
  const index = findName(states, state);
  if (index >= 0) return index;
  // A number or a date stands for the interval that holds it.
  const holder = states[0].startsWith("<")
    ? parseCell({ name, kind: "category", labels: states }, state)
    : -1;
  if (holder >= 0) return holder;
  throw new TractaError(
    "unknown-label",
    `The variable ${quote(name)} has no state ${quote(String(state))}. It has ${quoteList(states)}.`,
  );
}

export const networkKind: ModelKind<Network> = {
  version: 2,
  open({ meta, arrays }): Network {
    const { type, variables, scopes, undirected } = meta as NetworkDefinition & {
      scopes: number[][];
    };
    try {
      const sizes = variables.map(({ states }) => states.length);
      const all = Float64Array.from(arrays.values);
      let at = 0;
      const factors = scopes.map((scope) => {
        const values = all.subarray(at, at + cellsOf(scope, sizes));
        at += values.length;
        return { scope, values };
      });
      if (at !== all.length) throw new Error("Its tables and scopes disagree.");
      return new Network({ type, variables, factors, undirected });
    } catch (cause) {
      const problem = cause instanceof TractaError ? cause.message : "Save it again.";
      throw new TractaError("invalid-model", `The saved network is not valid. ${problem}`, {
        cause,
      });
    }
  },
};
