/** The text form of rules. `docs/rules.md` gives the grammar. */
import { quote, TractaError } from "@tracta/core";
import type { Logic } from "../conditions/logic.js";
import { type Comparison, MAX_NESTING } from "./rule.js";

type Statement = Logic<Comparison>;

/** A rule over more parts would make too many pairs. */
const MOST_EXCLUSIVE = 500;

export const COUNTS = {
  atLeastOne: "at least one of",
  atMostOne: "at most one of",
  exactlyOne: "exactly one of",
} as const;

export function counted(kind: keyof typeof COUNTS, parts: readonly Statement[]): Statement {
  if (kind === "atLeastOne") return { any: parts };
  if (parts.length > MOST_EXCLUSIVE) {
    throw new TractaError(
      "limit-exceeded",
      `It lists more than ${MOST_EXCLUSIVE} conditions. Make them the labels of one column.`,
    );
  }
  const pairs = parts.flatMap((one, at) =>
    parts.slice(at + 1).map((other) => ({ not: { all: [one, other] } })),
  );
  return { all: kind === "exactlyOne" ? [{ any: parts }, ...pairs] : pairs };
}

const QUOTED = /\s*(?:"((?:\\.|[^"\\])*)"|“((?:\\.|[^”\\])*)”)/sy;
const SIGN = /\s*(!=|>=|<=|==?|>|<|≠|≥|≤)/y;
const SPELLINGS: Readonly<Record<string, string>> = { "==": "=", "≠": "!=", "≥": ">=", "≤": "<=" };
const NAME = /\s*((?:\\.|[^\\=<>!≠≥≤"]|!(?!=))+)/sy;
/** Brackets within a value must pair up, and a comma within one must have no space after it. */
const VALUE =
  /\s*((?:\\.|\([^()]*\)|(?!\s+(?:and|or|then)(?:[\s(]|$)|\s+#|,\s|\s*$)[^\\|()"])+)/isy;

const literal = (text: string): string => text.replace(/\\(.)/gs, "$1");

/** A name or a value as a rule would spell it. */
export function spell(value: string | number): string {
  const text = String(value);
  const plain =
    /^[\p{L}\p{N}_.:+/-]+$/u.test(text) && !/^(if|then|and|or|not|both|never|always)$/i.test(text);
  return plain ? text : `"${text.replace(/["\\]/g, "\\$&")}"`;
}

class Parser {
  #at = 0;
  #depth = 0;

  constructor(readonly text: string) {}

  /** @returns The rule, and its text without any comment after it. */
  rule(): { text: string; statement: Statement } {
    const statement = this.#statement();
    const text = this.text.slice(0, this.#at).trim();
    if (!this.#take(/\s*(#.*)?$/sy)) throw this.#fault('"and", "or" or the end of the rule');
    return { text, statement };
  }

  #statement(): Statement {
    if (this.#word("if")) {
      const condition = this.#any();
      this.#take(/\s*,/y);
      if (!this.#word("then")) throw this.#fault('"then"');
      return { any: [{ not: condition }, this.#any()] };
    }
    if (this.#word("not both")) {
      const parts = this.#list(() => this.#single(), "and");
      if (parts.length === 2) return { not: { all: parts } };
      throw new TractaError(
        "invalid-data",
        '"not both" takes two conditions with "and" between them. For more, write "never".',
      );
    }
    if (this.#word("never")) return { not: this.#any() };
    for (const [kind, words] of Object.entries(COUNTS)) {
      if (!this.#word(words)) continue;
      const parts = [this.#any()];
      while (this.#take(/\s*,/y)) parts.push(this.#any());
      return counted(kind as keyof typeof COUNTS, parts);
    }
    this.#word("always");
    return this.#any();
  }

  #any(): Statement {
    const any = this.#list(() => this.#all(), "or");
    return any.length > 1 ? { any } : any[0];
  }

  #all(): Statement {
    const all = this.#list(() => this.#single(), "and");
    return all.length > 1 ? { all } : all[0];
  }

  #list(read: () => Statement, joint: string): Statement[] {
    const parts = [read()];
    while (this.#word(joint)) parts.push(read());
    return parts;
  }

  #single(): Statement {
    if (++this.#depth > MAX_NESTING) {
      throw new TractaError(
        "limit-exceeded",
        `It is nested more than ${MAX_NESTING} deep. Split it into several rules.`,
      );
    }
    let statement: Statement;
    if (this.#word("not")) statement = { not: this.#single() };
    else if (this.#take(/\s*\(/y)) {
      statement = this.#any();
      if (!this.#take(/\s*\)/y)) throw this.#fault('")"');
    } else statement = this.#comparison();
    this.#depth--;
    return statement;
  }

  #comparison(): Statement {
    const start = this.#at;
    const column = this.#text(NAME);
    const spelt = this.#take(SIGN)?.[1];
    if (!column || !spelt) {
      this.#at = start;
      throw this.#fault("a condition such as sex=female or age>=40");
    }
    const sign = SPELLINGS[spelt] ?? spelt;
    const values: string[] = [];
    do {
      const value = this.#text(VALUE);
      if (!value) throw this.#fault("a value");
      values.push(value);
    } while (sign.endsWith("=") && !/^[<>]/.test(sign) && this.#take(/\s*\|/y));
    return sign === "!="
      ? { not: { column, sign: "=", values } }
      : { column, sign: sign as Comparison["sign"], values };
  }

  #text(bare: RegExp): string | undefined {
    const match = this.#take(QUOTED) ?? this.#take(bare);
    return match && literal(match[1] ?? match[2]).trim();
  }

  /** Takes a keyword, unless a sign follows, which makes it the name of a column. */
  #word(words: string): boolean {
    return Boolean(
      this.#take(
        new RegExp(`\\s*${words.replaceAll(" ", "\\s+")}(?=[\\s("“]|$)(?!\\s*[=<>!])`, "iy"),
      ),
    );
  }

  #take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.text) ?? undefined;
    if (match) this.#at = pattern.lastIndex;
    return match;
  }

  #fault(wanted: string): TractaError {
    const rest = this.text.slice(this.#at).trim();
    return new TractaError(
      "invalid-data",
      rest
        ? `${quote(rest)} stands where ${wanted} belongs. Put a label in double quotes if it holds "and", "or", a comma or a bracket.`
        : `It ends where ${wanted} should follow.`,
    );
  }
}

export const parseRule = (text: string): { text: string; statement: Statement } =>
  new Parser(text).rule();
