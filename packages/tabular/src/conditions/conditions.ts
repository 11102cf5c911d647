/** The forms that conditions take, in the user's own names, labels and units. */
import { checkOptionNames, quote, quoteList, TractaError } from "@tracta/core";

/** The value of another column, or of a sum such as `fare+tip`. */
export interface OtherColumn {
  readonly column: string;
}

/** Limits on a value. All that are given must hold. */
export interface Bounds<Value> {
  readonly atLeast?: Value | OtherColumn;
  readonly above?: Value | OtherColumn;
  readonly atMost?: Value | OtherColumn;
  readonly below?: Value | OtherColumn;
  readonly not?: Value | readonly Value[] | OtherColumn;
}

/** Soft evidence: how likely what was observed is under each label. Labels left out get 0. */
export interface Weights {
  readonly weights: Readonly<Record<string, number>>;
}

/** Soft evidence on a number or a date: a reading with a normal error. */
export interface About<Value> {
  readonly about: Value;
  /** For a date, in days. By default a tenth of the value, but at most a twentieth of the column's range. */
  readonly sd?: number;
}

/** What is said of one column: its value, one of several, limits, or soft evidence. */
export type Condition<Value> =
  Value | readonly Value[] | Bounds<Value> | Weights | About<Value> | OtherColumn;

type Spelt<Value> = Value extends Date ? Date | string : Value;

export type DatePart = "year" | "quarter" | "month" | "day" | "weekday" | "hour";

type ByName<Row> = {
  readonly [Name in keyof Row]?:
    | Condition<Spelt<NonNullable<Row[Name]>>>
    // Where any name may be a column, "or" is one of them.
    | (string extends Name ? readonly object[] : never)
    | null;
};

type ByPart<Row> = {
  readonly [Name in keyof Row & string as `${Name}.${DatePart | "empty"}`]?: Condition<
    string | number | boolean
  > | null;
};

/**
 * Conditions by column or by a part of one, all of which hold. `null` and `undefined` say nothing.
 * `or` lists alternatives, of which at least one holds.
 */
export type ConditionsByColumn<Row> = ByName<Row> &
  ByPart<Row> & { readonly or?: readonly Conditions<Row>[] };

/** Conditions by column, or a list of such that all hold. */
export type Conditions<Row> = ConditionsByColumn<Row> | readonly ConditionsByColumn<Row>[];

export const SIGNS = { atLeast: ">=", above: ">", atMost: "<=", below: "<", not: "!=" } as const;

export type Operator = keyof typeof SIGNS | "is" | "weights" | "about";

/** One thing that is said of one column. */
export interface Clause {
  readonly name: string;
  readonly operator: Operator;
  readonly operand: unknown;
}

/** Alternatives, each of which is a list of clauses that all hold. */
export interface Alternatives {
  readonly or: readonly (readonly (Clause | Alternatives)[])[];
}

const OPERATORS = [...Object.keys(SIGNS), "weights", "about", "column"];
const MOST_NESTING = 20;

export const listOf = (value: unknown): readonly unknown[] =>
  Array.isArray(value) ? value : [value];

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

export const isOtherColumn = (value: unknown): value is OtherColumn =>
  isRecord(value) && typeof value.column === "string";

const invalid = (message: string): TractaError => new TractaError("invalid-option", message);

function clauseOf(name: string, operator: Operator, operand: unknown): Clause {
  const isValue = (value: unknown): boolean => !isRecord(value) && !Array.isArray(value);
  if (operator === "weights" || isOtherColumn(operand)) return { name, operator, operand };
  if (operator === "is" || operator === "not" ? listOf(operand).every(isValue) : isValue(operand))
    return { name, operator, operand };
  throw invalid(`The condition on ${quote(name)} holds a list or an object where a value belongs.`);
}

/** Checks the shape of conditions, and lists them. */
export function clausesOf(conditions: unknown, depth = 0): (Clause | Alternatives)[] {
  if (depth > MOST_NESTING) {
    throw new TractaError(
      "limit-exceeded",
      `Alternatives are nested more than ${MOST_NESTING} deep. Flatten them.`,
    );
  }
  const clauses: (Clause | Alternatives)[] = [];
  for (const part of listOf(conditions)) {
    if (!isRecord(part))
      throw invalid(
        'Conditions are an object by column, such as { sex: "female", age: { atLeast: 40 } }.',
      );
    for (const [name, condition] of Object.entries(part)) {
      if (condition === null || condition === undefined) continue;
      // A column named "or" has values in its list, and alternatives have conditions.
      if (
        name === "or" &&
        Array.isArray(condition) &&
        (isRecord(condition[0]) || Array.isArray(condition[0]))
      ) {
        clauses.push({ or: condition.map((own) => clausesOf(own, depth + 1)) });
      } else if (!isRecord(condition)) clauses.push(clauseOf(name, "is", condition));
      else if ("about" in condition) {
        checkOptionNames(`the rough value of ${quote(name)}`, condition, ["about", "sd"]);
        clauses.push({ name, operator: "about", operand: condition });
      } else {
        checkOptionNames(`the condition on ${quote(name)}`, condition, OPERATORS);
        for (const [key, operand] of Object.entries(condition)) {
          if (operand === undefined) continue;
          const isColumn = key === "column";
          clauses.push(
            clauseOf(
              name,
              isColumn ? "is" : (key as Operator),
              isColumn ? { column: operand } : operand,
            ),
          );
        }
      }
    }
  }
  return clauses;
}

function spell(clause: Clause | Alternatives): string {
  if ("or" in clause) return clause.or.map((all) => all.map(spell).join(" and ")).join(" or ");
  const { name, operator, operand } = clause;
  if (operator === "weights") return `weights on ${name}`;
  if (operator === "about") return `${name}=about ${(operand as About<unknown>).about}`;
  const texts = listOf(operand).map((value) =>
    value instanceof Date
      ? value.toISOString()
      : String(isOtherColumn(value) ? value.column : value),
  );
  return name + (operator === "is" ? "=" : SIGNS[operator]) + texts.join("|");
}

export const impossibleConditions = (given: unknown): TractaError =>
  new TractaError(
    "impossible-evidence",
    `What is given has probability zero: ${quoteList(clausesOf(given).map(spell), 10)}. Loosen or drop a condition.`,
  );
