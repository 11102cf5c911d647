import { type ErrorCode, quote, TractaError } from "@tracta/core";

/** What tells one format's tokens apart. Both patterns are sticky. */
export interface Syntax {
  /** One comment. */
  readonly comment: RegExp;
  /** One word, which is never empty. */
  readonly word: RegExp;
}

const SPACE = /\s+/y;
const NUMBER = /[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?(?![\w.+-])/y;
const STRING = /"((?:[^"\\\r\n]|\\.){0,4096})"/y;

/** Text in double quotes, as `Scanner.string` reads it. */
export const quoted = (text: string): string =>
  `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`;

/** A cursor in a text. It keeps offsets, and counts lines only for an error. */
export class Scanner {
  at = 0;

  constructor(
    readonly text: string,
    readonly source: string,
    readonly syntax: Syntax,
  ) {}

  fail(problem: string, at = this.at, code: ErrorCode = "invalid-data"): TractaError {
    let line = 1;
    for (let before = 0; before < at; before++) {
      const unit = this.text.charCodeAt(before);
      if (unit === 10 || (unit === 13 && this.text.charCodeAt(before + 1) !== 10)) line++;
    }
    return new TractaError(code, `Line ${line} of ${this.source}: ${problem}`);
  }

  unexpected(wanted: string): TractaError {
    if (this.peek() === "") {
      const end = this.text.trimEnd().length;
      return this.fail(`The file ends where ${wanted} should be. Is it cut short?`, end);
    }
    const [found] = this.text.slice(this.at, this.at + 30).split(/\s/);
    return this.fail(`Expected ${wanted}, but found ${quote(found)}.`);
  }

  /** Moves to the next token, and gives its first character, or "" at the end. */
  peek(): string {
    for (;;) {
      const unit = this.text.charCodeAt(this.at);
      if (unit === 32 || unit === 10) this.at++;
      else if (unit >= 48 && unit <= 57) break;
      else if (!this.skip(SPACE) && !this.skip(this.syntax.comment)) break;
    }
    return this.text.charAt(this.at);
  }

  /** Moves past a sticky pattern, if it matches right here. */
  skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return false;
    this.at = pattern.lastIndex;
    return true;
  }

  match(pattern: RegExp): string | undefined {
    this.peek();
    const start = this.at;
    return this.skip(pattern) ? this.text.slice(start, this.at) : undefined;
  }

  take(mark: string): boolean {
    if (this.peek() !== mark) return false;
    this.at++;
    return true;
  }

  expect(mark: string): void {
    if (!this.take(mark)) throw this.unexpected(quote(mark));
  }

  word(wanted: string): string {
    const word = this.match(this.syntax.word);
    if (word === undefined) throw this.unexpected(wanted);
    return word;
  }

  /** Text in double quotes, if that is next. */
  string(): string | undefined {
    if (this.peek() !== '"') return undefined;
    const text = this.match(STRING);
    if (text === undefined) throw this.fail("A quotation is too long, or not closed on its line.");
    const escapes: Record<string, string> = { n: "\n", r: "\r" };
    return text.slice(1, -1).replace(/\\(["\\nr])/g, (_, mark: string) => escapes[mark] ?? mark);
  }

  /** A number, if that is next. */
  tryNumber(): number | undefined {
    const text = this.match(NUMBER);
    return text === undefined ? undefined : Number(text);
  }

  number(wanted = "a number"): number {
    const value = this.tryNumber();
    if (value === undefined) throw this.unexpected(wanted);
    return value;
  }

  count(wanted: string, least = 0, most = Infinity): number {
    this.peek();
    const start = this.at;
    const value = this.number(wanted);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    const bounds = most < Infinity ? `from ${least} to ${most}` : `of at least ${least}`;
    throw this.fail(`Expected ${wanted}, a whole number ${bounds}, but found ${value}.`, start);
  }

  /** The numbers up to the first other token. `between` is what else may separate them. */
  numbers(between = ""): number[] {
    const values: number[] = [];
    for (let value = this.#next(between); value !== undefined; value = this.#next(between)) {
      values.push(value);
    }
    return values;
  }

  /** The offset of one number of the list that starts at `start`. */
  locate(start: number, index: number, between = ""): number {
    this.at = start;
    for (let passed = 0; passed <= index; passed++) this.#next(between);
    return this.at;
  }

  #next(between: string): number | undefined {
    for (let mark = this.peek(); mark !== "" && between.includes(mark); mark = this.peek()) {
      this.at++;
    }
    return this.tryNumber();
  }
}
