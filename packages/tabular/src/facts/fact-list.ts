import { TractaError } from "@tracta/core";
import type { Fact } from "./finder.js";

/** The facts of one fit, as they are found. */
export class FactList {
  readonly facts: Fact[] = [];
  readonly #allowed: ReadonlyMap<string, number> | undefined;

  /** @param allowed - The only facts that may be claimed. They keep their numbers. */
  constructor(allowed?: readonly Fact[]) {
    this.#allowed = allowed && new Map(allowed.map((fact) => [keyOf(fact), fact.number]));
  }

  /** Whether no fact can be claimed, so that a search for them would be wasted. */
  get isClosed(): boolean {
    return this.#allowed?.size === 0;
  }

  claim(fact: Omit<Fact, "number">): boolean {
    const number = this.#allowed ? this.#allowed.get(keyOf(fact)) : this.facts.length + 1;
    if (number !== undefined) this.facts.push({ number, ...fact });
    return number !== undefined;
  }

  /** An empty list that allows these facts again, apart from some. */
  without(numbers: readonly number[]): FactList {
    const stray = numbers.find((number) => !this.facts.some((fact) => fact.number === number));
    if (stray === undefined)
      return new FactList(this.facts.filter(({ number }) => !numbers.includes(number)));
    const known =
      this.facts.length > 0 ? `its facts are numbered 1 to ${this.facts.length}` : "it has none";
    throw new TractaError(
      "invalid-option",
      `The table has no fact ${stray} to leave out: ${known}.`,
    );
  }
}

/** A sentence may quote figures that change when another fact is off, so its digits do not count. */
const keyOf = ({ kind, columns, text }: Omit<Fact, "number">): string =>
  JSON.stringify([kind, columns, text.replace(/[\d.,]+/g, "")]);
