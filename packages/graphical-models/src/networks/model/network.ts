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
import { assemble } from "./assemble.js";
import type { NetworkDefinition } from "./check.js";
import { openDecisions } from "./diagram.js";
import {
  cellsOf,
  type Decision,
  type Edge,
  type Factor,
  type FactorGraph,
  type NetworkVariable,
  type NoisyMax,
  requireBayesian,
  requireDirected,
  type Utility,
} from "./factor.js";
import { areSeparated } from "./graph.js";
import { requireKnownEffect } from "./interventions.js";

/** Maps each variable's name to the union of its states. This is the type when they are unknown. */
export type AnyStates = Record<string, string>;

/** The names of a network's variables. */
export type VariableName<States> = keyof States & string;

/** A Bayesian or Markov network, or an influence diagram, over discrete variables. It never changes. */
export class Network<States = AnyStates> extends BaseModel implements FactorGraph {
  readonly kind = "network";
  readonly type: "bayesian" | "markov";
  readonly variables: readonly NetworkVariable[];
  /** By variable, and then for the hidden variables by which inference chains the causes of `noisy`. */
  readonly sizes: readonly number[];
  readonly factors: readonly Factor[];
  /** By variable. In a Markov network none has any. */
  readonly parents: readonly (readonly number[])[];
  readonly noisy: readonly NoisyMax[];
  /** In the order in which they are made. */
  readonly decisions: readonly Decision[];
  readonly utilities: readonly Utility[];
  /** The variables whose tables `learnTables` leaves as they are. */
  readonly fixed: readonly string[];
  /** The edges whose direction was not given, and could not be told from the rows. */
  readonly undirected: readonly Edge[];
  readonly #positions: ReadonlyMap<string, number>;

  /** Checks a definition. The network keeps its arrays, which must not change afterwards. */
  constructor(definition: NetworkDefinition) {
    super();
    const { sizes, factors, parents, decisions } = assemble(definition);
    this.sizes = sizes;
    this.factors = factors;
    this.parents = parents;
    this.decisions = decisions;
    this.noisy = definition.noisy ?? [];
    this.utilities = definition.utilities ?? [];
    this.type = definition.type;
    this.variables = definition.variables;
    this.#positions = new Map(this.variables.map(({ name }, index) => [name, index]));
    this.undirected = (definition.undirected ?? []).flatMap(({ from, to }) => {
      const [parent = -1, child = -1] = [from, to].map((name) => this.#positions.get(name));
      return parents[child]?.includes(parent) ? { from, to } : [];
    });
    this.fixed = (definition.fixed ?? []).filter((name) => this.#positions.has(name));
  }

  /** Whether it has decisions or utilities. */
  get isDiagram(): boolean {
    return this.decisions.length + this.utilities.length > 0;
  }

  /** What the constructor takes to make this network again. */
  get definition(): Required<NetworkDefinition> {
    const { type, variables, undirected, noisy, decisions, utilities, fixed } = this;
    const untabled = new Set([...noisy, ...decisions].map(({ variable }) => variable));
    const factors =
      type === "markov"
        ? this.factors
        : this.factors.filter((_, at) => at < variables.length && !untabled.has(at));
    return { type, variables, factors, undirected, noisy, decisions, utilities, fixed };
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
    return this.variables.flatMap(({ name }, child) =>
      this.parents[child].map((parent) => ({ from: this.variables[parent].name, to: name })),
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
    requireDirected(this, "An intervention");
    const tables = new Map<number, Factor>();
    for (const [name, state] of Object.entries(settings)) {
      if (state === undefined) continue;
      const variable = this.indexOf(name);
      const values = new Float64Array(this.sizes[variable]);
      values[stateIndex(this.variables[variable], state)] = 1;
      tables.set(variable, { scope: [variable], values });
    }
    const set = new Set(tables.keys());
    requireKnownEffect(
      this,
      set,
      on?.map((name) => this.indexOf(name)),
    );
    const { factors, noisy, decisions, ...rest } = this.definition;
    const kept = factors.filter(({ scope }) => !set.has(scope[scope.length - 1]));
    return new Network({
      ...rest,
      factors: [...kept, ...tables.values()],
      noisy: noisy.filter(({ variable }) => !set.has(variable)),
      decisions: openDecisions(decisions, set),
    });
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
    const columns = this.variables.map(({ name }) => name);
    if (this.isDiagram) {
      const details = { decisions: this.decisions.length, utilities: this.utilities.length };
      return { title: "An influence diagram", columns, details };
    }
    const bayesian = this.type === "bayesian";
    return {
      title: bayesian ? "A Bayesian network" : "A Markov network",
      columns,
      verbs: bayesian ? ["logLikelihood", "sample"] : [],
      details: {
        factors: bayesian ? columns.length : this.factors.length,
        ...(bayesian && { edges: this.edges.length }),
      },
    };
  }

  protected toFile(): ModelContents {
    const { factors, utilities, ...rest } = this.definition;
    const tables = [...factors, ...utilities];
    const values = new Float64Array(tables.reduce((sum, { values }) => sum + values.length, 0));
    let at = 0;
    for (const factor of tables) {
      values.set(factor.values, at);
      at += factor.values.length;
    }
    const meta = {
      ...rest,
      scopes: factors.map(({ scope }) => scope),
      utilities: utilities.map(({ name, scope }) => ({ name, scope })),
    };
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
  version: 3,
  open({ meta, arrays }): Network {
    const {
      scopes,
      utilities: gains = [],
      ...rest
    } = meta as NetworkDefinition & {
      scopes: number[][];
    };
    try {
      const sizes = rest.variables.map(({ states }) => states.length);
      const all = Float64Array.from(arrays.values);
      let at = 0;
      const nextTable = (scope: readonly number[]): Factor => {
        const values = all.subarray(at, at + cellsOf(scope, sizes));
        at += values.length;
        return { scope, values };
      };
      const factors = scopes.map(nextTable);
      const utilities = gains.map(({ name, scope }) => ({ name, ...nextTable(scope) }));
      if (at !== all.length) throw new Error("Its tables and scopes disagree.");
      return new Network({ ...rest, factors, utilities });
    } catch (cause) {
      const problem = cause instanceof TractaError ? cause.message : "Save it again.";
      throw new TractaError("invalid-model", `The saved network is not valid. ${problem}`, {
        cause,
      });
    }
  },
};
