/** A table's model and its findings in words, for the terminal and the page. */

import type { CellValue } from "@tracta/data";
import type { Anomaly, Fact, FitSummary, TabularModel } from "@tracta/tabular";
import { count, shorten, significant, spell } from "./text.js";

export function describeLearner({ learner, choices = {} }: FitSummary): string {
  const chosen = Object.entries(choices).map(
    ([name, value]) => `${name} ${typeof value === "number" ? significant(value) : value}`,
  );
  return [learner, chosen.join(", ")].filter(Boolean).join(": ");
}

/** About one ordinary cell in fifty is this surprising. */
const NOTABLE = 2;

/** An odd row as lines of a table: its oddest cell, and any other that stands out. */
export function notableCells({ columns }: TabularModel, anomaly: Anomaly): string[][] {
  const lead = [String(anomaly.row), anomaly.logLikelihood.toPrecision(4)];
  const lines = anomaly.cells
    .filter(({ surprise }, at) => at === 0 || surprise >= NOTABLE)
    .map(({ column: name, value, expected, surprise }, at) => {
      const column = columns.find((known) => known.name === name);
      const show = (cell: CellValue): string =>
        column && column.kind !== "category" && typeof cell !== "string"
          ? spell(column, Number(cell))
          : String(cell);
      const texts = [name, show(value), show(expected)].map((text) => shorten(text));
      const figure = surprise < 1000 ? surprise.toFixed(1) : surprise.toExponential(1);
      return [...(at === 0 ? lead : ["", ""]), ...texts, figure];
    });
  return lines.length > 0 ? lines : [lead];
}

export const factSentence = ({ text, exceptions, kind }: Fact): string =>
  exceptions > 0 && kind !== "wild"
    ? `${text} ${count(exceptions, "row")} ${exceptions > 1 ? "are exceptions" : "is an exception"}.`
    : text;
