/** The page of `audit`: the verdict, the figures, and each column's real shares beside its synthetic ones. */
import type { Audit, ColumnAudit, DatabaseAudit } from "@tracta/synth";
import { auditRows, auditsIn, linkRows, verdictOf } from "../wording/audits.js";
import { shorten } from "../wording/text.js";
import { html, type Markup, type PageOptions, plotCard, tableCard, wholePage } from "./html.js";
import { sharesPlot } from "./plots.js";

const MOST_PAIRS = 8;

function columnCard({ name, distance, shares }: ColumnAudit): Markup {
  const plot = sharesPlot(
    shares.map(({ label, real, synthetic }) => ({ label, found: synthetic, expected: real })),
  );
  return plotCard(plot, html`<h3>${shorten(name, 60)}</h3><p>Distance ${distance.toFixed(3)}</p>`);
}

function tableSection([name, { columns, pairs }]: [string, Audit]): Markup {
  const furthest = pairs
    .slice(0, MOST_PAIRS)
    .map((pair) => [pair.columns.map((own) => shorten(own)).join(" · "), pair.distance.toFixed(3)]);
  return html`<section><h2>${name || "Columns"}</h2>
<p>The shares of <span class="key data"></span>the synthetic rows and <span class="key model"></span>the real ones, the furthest column first.</p>
<div class="columns">${columns.toSorted((a, b) => b.distance - a.distance).map(columnCard)}</div>
${furthest.length > 0 && tableCard([["The furthest pairs", "Distance"], ...furthest], 1)}</section>`;
}

/**
 * A page on what `audit` found. It shows the commonest real labels and the ranges of real numbers.
 *
 * @example
 * ```ts
 * await writeFile("audit.html", auditReport(await audit("real.csv", "synthetic.csv")));
 * ```
 */
export function auditReport(
  result: Audit | DatabaseAudit,
  { name = "Synthetic rows" }: PageOptions = {},
): string {
  const audits = auditsIn(result);
  const links =
    "links" in result && result.links.length > 0 && tableCard(linkRows(result.links), 2);
  return wholePage(
    `${name} · Tracta audit`,
    html`<h1>${name}</h1>
<div class="card verdict ${result.passed ? "passed" : "failed"}"><b>${verdictOf(result)}</b>${result.failures.map((failure) => html`<div>${failure}</div>`)}</div>
<section><h2>Figures</h2><p>An AUC of 0.5 means that a classifier cannot tell the two sides apart, and one of 1 that it always can.</p>
${tableCard(auditRows(audits), "tables" in result ? 1 : 0)}${links}</section>
${audits.map(tableSection)}`,
  );
}
