import type { CheckResult } from "@tracta/tabular";
import { count } from "./text.js";

export function checkSummary({
  passed,
  rows,
  wrongCells,
  columns,
  repeatedRows,
}: CheckResult): string {
  const drifted = columns.filter((column) => column.drifted).length;
  const found = [
    count(wrongCells, "probably wrong cell"),
    ...(drifted > 0 ? [count(drifted, "drifted column")] : []),
    ...(repeatedRows > 0 ? [count(repeatedRows, "repeated row")] : []),
  ];
  return `${passed ? "Passed" : "Failed"}: ${count(rows, "row")}, with ${new Intl.ListFormat("en-GB").format(found)}.`;
}
