import { parseNumber } from "./numbers.js";

const EVERYWHERE = new Set("NA N/A n/a #N/A <NA> NaN nan NULL null \\N ?".split(" "));

/** These can be labels, so they count only among numbers and dates, and there in any case. */
const AMONG_VALUES = new Set([
  ..."none nil missing n.a. nat - -- – — . #div/0! #value! #num! #ref! #name? #null!".split(" "),
  ...[...EVERYWHERE].map((token) => token.toLowerCase()),
]);

/** Which trimmed texts stand for an empty cell. */
export class MissingTokens {
  /** The values of the user's tokens, so that -1 also covers -1.0. */
  readonly numbers: readonly number[];
  readonly #own: ReadonlySet<string>;
  /** Whether the built-in tokens and placeholders apply. */
  readonly builtIn: boolean;
  readonly #label?: string;

  /**
   * @param own - Adds to the built-in tokens, unless it holds the empty string: then it replaces them.
   * @param label - A built-in token that is a label in this column.
   */
  constructor(own: readonly string[] = [], label?: string) {
    this.#label = label;
    this.#own = new Set(own.map((token) => token.trim().normalize()));
    this.builtIn = !this.#own.has("");
    this.numbers = [...this.#own].flatMap((token) => parseNumber(token, ".")?.value ?? []);
  }

  amongLabels(text: string): boolean {
    return (
      text === "" ||
      this.#own.has(text) ||
      (this.builtIn && text !== this.#label && EVERYWHERE.has(text))
    );
  }

  amongValues(text: string): boolean {
    return text === "" || this.#own.has(text) || AMONG_VALUES.has(text.toLowerCase());
  }
}
