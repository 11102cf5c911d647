import { countParameters } from "@tracta/circuits";
import type { TaskOptions } from "@tracta/core";
import { Table } from "@tracta/data";
import type { Network } from "@tracta/graphical-models";
import type { TabularModel } from "@tracta/tabular";
import { describeLearner, factSentence, notableCells } from "../wording/table-model.js";
import { count, shorten, withCommas } from "../wording/text.js";
import type { Comparison } from "./comparison.js";
import { type Findings, gatherFindings } from "./findings.js";
import { html, type Markup, type PageOptions, plotCard, wholePage } from "./html.js";
import { networkSection } from "./network-page.js";
import { sceneOf } from "./network-scene.js";
import { columnPlot, dependencyPlot, scorePlot } from "./plots.js";

const legend = (data: string | undefined, model: string): Markup =>
  html`${data && html`<i class="key data"></i>${data} `}<i class="key model"></i>${model}`;

function tiles({ summary, columns, circuit }: TabularModel, { data }: Findings): Markup {
  const figures = {
    "Rows learned from": summary.rows > 0 && withCommas(summary.rows),
    Columns: withCommas(columns.length),
    Parameters: withCommas(countParameters(circuit)),
    "Held-out log-likelihood": summary.validationLogLikelihood?.toPrecision(5),
    "Data's log-likelihood": data?.meanLogLikelihood.toPrecision(5),
  };
  return html`<dl>${Object.entries(figures).map(
    ([name, figure]) => figure && html`<div class="card"><dt>${name}</dt><dd>${figure}</dd></div>`,
  )}</dl>`;
}

function columnCard(comparison: Comparison, shares: readonly number[] | undefined): Markup {
  const { column, labels } = comparison;
  const cut = column.kind === "category" && column.labels.length > labels.length;
  const note = cut ? `the commonest of ${count(column.labels.length, "label")}` : column.kind;
  const heading = html`<h3>${shorten(column.name, 80)} <small>${note}</small></h3>`;
  return plotCard(columnPlot(comparison, shares), heading);
}

function factList({ facts }: TabularModel): Markup | false {
  const items = facts.map((fact) => html`<li value="${fact.number}">${factSentence(fact)}</li>`);
  return (
    items.length > 0 &&
    html`<section id="facts">
<h2>Facts</h2>
<p>What holds throughout the table. Every answer and every drawn row keeps it.</p>
<div class="card"><ol>${items}</ol></div>
</section>`
  );
}

function oddRows(model: TabularModel, { data }: Findings): Markup {
  if (!data) return html`<p>Give data beside the model to see its oddest rows.</p>`;
  const groups = data.anomalies.map((anomaly) => {
    const rows = notableCells(model, anomaly).map(
      ([row, score, column, value, expected, surprise]) =>
        html`<tr><td class="number">${row}</td><td class="number">${score}</td><td>${column}</td><td>${value}</td><td>${expected}</td><td class="number">${surprise}</td></tr>`,
    );
    return html`<tbody>${rows}</tbody>`;
  });
  return html`<p>The rows most likely to hold a wrong cell, and the cells that the rest of each row explains worst. A surprise of 0 is the most probable value; about one ordinary cell in fifty passes 2.</p>
<div class="card scroll"><table><thead><tr><th class="number">Row</th><th class="number">Log-likelihood</th><th>Column</th><th>Value</th><th>Expected</th><th class="number">Surprise</th></tr></thead>${groups}</table></div>`;
}

export interface ModelReportOptions extends PageOptions, TaskOptions {
  /** Rows to set beside the model: a table, or the chunks of one of any length. */
  readonly data?: Table | AsyncIterable<Table>;
  readonly dataName?: string;
  /** The network that the model was compiled from, which is then drawn. */
  readonly network?: Network;
  readonly seed?: number;
}

/**
 * A page on a table's model: its facts, each column against the data, the strongest dependencies
 * and the oddest rows.
 *
 * @example
 * ```ts
 * await writeFile("penguins.html", await modelReport(model, { data: penguins }));
 * ```
 */
export async function modelReport(
  model: TabularModel,
  options: ModelReportOptions = {},
): Promise<string> {
  const {
    name = "Model",
    data: rows,
    dataName = rows && "the data",
    seed = 0,
    network,
    ...task
  } = options;
  const chunks = rows instanceof Table ? [rows] : rows;
  const findings = await gatherFindings(model, chunks, { ...task, seed });
  const { summary, columns } = model;
  const { comparisons, dependencies, drawnScores, data } = findings;
  const shares = comparisons.map((comparison) => (data ? comparison.seen : comparison.trained));
  const source = dataName ?? (shares.some(Boolean) ? "training rows, as binned" : undefined);
  const leftOut = summary.leftOut.map(({ name, reason }) => `${shorten(name)} (${reason})`);
  const sentences = [
    data && `Compared with ${count(data.rows, "row")} of ${dataName}.`,
    summary.learner && `Learner ${describeLearner(summary)}.`,
    leftOut.length > 0 && `Left out: ${shorten(leftOut.join(", "), 400)}.`,
  ];
  const shown = comparisons.length < columns.length && `The first ${comparisons.length} columns. `;

  return wholePage(
    `${name} · Tracta report`,
    html`<h1>${name}</h1>
<p>${sentences.filter(Boolean).join(" ")}</p>
${tiles(model, findings)}
${network && html`<section id="network"><h2>Network</h2>${networkSection(await sceneOf(network, task))}</section>`}
${factList(model)}
<section id="columns">
<h2>Columns</h2>
<p>${shown}Shares of the filled cells; a number is drawn over its central 99%. ${legend(source, "model")}</p>
<div class="columns">${comparisons.map((comparison, at) => columnCard(comparison, shares[at]))}</div>
</section>
<div class="pair">
<section id="dependencies">
<h2>Strongest dependencies</h2>
<p>Mutual information under the model, in nats. It is 0 for independent columns.</p>
${dependencies.length > 0 ? plotCard(dependencyPlot(dependencies)) : html`<p>One column has none.</p>`}
</section>
<section id="fit">
<h2>Fit</h2>
<p>A good model finds new rows as likely as its own. Its training rows, and rows with empty cells, score higher. ${legend(dataName, "rows drawn from the model")}</p>
${plotCard(scorePlot(drawnScores, data?.scores, summary.validationLogLikelihood))}
</section>
</div>
<section id="odd-rows">
<h2>Oddest rows</h2>
${oddRows(model, findings)}
</section>`,
  );
}
