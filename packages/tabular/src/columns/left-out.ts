import { quote, quoteList, TractaError } from "@tracta/core";

/** A column of the training table that the model does not cover. */
export interface LeftOutColumn {
  readonly name: string;
  readonly reason: "text" | "empty" | "ignored";
}

export const WHY_LEFT_OUT: Readonly<Record<LeftOutColumn["reason"], string>> = {
  text: "it holds identifiers, people's details or free text",
  empty: "it has no filled cell",
  ignored: "it was ignored",
};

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
