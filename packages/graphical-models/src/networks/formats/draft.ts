import { quote } from "@tracta/core";
import {
  checkVariables,
  type Flaw,
  MAX_ENTRIES,
  MAX_TOTAL_STATES,
  tooManyEntries,
} from "../model/check.js";
import { utilityWithChild } from "../model/diagram.js";
import {
  cellsOf,
  type Decision,
  type Factor,
  type NetworkVariable,
  spellCount,
} from "../model/factor.js";
import { Network } from "../model/network.js";
import { readNotes } from "./notes.js";
import type { Scanner } from "./scanner.js";

/** Gives the offset in the text of a table, or of one of its entries. */
export type Locator = (entry?: number) => number;

/** A network while it is read. It remembers where each part stood, so a fault gets its line. */
export class Draft {
  readonly variables: NetworkVariable[] = [];
  readonly sizes: number[] = [];
  readonly #scanner: Scanner;
  readonly #positions = new Map<string, number>();
  readonly #offsets: number[] = [];
  readonly #factors: Factor[] = [];
  readonly #locators: Locator[] = [];
  readonly #decisions = new Map<number, Decision & { given?: boolean }>();
  readonly #utilities = new Map<string, { at: number; table?: Factor }>();
  #entries = 0;
  #states = 0;

  constructor(scanner: Scanner) {
    this.#scanner = scanner;
  }

  /** @param states - Their names, or how many there are. */
  declare(name: string, states: readonly string[] | number, at: number): void {
    const size = typeof states === "number" ? states : states.length;
    this.#states += size;
    if (this.#states > MAX_TOTAL_STATES) {
      const problem = `The variables have ${spellCount(this.#states)} states, but a network holds at most ${spellCount(MAX_TOTAL_STATES)}. Use fewer.`;
      throw this.#scanner.fail(problem, at, "limit-exceeded");
    }
    const names =
      typeof states === "number" ? Array.from({ length: size }, (_, state) => `${state}`) : states;
    this.#positions.set(name, this.variables.push({ name, states: names }) - 1);
    this.sizes.push(size);
    this.#offsets.push(at);
  }

  declareDecision(name: string, choices: readonly string[], at: number): void {
    const variable = this.variables.length;
    this.declare(name, choices, at);
    this.#decisions.set(variable, { variable, parents: [] });
  }

  declareUtility(name: string, at: number): void {
    if (this.#utilities.has(name)) {
      throw this.#scanner.fail(`The utility ${quote(name)} is declared twice. Rename one.`, at);
    }
    this.#utilities.set(name, { at });
  }

  roleOf(name: string): "chance" | "decision" | "utility" {
    if (this.#utilities.has(name)) return "utility";
    return this.#decisions.has(this.#positions.get(name) ?? -1) ? "decision" : "chance";
  }

  findParent(name: string, child: string, at: number): number {
    if (this.#utilities.has(name)) throw this.#scanner.fail(utilityWithChild(name, child), at);
    return this.find(name, at);
  }

  /** Says what is known when a decision is made. */
  inform(name: string, parents: readonly number[], at: number): void {
    const variable = this.find(name, at);
    if (this.#decisions.get(variable)?.given) throw this.#givenTwice(name, at);
    this.#decisions.set(variable, { variable, parents, given: true });
  }

  addUtility(name: string, table: Factor, at: number): void {
    if (this.#utilities.get(name)?.table) throw this.#givenTwice(name, at);
    this.#utilities.set(name, { at, table });
  }

  /** Call it before reading tables, whose faults would otherwise hide the cause. */
  checkVariables(): void {
    this.#placing(() => checkVariables(this.variables));
  }

  has(name: string): boolean {
    return this.#positions.has(name);
  }

  find(name: string, at: number): number {
    const position = this.#positions.get(name);
    if (position !== undefined) return position;
    throw this.#scanner.fail(`The variable ${quote(name)} is not declared. Check its name.`, at);
  }

  /** Counts a table against the limit before it is allocated, and gives its length. */
  reserve(scope: readonly number[], at: number): number {
    const cells = cellsOf(scope, this.sizes);
    this.#entries += cells;
    if (this.#entries <= MAX_ENTRIES) return cells;
    throw this.#scanner.fail(tooManyEntries(this.#entries).message, at, "limit-exceeded");
  }

  add(scope: readonly number[], values: Float64Array, locator: Locator): void {
    this.#factors.push({ scope, values });
    this.#locators.push(locator);
  }

  get factors(): readonly Factor[] {
    return this.#factors;
  }

  /** Replaces every table, for a dialect that lays them out in its own way. */
  replaceFactors(factors: readonly Factor[]): void {
    for (const [at, factor] of factors.entries()) this.#factors[at] = factor;
  }

  /** @param hint - Follows the message about a faulty table. */
  finish(type: Network["type"] = "bayesian", hint = ""): Network {
    const { variables } = this;
    const notes = readNotes(this.#scanner.text);
    const decisions = Array.from(this.#decisions.values(), ({ variable, parents }) => ({
      variable,
      parents,
    }));
    const utilities = Array.from(this.#utilities, ([name, { at, table }]) => {
      if (table) return { name, ...table };
      throw this.#scanner.fail(`The utility ${quote(name)} has no table. Give it one.`, at);
    });
    return this.#placing(
      () =>
        new Network({ type, variables, factors: this.#factors, decisions, utilities, ...notes }),
      hint,
    );
  }

  #givenTwice(name: string, at: number): Error {
    return this.#scanner.fail(`The parents of ${quote(name)} are given twice. Remove one.`, at);
  }

  #placing<Result>(work: () => Result, hint = ""): Result {
    try {
      return work();
    } catch (error) {
      const { place, message, code } = error as Flaw;
      if (!place) throw error;
      const { factor = -1, entry, variable = -1, utility = -1 } = place;
      const at =
        this.#locators[factor]?.(entry) ??
        this.#offsets[variable] ??
        [...this.#utilities.values()][utility]?.at;
      throw this.#scanner.fail(message + hint, at ?? 0, code);
    }
  }
}
