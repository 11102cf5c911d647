/** The page of `check`: the verdict, what has drifted, and the wrong cells in their rows. */
import type { CheckResult, ColumnCheck, WrongCell } from "@tracta/tabular";
import { checkSummary } from "../wording/check.js";
import { count, percent, shorten, withCommas } from "../wording/text.js";
import { html, type Markup, type PageOptions, plotCard, wholePage } from "./html.js";
import { sharesPlot } from "./plots.js";

/** A wider table shows only the columns that have a wrong cell, and its first few. */
const MOST_COLUMNS = 24;

function driftCard({ name, reason, shares = [] }: ColumnCheck): Markup {
  const heading = html`<h3>${shorten(name, 60)}</h3><p>${reason}</p>`;
  if (shares.length === 0) return html`<div class="card">${heading}</div>`;
  return plotCard(sharesPlot(shares), heading);
}

function cellOf(text: string, wrong: WrongCell | undefined): Markup {
  if (!wrong) return html`<td>${shorten(text, 30)}</td>`;
  const meant =
    wrong.suggestion !== null && html` → <ins>${shorten(wrong.suggestion, 30) || "empty"}</ins>`;
  return html`<td><mark>${shorten(text, 30) || "empty"}</mark>${meant}</td>`;
}

function wrongRows({ excerpts, cells, columns, wrongCells }: CheckResult): Markup {
  const byRow = new Map(excerpts.map(({ row }): [number, WrongCell[]] => [row, []]));
  for (const cell of cells) byRow.get(cell.row)?.push(cell);
  const listed = [...byRow.values()].flat();
  const blamed = new Set(listed.map(({ column }) => column));
  const names = columns.slice(0, excerpts[0].texts.length).map(({ name }) => name);
  const shown = [...names.keys()].filter(
    (at) => names.length <= MOST_COLUMNS || at < 3 || blamed.has(names[at]),
  );
  const groups = excerpts.map(({ row, texts }) => {
    const own = byRow.get(row) ?? [];
    const reasons = new Map(own.map(({ reason, probability }) => [reason, probability]));
    return html`<tbody><tr><td class="number">${withCommas(row)}</td>${shown.map((at) =>
      cellOf(
        texts[at] ?? "",
        own.find(({ column }) => column === names[at]),
      ),
    )}</tr>
<tr><td></td><td colspan="${shown.length}">${Array.from(reasons, ([reason, probability]) => html`<div class="reason"><b>${percent(probability)}</b> ${reason}</div>`)}</td></tr></tbody>`;
  });
  return html`<section id="cells"><h2>Wrong cells</h2>
<p>${listed.length < wrongCells ? `The surest ${withCommas(listed.length)} of ${withCommas(wrongCells)}` : "The surest first"}, each with the probability that it is wrong.</p>
<div class="card scroll"><table><thead><tr><th class="number">Row</th>${shown.map((at) => html`<th>${shorten(names[at], 30)}</th>`)}</tr></thead>${groups}</table></div></section>`;
}

/**
 * A page on what `check` found. It holds the rows that have wrong cells, so share it as you would the data.
 *
 * @example
 * ```ts
 * await writeFile("april.html", checkReport(await model.check("april.csv"), { name: "April" }));
 * ```
 */
export function checkReport(result: CheckResult, { name = "Data" }: PageOptions = {}): string {
  const drifted = result.columns.filter((column) => column.drifted);
  const drift = html`<section id="drift"><h2>Drift</h2>
<p>${count(drifted.length, "column")} as <span class="key data"></span>the data has them and <span class="key model"></span>the model expects them.</p>
<div class="columns">${drifted.map(driftCard)}</div></section>`;
  return wholePage(
    `${name} · Tracta check`,
    html`<h1>${name}</h1>
<div class="card verdict ${result.passed ? "passed" : "failed"}"><b>${checkSummary(result)}</b>${result.failures.map((failure) => html`<div>${failure}</div>`)}</div>
${drifted.length > 0 && drift}${result.excerpts.length > 0 && wrongRows(result)}`,
  );
}
