import { invalidData, quote, TractaError } from "@tracta/core";
import type { Factor, NetworkVariable } from "./factor.js";
import { Network, type VariableName } from "./network.js";

/** Numbers, flat or nested to any depth. The last variable changes fastest. */
export type Entries = readonly (number | Entries)[];

/** Builds a network in code. Names and states become types, so a wrong one does not compile. */
export class NetworkBuilder<States = Record<never, string>> {
  readonly #variables: NetworkVariable[] = [];
  readonly #positions = new Map<string, number>();
  readonly #factors: Factor[] = [];
  #type: "bayesian" | "markov" = "bayesian";

  /** Adds a variable with its table: one row for each combination of its parents' states. */
  node<const Name extends string, const State extends string>(
    name: Name,
    states: readonly State[],
    { parents = [], table }: { parents?: readonly VariableName<States>[]; table: Entries },
  ): NetworkBuilder<States & Record<Name, State>> {
    const scope = [...this.#scope(parents), this.#variables.length];
    this.#add(scope, table);
    return this.variable(name, states);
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
  factor(scope: readonly VariableName<States>[], weights: Entries): this {
    this.#add(this.#scope(scope), weights);
    this.#type = "markov";
    return this;
  }

  build(): Network<States> {
    const variables = [...this.#variables];
    return new Network({ type: this.#type, variables, factors: this.#factors });
  }

  #add(scope: number[], entries: Entries): void {
    if (!Array.isArray(entries)) {
      throw invalidData("A table is a list of numbers, or of such lists.");
    }
    const values = Float64Array.from((entries as unknown[]).flat(Infinity) as number[]);
    this.#factors.push({ scope, values });
  }

  #scope(names: readonly string[]): number[] {
    return names.map((name) => {
      const position = this.#positions.get(name);
      if (position !== undefined) return position;
      throw new TractaError(
        "unknown-column",
        `There is no variable ${quote(String(name))} yet. Add it before the tables that use it.`,
      );
    });
  }
}
