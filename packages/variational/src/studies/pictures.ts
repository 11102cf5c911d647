/** Two kinds of picture, as SVG text. */

import * as Plot from "@observablehq/plot";
import { invalidData } from "@tracta/core";
import { parseHTML } from "linkedom";

export interface Series {
  readonly name: string;
  /** Each is [x, y], or for a band [x, low, high]. */
  readonly points: readonly (readonly number[])[];
  /** The default is `dots`. */
  readonly as?: "dots" | "line" | "band";
}

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

const frame = (width: number, height: number, body: readonly string[]): string =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="#fff"/>${body.join("")}</svg>\n`;

/** Dots, lines and bands on two axes. Series of one name share a colour. */
export function chart(
  series: readonly Series[],
  labels: { readonly x?: string; readonly y?: string } = {},
): string {
  const all = series.flatMap(({ points }) => points);
  if (all.length === 0 || !all.every((point) => point.length > 1 && point.every(Number.isFinite)))
    throw invalidData(
      "A chart needs points of two or three finite numbers. Leave out those with empty cells.",
    );
  const names = [...new Set(series.map(({ name }) => name))];
  const colourOf = (name: string): string => COLOURS[names.indexOf(name) % COLOURS.length];
  const marks = series.map(({ name, points, as = "dots" }) => {
    const colour = colourOf(name);
    if (as === "band")
      return Plot.areaY(points, {
        x: "0",
        y1: "1",
        y2: (point) => point.at(-1),
        fill: colour,
        fillOpacity: 0.2,
      });
    if (as === "line") return Plot.line(points, { stroke: colour, strokeWidth: 2 });
    return Plot.dot(points, { r: points.length > 50 ? 2.5 : 4.5, fill: colour, fillOpacity: 0.75 });
  });
  // Plot's own legend is HTML, which an SVG file cannot hold.
  const keys = names.map((name, at) => {
    const dx = names.slice(0, at).reduce((sum, other) => sum + 30 + 7.5 * other.length, 0);
    return Plot.text([`● ${name}`], { frameAnchor: "top-left", dx, dy: -24, fill: colourOf(name) });
  });
  const axis = {
    grid: true,
    ticks: 7,
    tickFormat: String,
    labelAnchor: "center",
    labelArrow: "none",
  } as const;
  const size = { width: 640, height: 380 };
  const plot = Plot.plot({
    ...size,
    document: parseHTML("<html></html>").document,
    marginTop: 36,
    marginBottom: 46,
    marginLeft: 62,
    style: { fontSize: "13px" },
    x: { ...axis, label: labels.x ?? null },
    y: { ...axis, label: labels.y ?? null },
    marks: [...marks, ...keys],
  });
  return frame(size.width, size.height, [plot.outerHTML]);
}

const SHADES = 8;

/** Lines of grey images of this [height, width, channels], such as a traversal's. The brightest value is white. */
export function imageSheet(
  lines: readonly (readonly ArrayLike<number>[])[],
  [height, width, channels = 1]: readonly number[],
): string {
  const images = lines.flat();
  if (images.length === 0 || images.some((image) => image.length !== height * width * channels))
    throw invalidData(`A sheet needs images of ${height * width * channels} values each.`);
  const top = images.reduce(
    (most, image) => Array.from(image).reduce((a, b) => Math.max(a, b || 0), most),
    1e-9,
  );
  const paths = new Array<string>(SHADES + 1).fill("");
  const backs: string[] = [];
  for (const [down, line] of lines.entries()) {
    for (const [across, image] of line.entries()) {
      const left = 1 + across * (width + 1);
      const upper = 1 + down * (height + 1);
      backs.push(`M${left} ${upper}h${width}v${height}h-${width}z`);
      const shadeAt = (pixel: number): number => {
        let sum = 0;
        for (let channel = 0; channel < channels; channel++)
          sum += Math.max(0, image[pixel * channels + channel] || 0);
        return Math.round((SHADES * sum) / channels / top);
      };
      for (let pixel = 0, run = 1; pixel < height * width; pixel += run) {
        for (run = 1; (pixel + run) % width > 0 && shadeAt(pixel + run) === shadeAt(pixel); ) run++;
        paths[shadeAt(pixel)] +=
          `M${left + (pixel % width)} ${upper + Math.floor(pixel / width)}.5h${run}`;
      }
    }
  }
  const columns = Math.max(...lines.map((line) => line.length));
  const zoom = Math.max(1, Math.round(60 / width));
  const strokes = paths.map((path, shade) =>
    shade > 0 && path ? `<path d="${path}" stroke="#fff" stroke-opacity="${shade / SHADES}"/>` : "",
  );
  return frame(zoom * (1 + columns * (width + 1)), zoom * (1 + lines.length * (height + 1)), [
    `<g transform="scale(${zoom})" shape-rendering="crispEdges"><path d="${backs.join("")}"/>${strokes.join("")}</g>`,
  ]);
}
