/** The page of `evaluate`: the target's figures and calibration, and every column against a blind guess. */

import * as Plot from "@observablehq/plot";
import type { Evaluation, TabularModel } from "@tracta/tabular";
import { columnRows, gainOf, targetFigures } from "../wording/evaluation.js";
import { count, percent, shorten } from "../wording/text.js";
import { html, type Markup, type PageOptions, plotCard, tableCard, wholePage } from "./html.js";
import { draw } from "./plots.js";

const MOST_BARS = 40;
const SHARE_AXIS = {
  labelAnchor: "center",
  labelArrow: "none",
  tickFormat: ".0%",
  ticks: 5,
  grid: true,
} as const;

function calibration({
  calibration: points,
  name,
  rmse,
}: NonNullable<Evaluation["target"]>): Markup {
  const labelled = rmse === undefined;
  const plot = draw({
    width: 520,
    height: 400,
    marginLeft: 56,
    marginBottom: 40,
    x: {
      ...SHARE_AXIS,
      domain: [0, 1],
      label: labelled ? "predicted probability" : "level of the interval",
    },
    y: {
      ...SHARE_AXIS,
      domain: [0, 1],
      label: labelled ? "share that came true" : "share of values inside",
    },
    r: { range: [2, labelled ? 8 : 3] },
    marks: [
      Plot.line(
        [
          [0, 0],
          [1, 1],
        ],
        { stroke: "var(--data)", strokeDasharray: "3 3" },
      ),
      Plot.line(points, { x: "predicted", y: "observed", stroke: "var(--model)" }),
      Plot.dot(points, {
        x: "predicted",
        y: "observed",
        r: "rows",
        fill: "var(--model)",
        title: ({ rows, observed }) => `${percent(observed)} of ${rows}`,
      }),
    ],
  });
  return html`<section id="calibration"><h2>Calibration of ${shorten(name, 60)}</h2>
<p>On the dashed line, the model is exactly as sure as it should be.</p>
${plotCard(plot)}</section>`;
}

function gains({ columns }: Evaluation): Markup {
  const best = columns.toSorted((a, b) => gainOf(b) - gainOf(a)).slice(0, MOST_BARS);
  const plot = draw({
    width: 520,
    height: 50 + 20 * best.length,
    marginLeft: 150,
    marginBottom: 40,
    x: { ...SHARE_AXIS, domain: [Math.min(0, ...best.map(gainOf)), 1], label: "error removed" },
    y: {
      label: null,
      domain: best.map(({ name }) => name),
      tickFormat: (name: string) => shorten(name, 22),
    },
    marks: [Plot.barX(best, { x: gainOf, y: "name", fill: "var(--model)" }), Plot.ruleX([0])],
  });
  return html`<section id="gains"><h2>Against a blind guess</h2>
<p>How much of the error of always guessing the mean, or the commonest label, the other columns remove.</p>
${plotCard(plot)}</section>`;
}

/** A page on what `model.evaluate` found: the target's calibration, and each column's error. */
export function evaluationReport(
  model: TabularModel,
  evaluation: Evaluation,
  { name = "Model", dataName = "the data" }: PageOptions & { readonly dataName?: string } = {},
): string {
  const { target, rows, meanLogLikelihood } = evaluation;
  const figures = [
    ...(target ? targetFigures(target) : []),
    ["mean log-likelihood", meanLogLikelihood.toPrecision(5)],
  ];
  return wholePage(
    `${name} · Tracta evaluation`,
    html`<h1>${name}</h1>
<p>Judged on ${count(rows, "row")} of ${dataName}${target && `, with the target ${shorten(target.name, 60)}`}. The figures are too good if the model has learned from these rows.</p>
<dl>${figures.map(([name, figure]) => html`<div class="card"><dt>${name[0].toUpperCase() + name.slice(1)}</dt><dd>${figure}</dd></div>`)}</dl>
<div class="pair">${target && calibration(target)}${gains(evaluation)}</div>
<section id="columns"><h2>Columns</h2>
<p>Each is predicted from all the others. A number's error is the root mean square.</p>
${tableCard(columnRows(model, evaluation), 1)}</section>`,
  );
}
