import { checkOptionNames, invalidData, isRecord, quote, TractaError } from "@tracta/core";
import { checkVariables } from "./check.js";
import { utilityWithChild } from "./diagram.js";
import {
  type Entries,
  readEntries,
  readShares,
  type Shares,
  stateOf,
  tabulate,
} from "./entries.js";
import type { Decision, Factor, NetworkVariable, NoisyMax, Utility } from "./factor.js";
import { Network, type VariableName } from "./network.js";

/** For the states of other variables that are causes, what each of them does alone. */
export type Causes<States, Effect> = {
  readonly [Name in keyof States]?: { readonly [State in States[Name] & string]?: Effect };
};

/** Builds a network in code. Names and states become types, so a wrong one does not compile. */
export class NetworkBuilder<States = Record<never, string>> {
  readonly #variables: NetworkVariable[] = [];
  readonly #positions = new Map<string, number>();
  readonly #factors: Factor[] = [];
  readonly #noisy: NoisyMax[] = [];
  readonly #decisions: Decision[] = [];
  readonly #utilities: Utility[] = [];
  readonly #fixed: string[] = [];
  #type: "bayesian" | "markov" = "bayesian";

  /**
   * Adds a variable with its table: one row for each combination of its parents' states, or a
   * function that gives the row. `learnTables` leaves a table that is `fixed` as it is.
   */
  node<
    const Name extends string,
    const State extends string,
    const Parent extends VariableName<States> = never,
  >(
    name: Name,
    states: readonly State[],
    options: {
      parents?: readonly Parent[];
      table: Entries | ((parents: Pick<States, Parent>) => Shares<NoInfer<State>>);
      fixed?: boolean;
    },
  ): NetworkBuilder<States & Record<Name, State>> {
    checkOptionNames("node", options, ["parents", "table", "fixed"]);
    const { parents = [], table, fixed } = options;
    const own = { name, states };
    checkVariables([own]);
    const scope = this.#scope(name, parents);
    const axes = this.#axes(scope);
    const values =
      typeof table === "function"
        ? tabulate(axes, states.length, (given) => {
            const subject = `The row of ${quote(name)} for ${JSON.stringify(given)}`;
            return readShares(subject, own, table(given as Pick<States, Parent>));
          })
        : readEntries(`The table of ${quote(name)}`, [...axes, own], table);
    this.#factors.push({ scope: [...scope, this.#variables.length], values });
    if (fixed) this.#fixed.push(name);
    return this.variable(name, states);
  }

  /**
   * Adds an effect that each cause, and the `leak`, brings about with its own probability.
   *
   * @example
   * ```ts
   * builder.noisyOr("fever", { absent: "no", present: "yes" }, { causes: { flu: { yes: 0.8 } } });
   * ```
   */
  noisyOr<const Name extends string, const Absent extends string, const Present extends string>(
    name: Name,
    states: { absent: Absent; present: Present },
    options: { causes: Causes<States, number>; leak?: number },
  ): NetworkBuilder<States & Record<Name, Absent | Present>> {
    if (!isRecord(states)) {
      throw invalidData(
        `A noisy-or must know which state of ${quote(name)} is the effect. Give them as { absent: "no", present: "yes" }.`,
      );
    }
    const { absent, present } = states;
    return this.#addNoisy(name, [absent, present], options, (chance) => ({ [present]: chance }));
  }

  /**
   * Adds an effect with degrees, from none upwards. It takes the highest that any cause or the
   * `leak` brings about. Their probabilities leave out the first state, which takes the rest.
   */
  noisyMax<const Name extends string, const State extends string>(
    name: Name,
    states: readonly State[],
    options: {
      causes: Causes<States, { readonly [Degree in NoInfer<State>]?: number }>;
      leak?: { readonly [Degree in NoInfer<State>]?: number };
    },
  ): NetworkBuilder<States & Record<Name, State>> {
    return this.#addNoisy(name, states, options, (degrees) => degrees);
  }

  /** Adds a choice, which is made knowing its `parents` and all that earlier decisions knew. */
  decision<const Name extends string, const State extends string>(
    name: Name,
    choices: readonly State[],
    options: { parents?: readonly VariableName<States>[] } = {},
  ): NetworkBuilder<States & Record<Name, State>> {
    checkOptionNames("decision", options, ["parents"]);
    const parents = this.#scope(name, options.parents ?? []);
    this.#decisions.push({ variable: this.#variables.length, parents });
    return this.variable(name, choices);
  }

  /** Adds a gain for each combination of its parents' states. Utilities add up; a cost is negative. */
  utility<const Parent extends VariableName<States> = never>(
    name: string,
    options: {
      parents?: readonly Parent[];
      table: Entries | ((parents: Pick<States, Parent>) => number);
    },
  ): this {
    checkOptionNames("utility", options, ["parents", "table"]);
    const scope = this.#scope(name, options.parents ?? []);
    const values = this.#numbers(`The utility ${quote(name)}`, scope, options.table);
    this.#utilities.push({ name, scope, values });
    return this;
  }

  /** Adds a variable without a table, for a Markov network. */
  variable<const Name extends string, const State extends string>(
    name: Name,
    states: readonly State[],
  ): NetworkBuilder<States & Record<Name, State>> {
    this.#positions.set(name, this.#variables.push({ name, states: [...states] }) - 1);
    return this as NetworkBuilder<States & Record<Name, State>>;
  }

  /** Adds a table of weights, which makes this a Markov network. */
  factor<const Member extends VariableName<States>>(
    members: readonly Member[],
    weights: Entries | ((members: Pick<States, Member>) => number),
  ): this {
    const name = `Factor ${this.#factors.length}`;
    const scope = this.#scope(name, members);
    this.#factors.push({ scope, values: this.#numbers(name, scope, weights) });
    this.#type = "markov";
    return this;
  }

  build(): Network<States> {
    return new Network({
      type: this.#type,
      variables: [...this.#variables],
      factors: this.#factors,
      noisy: [...this.#noisy],
      decisions: [...this.#decisions],
      utilities: [...this.#utilities],
      fixed: this.#fixed,
    });
  }

  #addNoisy<Name extends string, State extends string>(
    name: Name,
    states: readonly State[],
    options: { causes: unknown; leak?: unknown },
    toDegrees: (effect: unknown) => unknown,
  ): NetworkBuilder<States & Record<Name, State>> {
    checkOptionNames(`the node ${quote(name)}`, options, ["causes", "leak"]);
    const own = { name, states };
    checkVariables([own]);
    const { causes, leak } = options;
    if (!isRecord(causes) || !Object.values(causes).every(isRecord)) {
      throw invalidData(
        `The causes of ${quote(name)} must each name the states that have an effect, as in { flu: { yes: ... } }.`,
      );
    }
    const rowOf = (source: string, effect: unknown): number[] =>
      readEffect(`The effect of ${source} on ${quote(name)}`, own, toDegrees(effect));
    const parents = this.#scope(name, Object.keys(causes));
    const effects = this.#axes(parents).map((cause) => {
      const byState = new Map(Object.entries(causes[cause.name] as object));
      for (const state of byState.keys()) stateOf(cause, state);
      return cause.states.map((state) => rowOf(quote(cause.name), byState.get(state)));
    });
    const variable = this.#variables.length;
    this.#noisy.push({ variable, parents, effects, leak: rowOf("the leak", leak) });
    return this.variable(name, states);
  }

  #numbers(
    subject: string,
    scope: number[],
    table: Entries | ((states: never) => number),
  ): Float64Array {
    const axes = this.#axes(scope);
    if (typeof table !== "function") return readEntries(subject, axes, table);
    return tabulate(axes, 1, (given) => {
      const value = table(given as never);
      if (typeof value === "number") return [value];
      throw invalidData(`${subject} has no number for ${JSON.stringify(given)}. Return one.`);
    });
  }

  #axes(scope: readonly number[]): NetworkVariable[] {
    return scope.map((variable) => this.#variables[variable]);
  }

  #scope(child: string, names: readonly string[]): number[] {
    return names.map((name) => {
      const position = this.#positions.get(name);
      if (position !== undefined) return position;
      if (this.#utilities.some((utility) => utility.name === name)) {
        throw invalidData(utilityWithChild(name, child));
      }
      throw new TractaError(
        "unknown-column",
        `There is no variable ${quote(String(name))} yet. Add it before the tables that use it.`,
      );
    });
  }
}

/** What one cause does alone. The first state, in which nothing happens, takes the rest. */
function readEffect(subject: string, variable: NetworkVariable, degrees: unknown = {}): number[] {
  const [none] = variable.states;
  if (!isRecord(degrees) || Object.hasOwn(degrees, none)) {
    throw invalidData(
      `${subject} must give probabilities by state, and none for the first, ${quote(none)}, which stands for no effect.`,
    );
  }
  const row = readShares(subject, variable, degrees);
  const total = row.reduce((sum, share) => sum + share);
  if (row.every((share) => share >= 0) && total <= 1 + 1e-12)
    return row.with(0, Math.max(0, 1 - total));
  throw invalidData(`${subject} needs probabilities that are not negative and sum to at most 1.`);
}
