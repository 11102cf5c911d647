/** Kernels as text, in the user's columns and units: `SE(day, length=30) + LIN(day) * PER(day)`. */
import { invalidOption, quote, quoteList, type Registry } from "@tracta/core";
import type { Scaling } from "../predictions.js";
import { BaseKernel, type KernelParameter } from "./contract.js";
import {
  type Expression,
  isLeaf,
  type Leaf,
  type Library,
  loadLibrary,
  termsOf,
} from "./expression.js";

export interface Axis extends Scaling {
  readonly name: string;
}

const LONGEST = 4000;
const DEEPEST = 30;
const WORD = /^[\p{L}_][\p{L}\p{M}\p{N}_.]*$/u;
const TOKEN =
  /"(?:[^"\\]|\\.)*"|-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[\p{L}_][\p{L}\p{M}\p{N}_.]*|\S/giu;

const unitOf = ({ role }: KernelParameter, axis: Axis): Scaling => ({
  centre: role === "place" ? axis.centre : 0,
  spread: role === "shape" ? 1 : axis.spread,
});

export function inUserUnits(value: number, parameter: KernelParameter, axis: Axis): number {
  const { centre, spread } = unitOf(parameter, axis);
  return centre + spread * value;
}

class Parser {
  #at = 0;
  readonly #tokens: RegExpExecArray[];

  constructor(
    readonly text: string,
    readonly axes: readonly Axis[],
    readonly library: Library,
    readonly known: readonly string[],
  ) {
    this.#tokens = [...text.matchAll(TOKEN)];
  }

  all(): Expression {
    const expression = this.#chain("+", 0);
    return this.#peek() === "" ? expression : this.#fail('"+", "*" or the end');
  }

  #peek(ahead = 0): string {
    return this.#tokens[this.#at + ahead]?.[0] ?? "";
  }

  #take(sign: string): boolean {
    const found = this.#peek() === sign;
    if (found) this.#at++;
    return found;
  }

  #fail(expected: string): never {
    const position = (this.#tokens[this.#at]?.index ?? this.text.length) + 1;
    throw invalidOption(
      `The kernel has ${this.#peek() ? quote(this.#peek()) : "its end"} at position ${position}. Write ${expected} there.`,
    );
  }

  #chain(operator: "+" | "*", depth: number): Expression {
    const operands: Expression[] = [];
    do operands.push(operator === "+" ? this.#chain("*", depth) : this.#factor(depth));
    while (this.#take(operator));
    return operands.length === 1 ? operands[0] : { operator, operands };
  }

  #factor(depth: number): Expression {
    if (depth >= DEEPEST || !this.#take("(")) return this.#leaf();
    const inner = this.#chain("+", depth + 1);
    return this.#take(")") ? inner : this.#fail('")"');
  }

  #column(): number {
    const names = this.axes.map(({ name }) => name);
    const token = this.#peek();
    const column = names.findIndex((name) => name === token || JSON.stringify(name) === token);
    if (column < 0) this.#fail(`one of the input columns ${quoteList(names)}`);
    this.#at++;
    return column;
  }

  #leaf(): Leaf {
    const name = this.#peek();
    if (!Object.hasOwn(this.library, name))
      this.#fail(`one of the kernels ${quoteList(this.known)}`);
    this.#at++;
    const parameters: KernelParameter[] = [
      { name: "variance", role: "shape" },
      ...this.library[name].parameters,
    ];
    const numbers = parameters.map(() => Number.NaN);
    const open = this.#take("(");
    if (!open && this.axes.length > 1) this.#fail("a column in brackets");
    const named = open && (this.axes.length > 1 || (this.#peek() !== ")" && this.#peek(1) !== "="));
    const column = named ? this.#column() : 0;
    for (let first = !named; open && !this.#take(")"); first = false) {
      if (!first && !this.#take(",")) this.#fail('"," or ")"');
      const at = parameters.findIndex((parameter) => parameter.name === this.#peek());
      if (at < 0) this.#fail(`one of ${quoteList(parameters.map((parameter) => parameter.name))}`);
      this.#at++;
      if (!this.#take("=")) this.#fail('"="');
      const value = Number(this.#peek() || Number.NaN);
      const place = parameters[at].role === "place";
      if (!Number.isFinite(value) || !(place || value > 0))
        this.#fail(place ? "a number" : "a positive number");
      this.#at++;
      const { centre, spread } = unitOf(parameters[at], this.axes[column]);
      numbers[at] = (value - centre) / spread;
    }
    return { name, column, variance: numbers[0], values: numbers.slice(1) };
  }
}

export async function parseKernel(
  text: string,
  axes: readonly Axis[],
  registry: Registry,
): Promise<{ expression: Expression; library: Library }> {
  if (typeof text !== "string" || text.length > LONGEST)
    throw invalidOption(
      `A kernel is a text of at most ${LONGEST} characters, such as "SE(x) + PER(x)".`,
    );
  const known = registry.names(BaseKernel);
  const library = await loadLibrary(
    known.filter((name) => text.includes(name)),
    registry,
  );
  const expression = new Parser(text, axes, library, known).all();
  termsOf(expression);
  return { expression, library };
}

export const columnToken = (name: string): string =>
  WORD.test(name) ? name : JSON.stringify(name);

/** @param digits - Of the numbers. With 0 there are none. */
export function printKernel(
  expression: Expression,
  axes: readonly Axis[],
  library: Library,
  digits = 0,
): string {
  if (!isLeaf(expression)) {
    const operands = expression.operands.map((operand) => {
      const text = printKernel(operand, axes, library, digits);
      return expression.operator === "*" && !isLeaf(operand) ? `(${text})` : text;
    });
    return operands.join(` ${expression.operator} `);
  }
  const { name, column, variance, values } = expression;
  const numbers: [string, number][] = [
    ["variance", variance],
    ...library[name].parameters.map((parameter, at): [string, number] => [
      parameter.name,
      inUserUnits(values[at], parameter, axes[column]),
    ]),
  ];
  const settings =
    digits > 0 ? numbers.map(([key, value]) => `${key}=${Number(value.toPrecision(digits))}`) : [];
  return `${name}(${[columnToken(axes[column].name), ...settings].join(", ")})`;
}
