/** The report's plots, drawn here as SVG so that the page needs no script. */
import * as Plot from "@observablehq/plot";
import type { Dependency } from "@tracta/tabular";
import { parseHTML } from "linkedom";
import { percent, shorten, significant } from "../wording/text.js";
import type { Comparison } from "./comparison.js";

const DATA = "var(--data)";
const MODEL = "var(--model)";
const { document } = parseHTML("<!doctype html><html><body></body></html>");
const CHARACTER_WIDTH = 6.2;

export const draw = (options: Plot.PlotOptions): string =>
  Plot.plot({ width: 320, document, ...options }).outerHTML;

const share = (value: number): string => `${significant(100 * value, 3)}%`;
export const marginFor = (labels: readonly string[]): number =>
  14 + CHARACTER_WIDTH * Math.max(...labels.map((label) => label.length));
const tip = (model: number, data?: number): string =>
  `Model ${percent(model)}${data === undefined ? "" : `, data ${percent(data)}`}`;

function tickOf(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-4))
    return Number(value.toPrecision(6)).toExponential();
  const [unit, suffix] = size >= 1e6 ? [1e6, "M"] : size >= 1e4 ? [1e3, "k"] : [1, ""];
  return significant(value / unit, 9) + suffix;
}

interface Span {
  readonly low: number | Date;
  readonly high: number | Date;
  readonly model: number;
  readonly data?: number;
}

/** The data as bars, and the model as a line of steps. */
function histogram(
  spans: readonly Span[],
  options: Plot.PlotOptions,
  marks: Plot.Markish[] = [],
): string {
  const steps = spans.flatMap(({ low, high, model }) => [
    [low, model],
    [high, model],
  ]);
  const ends = { x1: "low", x2: "high" };
  return draw({
    height: 170,
    marginLeft: 40,
    marginRight: 14,
    marginTop: 10,
    marginBottom: 32,
    y: { label: null, ticks: 4, tickFormat: share, tickSize: 0, grid: true, zero: true },
    ...options,
    marks: [
      Plot.rectY(
        spans.filter(({ data }) => data !== undefined),
        { ...ends, y: "data", fill: DATA, insetLeft: 0.5, insetRight: 0.5 },
      ),
      Plot.line(steps, { stroke: MODEL, strokeWidth: 2 }),
      Plot.ruleY([0], { strokeOpacity: 0.4 }),
      Plot.rect(spans, {
        ...ends,
        fill: "transparent",
        title: (at: Span) => tip(at.model, at.data),
      }),
      ...marks,
    ],
  });
}

export function columnPlot(comparison: Comparison, data: readonly number[] | undefined): string {
  const { column, slices, model } = comparison;
  if (column.kind !== "category") {
    const place = (value: number): number | Date =>
      column.kind === "date" ? new Date(value) : value;
    const spans = slices.map(({ low, high }, at) => ({
      low: place(low),
      high: place(high),
      model: model[at],
      data: data?.[at],
    }));
    const single =
      slices.length <= 7 &&
      slices.every(({ low, high, first, last }) => last - first < (high - low) / 4);
    const ticks = single ? slices.map(({ first }) => place(first)) : 5;
    return histogram(spans, {
      x: { label: null, ticks, ...(column.kind !== "date" && { tickFormat: tickOf }) },
    });
  }
  const labels = comparison.labels.map((label) => shorten(label, 20));
  const rows = model.map((own, at) => ({ at, model: own, data: data?.[at] }));
  const title = (row: (typeof rows)[number]): string =>
    `${shorten(comparison.labels[row.at], 200)}: ${tip(row.model, row.data)}`;
  return draw({
    height: 34 + rows.length * (rows.length > 5 ? 16 : 26),
    marginTop: 4,
    marginBottom: 26,
    marginLeft: marginFor(labels),
    x: { label: null, ticks: 4, tickFormat: share, tickSize: 0, grid: true, zero: true },
    y: { label: null, type: "band", padding: 0.2, tickSize: 0, tickFormat: (at) => labels[at] },
    marks: [
      Plot.barX(data ? rows : [], { y: "at", x: "data", fill: DATA, title }),
      Plot.tickX(rows, { y: "at", x: "model", stroke: MODEL, strokeWidth: 3, title }),
    ],
  });
}

export function dependencyPlot(dependencies: readonly Dependency[]): string {
  const labels = dependencies.map(({ columns }) =>
    columns.map((name) => shorten(name, 22)).join(" · "),
  );
  const place = { y: (_: Dependency, at: number) => at, x: "mutualInformation" };
  return draw({
    width: 520,
    height: 12 + 20 * labels.length,
    marginTop: 4,
    marginBottom: 4,
    marginLeft: marginFor(labels),
    marginRight: 44,
    x: { axis: null, domain: [0, Math.max(0.01, dependencies[0].mutualInformation)] },
    y: { label: null, type: "band", padding: 0.25, tickSize: 0, tickFormat: (at) => labels[at] },
    marks: [
      Plot.barX(dependencies, { ...place, fill: MODEL }),
      Plot.text(dependencies, {
        ...place,
        textAnchor: "start",
        dx: 5,
        text: (pair: Dependency) => pair.mutualInformation.toFixed(3),
      }),
    ],
  });
}

/** How likely the model finds the data's rows, and rows of its own. */
export function scorePlot(
  drawn: readonly number[],
  data: readonly number[] | undefined,
  heldOut: number | undefined,
): string {
  const bulk = [drawn, data ?? drawn].flatMap((scores) => {
    const sorted = Float64Array.from(scores).sort();
    const outer = Math.floor(sorted.length / 100);
    return [sorted[outer], sorted[sorted.length - 1 - outer]];
  });
  const marked = heldOut === undefined ? [] : [heldOut];
  const ends = [...bulk, ...marked].filter(Number.isFinite);
  const from = Math.min(...ends) - 0.25;
  const to = Math.max(...ends) + 0.25;
  const width = (to - from) / 36;
  const spans = Array.from({ length: 36 }, (_, at) => {
    const low = from + at * width;
    const high = from + (at + 1) * width;
    const within = (scores: readonly number[]): number =>
      scores.filter((score) => score >= low && score < high).length / scores.length;
    return { low, high, model: within(drawn), data: data && within(data) };
  });
  const x = {
    label: "Log-likelihood of a row",
    labelAnchor: "center",
    labelArrow: "none",
  } as const;
  return histogram(
    spans,
    { width: 520, height: 300, marginTop: 22, marginBottom: 40, x: { ...x, tickFormat: tickOf } },
    [
      Plot.ruleX(marked, { strokeDasharray: "3 3" }),
      Plot.textX(marked, { text: () => "held-out mean", frameAnchor: "top", dy: -14 }),
    ],
  );
}

/** A bar for each share that was found, and a tick where it was expected. */
export function sharesPlot(
  shares: readonly { label: string; expected: number; found: number }[],
): string {
  const labels = shares.map(({ label }) => shorten(label, 22));
  const rows = shares.map((share, at) => ({ ...share, at }));
  const title = ({ label, expected, found }: (typeof rows)[number]): string =>
    `${shorten(label, 200)}: ${percent(found)}, against ${percent(expected)}`;
  return draw({
    height: 34 + rows.length * (rows.length > 5 ? 14 : 26),
    marginTop: 4,
    marginBottom: 26,
    marginLeft: marginFor(labels),
    x: { label: null, ticks: 4, tickFormat: ".0%", tickSize: 0, grid: true, zero: true },
    y: { label: null, type: "band", padding: 0.2, tickSize: 0, tickFormat: (at) => labels[at] },
    marks: [
      Plot.barX(rows, { y: "at", x: "found", fill: "var(--data)", title }),
      Plot.tickX(rows, { y: "at", x: "expected", stroke: "var(--model)", strokeWidth: 3, title }),
    ],
  });
}
