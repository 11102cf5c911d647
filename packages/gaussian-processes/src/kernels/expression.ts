/** Sums and products of base kernels, as plain data. */
import { checkStored, limitExceeded, type Registry } from "@tracta/core";
import { BaseKernel } from "./contract.js";

/** Its numbers are for standardised columns. One that is NaN has yet to be chosen. */
export interface Leaf {
  readonly name: string;
  readonly column: number;
  readonly variance: number;
  readonly values: readonly number[];
}

export interface Operation {
  readonly operator: "+" | "*";
  readonly operands: readonly Expression[];
}

export type Expression = Leaf | Operation;

/** The base kernels in use, by name. */
export type Library = Readonly<Record<string, BaseKernel>>;

export const MOST_TERMS = 64;

export const isLeaf = (expression: Expression): expression is Leaf => "name" in expression;

export const leavesOf = (expression: Expression): Leaf[] =>
  isLeaf(expression) ? [expression] : expression.operands.flatMap(leavesOf);

export function mapLeaves(
  expression: Expression,
  change: (leaf: Leaf, index: number) => Leaf,
): Expression {
  let index = 0;
  const visit = (node: Expression): Expression =>
    isLeaf(node) ? change(node, index++) : { ...node, operands: node.operands.map(visit) };
  return visit(expression);
}

export async function loadLibrary(names: readonly string[], registry: Registry): Promise<Library> {
  return Object.fromEntries(
    await Promise.all(
      [...new Set(names)].map(async (name) => [name, await registry.get(BaseKernel, name)]),
    ),
  );
}

/** The expression multiplied out: for each summand, the numbers of its leaves. */
export function termsOf(expression: Expression): number[][] {
  let index = 0;
  function expand(node: Expression): number[][] {
    if (isLeaf(node)) return [[index++]];
    return node.operands.map(expand).reduce((left, right) => {
      const terms =
        node.operator === "+"
          ? left.concat(right)
          : left.flatMap((one) => right.map((other) => [...one, ...other]));
      if (terms.length <= MOST_TERMS) return terms;
      throw limitExceeded(
        `This kernel multiplies out to more than ${MOST_TERMS} summands. Write a simpler one.`,
      );
    });
  }
  return expand(expression);
}

/** By leaf, whether its variance is a parameter. The factors of a product share one. */
export function freeVariances(expression: Expression, free = true): boolean[] {
  if (isLeaf(expression)) return [free];
  return expression.operands.flatMap((operand, at) =>
    freeVariances(operand, at === 0 ? free : expression.operator === "+"),
  );
}

/** With the noise. */
export const countParameters = (expression: Expression): number =>
  1 +
  freeVariances(expression).filter(Boolean).length +
  leavesOf(expression).reduce((count, { values }) => count + values.length, 0);

/** The same for expressions that differ only in their numbers. */
export const shapeOf = (expression: Expression): string =>
  isLeaf(expression)
    ? `${expression.name}${expression.column}`
    : `(${expression.operands.map(shapeOf).join(expression.operator)})`;

const mergeSmooth = (one: Leaf, other: Leaf): Leaf => ({
  ...one,
  variance: one.variance * other.variance,
  values: [1 / Math.hypot(1 / one.values[0], 1 / other.values[0])],
});

/** The same kernel, flattened and sorted, with the SE factors of one column merged. */
export function canonical(expression: Expression): Expression {
  if (isLeaf(expression)) return expression;
  const { operator } = expression;
  const flat = expression.operands
    .map(canonical)
    .flatMap((operand) =>
      !isLeaf(operand) && operand.operator === operator ? operand.operands : [operand],
    );
  const operands: Expression[] = [];
  for (const operand of flat.sort(
    (a, b) => Number(shapeOf(a) > shapeOf(b)) - Number(shapeOf(a) < shapeOf(b)),
  )) {
    const last = operands.at(-1);
    if (
      operator === "*" &&
      last &&
      isLeaf(last) &&
      isLeaf(operand) &&
      last.name === "SE" &&
      shapeOf(last) === shapeOf(operand)
    )
      operands[operands.length - 1] = mergeSmooth(last, operand);
    else operands.push(operand);
  }
  return operands.length === 1 ? operands[0] : { operator, operands };
}

/** Each summand as a kernel of its own. */
export function componentsOf(expression: Expression): Expression[] {
  const leaves = leavesOf(expression);
  return termsOf(expression).map((term) =>
    canonical({ operator: "*", operands: term.map((index) => leaves[index]) }),
  );
}

export function checkExpression(expression: Expression, library: Library, columns: number): void {
  const fits = leavesOf(expression).every(
    ({ name, column, variance, values }) =>
      Number.isInteger(column) &&
      column >= 0 &&
      column < columns &&
      variance > 0 &&
      values.length === library[name].parameters.length &&
      values.every(
        (value, at) =>
          Number.isFinite(value) && (value > 0 || library[name].parameters[at].role === "place"),
      ),
  );
  checkStored(fits, "its kernels are damaged");
}
