/** Synthetic copies and their audits, in words, for the terminal and the page. */
import type { Audit, ColumnSummary, DatabaseAudit, LinkAudit, SynthResult } from "@tracta/synth";
import { count, percent, shorten, withCommas } from "./text.js";

export const auditsIn = (result: Audit | DatabaseAudit): [string, Audit][] =>
  "tables" in result ? Object.entries(result.tables) : [["", result]];

export const verdictOf = ({ passed }: Pick<Audit, "passed">): string =>
  passed ? "The rows pass the audit." : "The rows fail the audit.";

/** A header, and then a row for each table. */
export function auditRows(audits: readonly [string, Audit][]): string[][] {
  const rows = audits.map(([name, own]) => [
    shorten(name),
    own.told.toFixed(2),
    ...[own.brokenFacts, own.copies, own.nearCopies].map(percent),
    ...(own.closerToTraining === undefined ? [] : [own.closerToTraining.toFixed(2)]),
  ]);
  const header = [
    "Table",
    "Told apart (AUC)",
    "Broken facts",
    "Copies",
    "Near copies",
    "Closer to training",
  ];
  return [header.slice(0, rows[0]?.length), ...rows].map((row) =>
    row.slice(audits[0]?.[0] ? 0 : 1),
  );
}

export const linkRows = (links: readonly LinkAudit[]): string[][] => [
  ["Link", "Parent", "Distance of counts", "Dangling", "Told apart (AUC)"],
  ...links.map(({ from, to, distance, dangling, told }) => [
    shorten(from),
    shorten(to),
    distance.toFixed(3),
    percent(dangling),
    told?.toFixed(2) ?? "",
  ]),
];

const TREATMENTS: Record<ColumnSummary["treatment"], string> = {
  "new key": "New keys",
  inherited: "From a parent",
  replaced: "Replaced",
  modelled: "Drawn",
  kept: "Kept as they are",
};

export function describeCopy({ tables }: Pick<SynthResult, "tables">): string[] {
  const spell = ({ name, replacement, from }: ColumnSummary): string =>
    (replacement ?? from)
      ? `${shorten(name)} (${replacement ?? shorten(from ?? "")})`
      : shorten(name);
  return tables.flatMap(({ name, rows, written, copied, groups, columns }) => [
    `${shorten(name)}: ${count(written, "row")}${copied ? ", copied" : `, from ${withCommas(rows)}`}`,
    ...(groups.length > 0
      ? [`  Grouped by: ${groups.map((group) => shorten(group)).join(", ")}`]
      : []),
    ...Object.entries(TREATMENTS).flatMap(([treatment, title]) => {
      const own = columns.filter((column) => column.treatment === treatment);
      return own.length > 0 && rows > 0 ? `  ${title}: ${own.map(spell).join(", ")}` : [];
    }),
  ]);
}
