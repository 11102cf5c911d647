import * as Plot from "@observablehq/plot";
import type { ColumnSchema, Table } from "@tracta/data";
import type { Forecast, GroupForecast, Reading } from "@tracta/gaussian-processes";
import {
  backtestSentence,
  forecastRows,
  offsetOf,
  type SeriesForecast,
} from "../wording/forecasts.js";
import { count, percent, significant } from "../wording/text.js";
import { html, type Markup, type PageOptions, plotCard, tableCard, wholePage } from "./html.js";
import { draw } from "./plots.js";

const MOST_DOTS = 3000;
const MOST_LISTED = 200;
const MOST_GROUPS = 50;

type Time = number | Date;

interface Band {
  readonly time: Time;
  readonly predicted: number;
  readonly low: number;
  readonly high: number;
}

/** The axis is in UTC, so a time is drawn at what the series' own clock showed. */
function onClock(times: ColumnSchema): (point: { readonly time: Time }) => Time {
  const offset = 60_000 * offsetOf(times);
  return ({ time }) => (typeof time === "number" ? time : new Date(+time + offset));
}

/** Each band starts at a dashed line, which `starts` may move. */
function plotBands(
  times: ColumnSchema,
  height: number,
  bands: readonly (readonly Band[])[],
  readings: readonly Reading[],
  starts: readonly { readonly time: Time }[] = bands.map(([first]) => first),
): Markup {
  const x = onClock(times);
  const model = "var(--model)";
  return plotCard(
    draw({
      width: 1060,
      height,
      marginLeft: 60,
      marginTop: 10,
      x: {
        label: null,
        ...(times.kind !== "date" && { tickFormat: (value: number) => significant(value, 9) }),
      },
      y: { label: null, grid: true, ticks: height / 50 },
      marks: [
        Plot.ruleX(starts, { x, strokeDasharray: "3 3" }),
        Plot.lineY(readings, { x, y: "value", stroke: "var(--data)", strokeWidth: 1 }),
        ...bands.map((band) =>
          band.length === 1
            ? [
                Plot.ruleX(band, {
                  x,
                  y1: "low",
                  y2: "high",
                  stroke: model,
                  strokeOpacity: 0.2,
                  strokeWidth: 8,
                }),
                Plot.dot(band, { x, y: "predicted", r: 2.5, fill: model }),
              ]
            : [
                Plot.areaY(band, { x, y1: "low", y2: "high", fill: model, fillOpacity: 0.2 }),
                Plot.lineY(band, { x, y: "predicted", stroke: model, strokeWidth: 1.4 }),
              ],
        ),
        Plot.dot(readings, { x, y: "value", r: 1.3, fill: "var(--ink)" }),
      ],
    }),
  );
}

async function componentsPart(
  { model, components, history, rows }: SeriesForecast,
  times: ColumnSchema,
): Promise<Markup | undefined> {
  if (!model) return undefined;
  const shown = history.slice(-MOST_DOTS);
  const parts = await model.components(shown.map(({ time }) => ({ [times.name]: time })));
  const plots = parts.map(({ kernel, means, sds }, index) => {
    const band = shown.map(({ time }, at) => ({
      time,
      predicted: means[at],
      low: means[at] - sds[at],
      high: means[at] + sds[at],
    }));
    return html`<p>${components[index].sentence} <small>${kernel}</small></p>${plotBands(times, 190, [band], [], rows.slice(0, 1))}<p></p>`;
  });
  return html`<h2>Components</h2>
<p>They describe the past, around a level of ${significant(model.centre)}. Each band is one standard deviation.</p>
${plots}`;
}

function forecastPart(found: SeriesForecast, times: ColumnSchema, level: number): Markup {
  const { rows, history, outliers } = found;
  // Thinning a long series would show cycles that are not there, so its end stands for it.
  const shown = history.slice(-MOST_DOTS);
  return html`<p>${shown.length < history.length ? `The last ${MOST_DOTS} values` : "The values"} as dots, and from the dashed line the forecast with its ${significant(100 * level, 6)}% interval.${outliers.length > 0 && ` It leaves out ${count(outliers.length, "bad reading")}.`}</p>
${plotBands(times, 320, [rows.slice(0, MOST_DOTS)], shown)}`;
}

function backtestPart(found: SeriesForecast, times: ColumnSchema, level: number): Markup {
  const shown = found.history.slice(-MOST_DOTS);
  const runs = found.backtest.runs
    .map((run) => run.filter(({ time }) => time >= shown[0].time))
    .filter(({ length }) => length > 0);
  const tested = shown.filter(({ time }) => time >= (runs[0]?.[0] ?? shown[0]).time);
  return html`<p>${backtestSentence(found, level)} Each dashed line is an origin, whose forecast saw nothing after it.</p>
${plotBands(times, 260, runs, tested)}`;
}

/**
 * A page that plots a series with its forecast, backtest and components, or the forecast and backtest of
 * each of up to 50 groups.
 *
 * @param options - With the `time`, `target` and `level` that `forecast` was given.
 */
export async function forecastReport(
  table: Table,
  found: Forecast | readonly (Omit<GroupForecast, "group"> & { readonly group?: string })[],
  options: PageOptions & {
    readonly time: string;
    readonly target: string;
    readonly level?: number;
  },
): Promise<string> {
  const { name = "the series", time, target, level = 0.9 } = options;
  const times = table.column(time);
  const all: readonly SeriesForecast[] = [found].flat();
  const [first] = all;
  const weights = first.members.map((member) => [member.name, percent(member.weight)]);
  const body =
    first.group === undefined
      ? html`${forecastPart(first, times, level)}
<h2>Backtest</h2>
${backtestPart(first, times, level)}
<p></p>${tableCard([["Forecaster", "Weight"], ...weights], 1)}
${await componentsPart(first, times)}
<h2>In figures</h2>
${tableCard(forecastRows(first, { time, target, level }, times).slice(0, MOST_LISTED + 1), 1)}`
      : html`${all.length > MOST_GROUPS && html`<p>The first ${MOST_GROUPS} of ${all.length} groups.</p>`}${all
          .slice(0, MOST_GROUPS)
          .map(
            (each) =>
              html`<h2>${each.group}</h2>${forecastPart(each, times, level)}<p></p>${backtestPart(each, times, level)}`,
          )}`;
  return wholePage(
    `${name} · Tracta forecast`,
    html`<h1>A forecast of ${target} in ${name}</h1>\n${body}`,
  );
}
