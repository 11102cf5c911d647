import type { NumberVariable, Variable } from "@tracta/circuits";
import { quote, quoteList, TractaError } from "@tracta/core";
import type { ModelRules } from "../rules/model-rules.js";
import type { KeptRule } from "../rules/rule.js";
import type { ModelColumn } from "./model-column.js";
import { Scale } from "./scale.js";

/** A column of the training table that the model does not cover. */
export interface LeftOutColumn {
  readonly name: string;
  readonly reason: "text" | "empty" | "ignored";
}

export const WHY_LEFT_OUT: Readonly<Record<LeftOutColumn["reason"], string>> = {
  text: "it holds identifiers or free text",
  empty: "it has no filled cell",
  ignored: "it was ignored",
};

/** The columns behind a circuit's variables. */
export class Layout {
  /** By variable; undefined for a category. */
  readonly scales: readonly (Scale | undefined)[];
  readonly #indexes: ReadonlyMap<string, number>;

  constructor(
    readonly columns: readonly ModelColumn[],
    readonly variables: readonly Variable[],
    readonly leftOut: readonly LeftOutColumn[],
    readonly rules?: ModelRules,
  ) {
    this.#indexes = new Map(columns.map(({ name }, index) => [name, index]));
    this.scales = columns.map((column, index) =>
      column.kind === "category"
        ? undefined
        : (rules?.scales.get(index) ??
          new Scale(
            column,
            variables[index].kind === "integer",
            (variables[index] as NumberVariable).bins,
          )),
    );
  }

  indexOf(name: string): number {
    const index = this.#indexes.get(name) ?? this.#indexes.get(String(name).trim().normalize());
    if (index !== undefined) return index;
    throw unknownColumn(String(name), [...this.#indexes.keys()], this.leftOut);
  }
}

/** Loads the code for rules only if there are any. */
export async function openRules(
  rules: readonly KeptRule[] | undefined,
  columns: readonly ModelColumn[],
): Promise<ModelRules | undefined> {
  return rules === undefined
    ? rules
    : new (await import("../rules/model-rules.js")).ModelRules(rules, columns);
}

export function unknownColumn(
  name: string,
  known: readonly string[],
  leftOut: readonly LeftOutColumn[] = [],
): TractaError {
  const reason = leftOut.find((column) => column.name === name)?.reason;
  const problem = reason
    ? `Column ${quote(name)} is not in the model, as ${WHY_LEFT_OUT[reason]}.`
    : `There is no column ${quote(name)}.`;
  return new TractaError("unknown-column", `${problem} The columns are ${quoteList(known)}.`);
}
