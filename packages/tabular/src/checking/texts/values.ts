/** Texts that should be numbers or dates. */
import { quote } from "@tracta/core";
import { type ColumnSchema, parseCell } from "@tracta/data";
import type { Repair, Verdict } from "../finding.js";

/** Odds that stand for certainty. */
export const CERTAIN = 16;

const LOOKALIKES: Readonly<Record<string, string>> = {
  O: "0",
  o: "0",
  l: "1",
  I: "1",
  S: "5",
  B: "8",
};

/** The value of a text in a column: NaN if it stands for an empty cell, and undefined if it has none. */
export function readValue(schema: ColumnSchema, text: string): number | undefined {
  try {
    return parseCell(schema, text);
  } catch {
    // Not being a value is the answer here.
    return undefined;
  }
}

function mend(schema: ColumnSchema, text: string): Repair | undefined {
  const attempts: [string, number][] = [
    [text.normalize("NFKC"), 0.99],
    [
      text.replace(
        /(?<=\d[.,:/-]?)[OolISB](?![A-Za-z]{2})|(?<![A-Za-z])[OolISB](?=[.,:/-]?\d)/g,
        (letter) => LOOKALIKES[letter],
      ),
      0.98,
    ],
    [text.replace(/([.,:/-])\1+/g, "$1").replace(/^['`"]+|['`";,*]+$/g, ""), 0.97],
  ];
  if (schema.kind === "date")
    attempts.push([text.replace(/(?<![\d:])(\d\d?)([./-])(\d\d?)(?![\d:])/, "$3$2$1"), 0.97]);
  for (const [meant, certainty] of attempts)
    if (meant !== text && Number.isFinite(readValue(schema, meant)))
      return { text: meant, certainty };
  return undefined;
}

/** For a text that is no value of its column. */
export function unreadable(schema: ColumnSchema, text: string): Verdict {
  const noun = schema.kind === "date" ? "date" : "number";
  const repair = mend(schema, text);
  const meant = repair ? ` It is probably ${repair.text}.` : "";
  const reason = `${quote(text)} is not a ${noun} like the others in ${quote(schema.name)}.${meant}`;
  return { kind: "unreadable", logOdds: CERTAIN, reason, repair };
}
