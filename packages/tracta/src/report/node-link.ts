/** An undirected graph as dots and lines, placed by springs. The same graph gives the same picture. */
import {
  forceCollide,
  forceLink,
  forceManyBody,
  forceSimulation,
  forceX,
  forceY,
  type SimulationNodeDatum,
} from "d3-force";
import { shorten } from "../wording/text.js";
import { html, type Markup } from "./html.js";

export interface Dot {
  readonly name: string;
  readonly colour: string;
  readonly opacity?: number;
  readonly note?: string;
  /** Dots of one group, from 0, start out together. */
  readonly group?: number;
}

export interface Line {
  /** Places among the dots. */
  readonly source: number;
  readonly target: number;
  readonly colour: string;
  readonly width: number;
  /** From 0 to 1: how hard it pulls its ends together. */
  readonly pull: number;
  readonly note?: string;
}

const WIDTH = 1060;
const HEIGHT = 640;
const MARGIN = 50;
/** Beyond this many dots, names would cover each other and show only on hover. */
const MOST_NAMED = 120;

function place(dots: readonly Dot[], lines: readonly Line[]): [number, number][] {
  const degrees = new Int32Array(dots.length);
  for (const { source, target } of lines) for (const end of [source, target]) degrees[end]++;
  const groups = 1 + Math.max(...dots.map(({ group = 0 }) => group));
  const points = dots.map(({ group }, at): SimulationNodeDatum => {
    if (group === undefined) return {};
    const angle = (2 * Math.PI * group) / groups;
    const radius = 20 * Math.sqrt(dots.length);
    const along = (wave: (angle: number) => number): number =>
      radius * wave(angle) + 5 * Math.sqrt(at) * wave(at);
    return { x: along(Math.cos), y: along(Math.sin) };
  });
  const springs = forceLink(lines.map((line) => ({ ...line })))
    .distance(40)
    .strength((_, at) => {
      const { source, target, pull } = lines[at];
      return pull / Math.sqrt(Math.min(degrees[source], degrees[target]));
    });
  const simulation = forceSimulation(points)
    .force("springs", springs)
    .force("repulsion", forceManyBody().strength(-160))
    .force("x", forceX().strength(0.06))
    .force("y", forceY().strength(0.14))
    .stop()
    .tick(300);
  // Room for names comes last, as dots that cannot pass each other stay tangled.
  if (dots.length <= MOST_NAMED) simulation.force("room", forceCollide(20)).alpha(0.3).tick(200);
  const [xs, ys] = (["x", "y"] as const).map((axis, at) => {
    const values = points.map((point) => point[axis] ?? 0);
    const low = Math.min(...values);
    const high = Math.max(...values);
    const side = [WIDTH, HEIGHT][at];
    const scale = Math.min(5, (side - 2 * MARGIN) / (high - low));
    return values.map((value) => Math.round(side / 2 + scale * (value - (low + high) / 2)));
  });
  return xs.map((x, at) => [x, ys[at]]);
}

export function nodeLink(title: string, dots: readonly Dot[], lines: readonly Line[]): Markup {
  const points = place(dots, lines);
  const named = dots.length <= MOST_NAMED;
  const strokes = lines.map(
    ({ source, target, colour, width, note }) =>
      html`<path d="M${points[source].join(" ")}L${points[target].join(" ")}" stroke="${colour}" stroke-width="${width.toFixed(1)}">${note && html`<title>${note}</title>`}</path>`,
  );
  const circles = dots.map(
    ({ name, colour, opacity = 1, note }, at) =>
      html`<circle cx="${points[at][0]}" cy="${points[at][1]}" r="${named ? 7 : 3.5}" fill="${colour}" fill-opacity="${opacity.toFixed(2)}" stroke="${named ? colour : "var(--card)"}" stroke-width="${named ? 1.5 : 0.5}"><title>${note ?? name}</title></circle>`,
  );
  const names = (named ? dots : []).map(
    ({ name }, at) =>
      html`<text class="name" x="${points[at][0]}" y="${points[at][1] - 12}" font-size="${dots.length > 40 ? 11 : 14}">${shorten(name, 20)}</text>`,
  );
  return html`<figure class="card"><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}"><g stroke-opacity="${lines.length > 1500 ? 0.3 : 0.7}">${strokes.reverse()}</g>${circles}${names}</svg></figure>`;
}
