/** Plots along the values of a setting, from the simplest model on the left. */
import * as Plot from "@observablehq/plot";
import { significant } from "../wording/text.js";
import { draw } from "./plots.js";

export interface Sweep {
  readonly setting: string;
  /** From the simplest model on, each with the size of its model. */
  readonly steps: readonly { readonly value: number; readonly size: number }[];
  /** What the sizes count. */
  readonly counted: string;
  readonly chosen: number;
}

const CENTRED = { labelAnchor: "center", labelArrow: "none" } as const;

/** The setting below, the size above, and a dashed line at the choice. */
export function drawSweep(
  { setting, steps, counted, chosen }: Sweep,
  y: Plot.ScaleOptions,
  marks: Plot.Markish[],
): string {
  const values = steps.map(({ value }) => value);
  const first = values[0];
  const last = values[values.length - 1];
  const logarithmic = setting !== "threshold" && Math.min(...values, chosen) > 0;
  const stride = Math.ceil(steps.length / 8);
  const sizes = new Map(
    steps.filter((_, at) => at % stride === 0).map(({ value, size }) => [value, size]),
  );
  return draw({
    width: 520,
    height: 340,
    marginTop: 44,
    marginBottom: 40,
    marginLeft: 56,
    marginRight: 20,
    x: { type: logarithmic ? "log" : "linear", reverse: first > last },
    y: { ...CENTRED, grid: true, ticks: 6, nice: true, ...y },
    marks: [
      Plot.axisX({
        ...CENTRED,
        label: setting,
        ticks: 6,
        ...(logarithmic && { tickFormat: "~g" }),
      }),
      Plot.axisX([...sizes.keys()], {
        ...CENTRED,
        anchor: "top",
        label: counted,
        text: (value: number) => String(sizes.get(value)),
      }),
      Plot.ruleX([chosen], { strokeDasharray: "3 3" }),
      ...marks,
    ],
  });
}

/** A score for each step, with a bar of one standard error where it has one. */
export function scoreCurve(
  sweep: Sweep,
  scores: readonly { readonly score: number; readonly standardError?: number }[],
  y: Plot.ScaleOptions,
): string {
  const floor = y.zero ? 0 : -Infinity;
  const points = scores.map(({ score, standardError = 0 }, at) => ({
    value: sweep.steps[at].value,
    score,
    low: Math.max(floor, score - standardError),
    high: score + standardError,
    title: `${sweep.setting} ${significant(sweep.steps[at].value, 3)}: ${significant(score)}`,
  }));
  return drawSweep(sweep, y, [
    Plot.ruleX(points, { x: "value", y1: "low", y2: "high", stroke: "var(--data)" }),
    Plot.line(points, { x: "value", y: "score", stroke: "var(--model)" }),
    Plot.dot(points, { x: "value", y: "score", r: 2.2, fill: "var(--model)", title: "title" }),
  ]);
}

/** Ten hues that stay apart on a light and a dark page. */
const HUES = "3b74d9 e8812c 3ca951 d94a5e a463f2 2ab5b0 c9a514 ff8ab7 9c6b4e 8590a0".split(" ");

export const hueOf = (at: number): string =>
  at < HUES.length ? `#${HUES[at]}` : `hsl(${(137 * at) % 360} 55% ${40 + 10 * (at % 3)}%)`;
