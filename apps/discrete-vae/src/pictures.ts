/** The page's drawings, as SVG. */
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import type { Run } from "./comparison.js";

const COLOURS = [
  "#4269d0",
  "#e08a00",
  "#d6453d",
  "#2a9d8f",
  "#a463f2",
  "#3ca951",
  "#e0609c",
  "#9c6b4e",
];
const DASHES = ["none", "6 3", "2 3"];
const GREYS = 8;

/** Dashes tell apart the runs that the colours do not. */
const strokeOf = (run: number): { stroke: string; strokeDasharray: string } => ({
  stroke: COLOURS[run % COLOURS.length],
  strokeDasharray: DASHES[Math.floor(run / COLOURS.length) % DASHES.length],
});

export function swatch(run: number): string {
  const { stroke, strokeDasharray } = strokeOf(run);
  return `<svg class="swatch" width="18" height="4" aria-hidden="true"><path d="M0 2h18" stroke-width="4" stroke="${stroke}" stroke-dasharray="${strokeDasharray}"/></svg>`;
}

/** @param width - In pixels. A picture that is scaled down would take its text with it. */
export function learningCurves(runs: readonly Run[], width: number): string {
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  return Plot.plot({
    document,
    width,
    height: 240 + width / 6,
    marginLeft: 44,
    marginTop: 30,
    marginBottom: 42,
    style: { fontSize: "13px" },
    ariaLabel: "The loss of each estimator by step",
    y: { label: "Loss, in nats", grid: true, nice: true },
    x: { label: "Step", ticks: width / 90 },
    marks: runs.map(({ curve }, run) =>
      Plot.lineY(curve, { x: "step", y: "loss", strokeWidth: 2, marker: "dot", ...strokeOf(run) }),
    ),
  }).outerHTML;
}

/** Images side by side, from pixels between 0 and 1. */
export function imageStrip(
  pixels: Float32Array,
  size: number,
  width: number,
  label: string,
): string {
  const height = size / width;
  const pitch = Math.ceil(1.08 * width);
  const count = pixels.length / size;
  const paths = Array.from({ length: GREYS + 1 }, () => "");
  for (const [at, pixel] of pixels.entries()) {
    const x = Math.floor(at / size) * pitch + (at % width);
    paths[Math.round(GREYS * pixel)] += `M${x} ${Math.floor((at % size) / width)}h1v1h-1z`;
  }
  const grounds = Array.from(
    { length: count },
    (_, at) => `<rect x="${at * pitch}" width="${width}" height="${height}" fill="#111"/>`,
  );
  const lights = paths.map((path, grey) =>
    grey > 0 && path ? `<path d="${path}" fill="#9cc7ff" opacity="${grey / GREYS}"/>` : "",
  );
  return `<svg class="strip" role="img" aria-label="${label}" viewBox="0 0 ${(count - 1) * pitch + width} ${height}" shape-rendering="crispEdges">${grounds.join("")}${lights.join("")}</svg>`;
}
