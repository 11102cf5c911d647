/** Two kinds of picture, as SVG text. */

import { invalidData } from "@tracta/core";

export interface Series {
  readonly name: string;
  /** Each is [x, y], or for a band [x, low, high]. */
  readonly points: readonly (readonly number[])[];
  /** The default is `dots`. */
  readonly as?: "dots" | "line" | "band";
}

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [640, 380, 62, 624, 36, 334];

const escaped = (text: string): string =>
  String(text).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
const frame = (width: number, height: number, body: readonly string[]): string =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="#fff"/>${body.join("")}</svg>\n`;

function axis(
  values: readonly number[],
  from: number,
  to: number,
): { place(value: number): number; ticks: number[] } {
  const [least, most] = [
    values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b)),
  ];
  const margin = (most - least) * 0.03 || 1;
  const [low, span] = [least - margin, most - least + 2 * margin];
  const power = 10 ** Math.floor(Math.log10(span / 7));
  const step = power * ([1, 2, 5].find((factor) => span / (factor * power) <= 7) ?? 10);
  const ticks = Array.from({ length: 8 }, (_, at) =>
    Number(((Math.ceil(low / step) + at) * step).toPrecision(10)),
  );
  return {
    place: (value) => Number((from + ((value - low) / span) * (to - from)).toFixed(1)),
    ticks: ticks.filter((tick) => tick <= low + span),
  };
}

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
  const [x, y] = [
    axis(
      all.map(([first]) => first),
      LEFT,
      RIGHT,
    ),
    axis(
      all.flatMap((point) => point.slice(1)),
      BOTTOM,
      TOP,
    ),
  ];
  const names = [...new Set(series.map(({ name }) => name))];
  const colourOf = (name: string): string => COLOURS[names.indexOf(name) % COLOURS.length];
  const marks = series.map(({ name, points, as = "dots" }) => {
    const path = (place: number): string[] =>
      points.map((point) => `${x.place(point[0])},${y.place(point[place] ?? point[1])}`);
    if (as === "band")
      return `<polygon points="${[...path(1), ...path(2).reverse()].join(" ")}" fill="${colourOf(name)}" opacity="0.2"/>`;
    if (as === "line")
      return `<polyline points="${path(1).join(" ")}" fill="none" stroke="${colourOf(name)}" stroke-width="2"/>`;
    return `<path d="M${path(1).join("h0M")}h0" stroke="${colourOf(name)}" stroke-width="${points.length > 50 ? 5 : 9}" stroke-linecap="round" opacity="0.75"/>`;
  });
  const starts = names.map((_, at) =>
    names.slice(0, at).reduce((sum, name) => sum + 30 + 7.5 * name.length, LEFT),
  );
  return frame(WIDTH, HEIGHT, [
    ...x.ticks.map(
      (tick) =>
        `<path d="M${x.place(tick)} ${TOP}V${BOTTOM}" stroke="#e4e4e4"/><text x="${x.place(tick)}" y="${BOTTOM + 17}" text-anchor="middle">${tick}</text>`,
    ),
    ...y.ticks.map(
      (tick) =>
        `<path d="M${LEFT} ${y.place(tick)}H${RIGHT}" stroke="#e4e4e4"/><text x="${LEFT - 6}" y="${y.place(tick) + 4}" text-anchor="end">${tick}</text>`,
    ),
    ...marks,
    ...names.map(
      (name, at) =>
        `<circle cx="${starts[at] + 5}" cy="16" r="5" fill="${colourOf(name)}"/><text x="${starts[at] + 15}" y="21">${escaped(name)}</text>`,
    ),
    `<text x="${(LEFT + RIGHT) / 2}" y="${HEIGHT - 8}" text-anchor="middle">${escaped(labels.x ?? "")}</text>`,
    `<text transform="translate(14 ${(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">${escaped(labels.y ?? "")}</text>`,
  ]);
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
  const [paths, backs] = [new Array<string>(SHADES + 1).fill(""), [] as string[]];
  for (const [down, line] of lines.entries()) {
    for (const [across, image] of line.entries()) {
      const [left, upper] = [1 + across * (width + 1), 1 + down * (height + 1)];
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
  const [columns, zoom] = [
    Math.max(...lines.map((line) => line.length)),
    Math.max(1, Math.round(60 / width)),
  ];
  const strokes = paths.map((path, shade) =>
    shade > 0 && path ? `<path d="${path}" stroke="#fff" stroke-opacity="${shade / SHADES}"/>` : "",
  );
  return frame(zoom * (1 + columns * (width + 1)), zoom * (1 + lines.length * (height + 1)), [
    `<g transform="scale(${zoom})" shape-rendering="crispEdges"><path d="${backs.join("")}"/>${strokes.join("")}</g>`,
  ]);
}
