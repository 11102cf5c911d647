import { quote } from "@tracta/core";
import type { AnyRow, ConditionsByColumn } from "@tracta/tabular";
import { type Flag, usageError } from "./flags.js";

const LIMITS = { ">=": "atLeast", ">": "above", "<=": "atMost", "<": "below" } as const;

export const GIVEN_FLAG: Flag = {
  value: "COND",
  repeated: true,
  help: "what is known: sex=female, 'island=Dream|Biscoe', 'island!=Dream', 'age>=40', 'age=about 40', day.weekday=Sat, 'leave>arrive'",
};

const literal = (text: string): string => text.replace(/\\(.)/gs, "$1");

/** Reads one condition. The first sign that no backslash guards ends the column's name. */
export function parseCondition(text: string): ConditionsByColumn<AnyRow> {
  const [, name, sign, rest] =
    /^((?:\\.|[^\\=<>!]|!(?!=))+)(!=|>=|<=|=|>|<)((?:\\.|[^\\])+)$/s.exec(text) ?? [];
  const values = rest?.match(/(?:\\.|[^\\|])+/gs)?.map(literal) ?? [];
  if (values.length === 0 || (sign in LIMITS && values.length > 1)) {
    throw usageError(
      `${quote(text)} is not a condition. Write COLUMN=VALUE, COLUMN=A|B, COLUMN!=VALUE or COLUMN>=NUMBER, in quotes for the shell.`,
    );
  }
  const limit = LIMITS[sign as keyof typeof LIMITS];
  const condition = limit ? { [limit]: values[0] } : sign === "=" ? values : { not: values };
  return { [literal(name)]: condition };
}
