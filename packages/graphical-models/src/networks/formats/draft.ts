import { quote } from "@tracta/core";
import {
  checkVariables,
  type Flaw,
  MAX_ENTRIES,
  MAX_TOTAL_STATES,
  tooManyEntries,
} from "../model/check.js";
import { cellsOf, type Factor, type NetworkVariable, spellCount } from "../model/factor.js";
import { Network } from "../model/network.js";
import { readUndirectedNote } from "./notes.js";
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
    const undirected = readUndirectedNote(this.#scanner.text);
    return this.#placing(
      () => new Network({ type, variables, factors: this.#factors, undirected }),
      hint,
    );
  }

  #placing<Result>(work: () => Result, hint = ""): Result {
    try {
      return work();
    } catch (error) {
      const { place, message, code } = error as Flaw;
      if (!place) throw error;
      const { factor, entry, variable = -1 } = place;
      const at = factor === undefined ? this.#offsets[variable] : this.#locators[factor](entry);
      throw this.#scanner.fail(message + hint, at ?? 0, code);
    }
  }
}
