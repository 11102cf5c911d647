import * as Plot from "@observablehq/plot";
import type { Table } from "@tracta/data";
import type { Forecast } from "@tracta/gaussian-processes";
import { forecastRows } from "../wording/forecasts.js";
import { significant } from "../wording/text.js";
import { html, type PageOptions, plotCard, tableCard, wholePage } from "./html.js";
import { draw } from "./plots.js";

const MOST_DOTS = 3000;
const MOST_LISTED = 200;

interface Band {
  readonly time: number | Date;
  readonly predicted: number;
  readonly low: number;
  readonly high: number;
}

function plotBand(
  band: readonly Band[],
  end: number | Date,
  height: number,
  marks: Plot.Markish[] = [],
): string {
  return draw({
    width: 1060,
    height,
    marginLeft: 60,
    marginTop: 10,
    x: {
      label: null,
      ...(typeof end === "number" && { tickFormat: (value: number) => significant(value, 9) }),
    },
    y: { label: null, grid: true, ticks: height / 50 },
    marks: [
      Plot.areaY(band, {
        x: "time",
        y1: "low",
        y2: "high",
        fill: "var(--model)",
        fillOpacity: 0.2,
      }),
      Plot.ruleX([end], { strokeDasharray: "3 3" }),
      Plot.lineY(band, { x: "time", y: "predicted", stroke: "var(--model)", strokeWidth: 1.2 }),
      ...marks,
    ],
  });
}

/**
 * A page that plots a series, its forecast and each component.
 *
 * @param options - With the `time`, `target` and `level` that `forecast` was given.
 */
export async function forecastReport(
  table: Table,
  found: Forecast,
  options: PageOptions & {
    readonly time: string;
    readonly target: string;
    readonly level?: number;
  },
): Promise<string> {
  const { model, rows } = found;
  const { name = "the series", time, target, level = 0.9 } = options;
  const all = Array.from({ length: table.rowCount }, (_, row) => ({
    time: table.value(time, row) as number | Date,
    value: table.value(target, row),
  }))
    .filter((dot) => dot.time !== null && dot.value !== null)
    .sort((a, b) => Number(a.time) - Number(b.time));
  // Thinning a long series would show cycles that are not there, so its end stands for it.
  const dots = all.slice(-MOST_DOTS);
  const end = dots[dots.length - 1].time;
  const times = [...dots, ...rows.slice(0, MOST_DOTS)].map((row) => row.time);
  const asked = times.map((moment) => ({ [time]: moment }));
  const fit = (await model.predict(asked, { level })).map((prediction, at) => ({
    time: times[at],
    ...prediction,
  }));
  const parts = (await model.components(asked)).map(({ kernel, means, sds }, index) => {
    const band = times.map((moment, at) => ({
      time: moment,
      predicted: means[at],
      low: means[at] - sds[at],
      high: means[at] + sds[at],
    }));
    return html`<p>${found.components[index].sentence} <small>${kernel}</small></p>${plotCard(plotBand(band, end, 190))}<p></p>`;
  });
  return wholePage(
    `${name} · Tracta forecast`,
    html`<h1>A forecast of ${target} in ${name}</h1>
<p>${dots.length < all.length ? `The last ${MOST_DOTS} values` : "The values"} as dots, and the model with its ${significant(100 * level, 6)}% interval. The forecast begins at the dashed line, and assumes that the patterns below go on.</p>
${plotCard(plotBand(fit, end, 360, [Plot.dot(dots, { x: "time", y: "value", r: 1.3, fill: "var(--ink)" })]))}
<h2>Components</h2>
<p>With ${significant(model.centre)} they add up to the line above. Each band is one standard deviation.</p>
${parts}
<h2>In figures</h2>
<p>${model.kernel}</p>
${tableCard(forecastRows(found, { time, target, level }, table.column(time)).slice(0, MOST_LISTED + 1), 1)}`,
  );
}
