/** The page of `discover`: the probable edges as a graph, and all of them as a heat map. */

import { Graph, layout } from "@dagrejs/dagre";
import * as Plot from "@observablehq/plot";
import type { CausalPosterior, Knowledge } from "@tracta/structure-learning/causal";
import {
  describePosterior,
  type EdgeFinding,
  type EdgeFindings,
  type EdgeOptions,
  edgeRows,
  findEdges,
} from "../wording/causes.js";
import { percent, shorten } from "../wording/text.js";
import { html, type Markup, type PageOptions, plotCard, tableCard, wholePage } from "./html.js";
import { draw, marginFor } from "./plots.js";

/** Beyond this, a layout is slow and shows nothing. */
const MOST_ARROWS = 300;

interface Point {
  readonly x: number;
  readonly y: number;
}

/** A line that rounds off the corners of a route. */
function pathOf(points: readonly Point[]): string {
  const at = ({ x, y }: Point): string => `${x.toFixed(1)} ${y.toFixed(1)}`;
  const bends = points.slice(1, -1).map((point, index) => {
    const next = points[index + 2];
    return `Q${at(point)} ${at({ x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 })}`;
  });
  return `M${at(points[0])}${bends.join("")}L${at(points[points.length - 1])}`;
}

function graphOf(columns: readonly string[], edges: readonly EdgeFinding[]): Markup {
  const graph = new Graph().setGraph({
    nodesep: 26,
    ranksep: 40,
    edgesep: 12,
    marginx: 8,
    marginy: 8,
  });
  // Nodes go by number, as the library keeps them in plain objects.
  const idOf = (name: string): string => `n${columns.indexOf(name)}`;
  for (const name of columns)
    graph.setNode(idOf(name), { width: 22 + 7.4 * [...shorten(name, 24)].length, height: 28 });
  for (const { from, to } of edges) graph.setEdge(idOf(from), idOf(to), {});
  layout(graph);

  const arrows = edges.map(({ from, to, probability }) => {
    const path = pathOf(graph.edge(idOf(from), idOf(to)).points);
    return html`<path class="edge${probability < 0.75 && " unsure"}" d="${path}" stroke-width="${(0.6 + 1.3 * probability).toFixed(2)}" marker-end="url(#tip)"><title>${from} → ${to}: ${percent(probability)}</title></path>`;
  });
  const nodes = columns.map((name) => {
    const { x, y, width, height } = graph.node(idOf(name));
    return html`<g class="node" transform="translate(${x} ${y})"><title>${name}</title><rect x="${-width / 2}" y="${-height / 2}" width="${width}" height="${height}" rx="7"/><text>${shorten(name, 24)}</text></g>`;
  });
  const { width, height } = graph.graph();
  return html`<figure class="card graph"><svg viewBox="0 0 ${width} ${height}" style="max-width: ${width}px" role="img" aria-label="The probable edges"><marker id="tip" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="10" markerHeight="10" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 1L10 5L0 9z"/></marker>${arrows}${nodes}</svg></figure>`;
}

function heatMap(columns: readonly string[], edges: readonly EdgeFinding[]): string {
  const labels = columns.map((name) => shorten(name, 20));
  const margin = marginFor(labels);
  const side = Math.max(440, 14 * columns.length);
  const axis = {
    label: null,
    domain: [...columns.keys()],
    tickSize: 0,
    tickFormat: (at: number) => labels[at],
  };
  const place = {
    x: ({ to }: EdgeFinding) => columns.indexOf(to),
    y: ({ from }: EdgeFinding) => columns.indexOf(from),
  };
  return draw({
    width: side + margin,
    height: side + margin,
    marginLeft: margin,
    marginTop: margin,
    marginRight: 2,
    marginBottom: 2,
    x: { ...axis, axis: "top", tickRotate: -90, padding: 0.06 },
    y: { ...axis, padding: 0.06 },
    opacity: { domain: [0, 1], range: [0.05, 1] },
    marks: [
      Plot.cell(edges, {
        ...place,
        fill: "var(--model)",
        fillOpacity: "probability",
        title: ({ from, to, probability }: EdgeFinding) =>
          `${from} → ${to}: ${percent(probability)}`,
      }),
      Plot.text(columns.length > 20 ? [] : edges.filter(({ probability }) => probability >= 0.05), {
        ...place,
        pointerEvents: "none",
        text: ({ probability }: EdgeFinding) => (100 * probability).toFixed(0),
        fill: ({ probability }: EdgeFinding) => (probability > 0.6 ? "var(--card)" : "var(--ink)"),
      }),
    ],
  });
}

export function renderCauses(
  name: string,
  posterior: CausalPosterior,
  knowledge: Knowledge,
  { edges, likely }: EdgeFindings,
): string {
  const drawn = [...likely].sort((a, b) => b.probability - a.probability).slice(0, MOST_ARROWS);
  return wholePage(
    `${name} · Tracta causes`,
    html`<h1>Causes in ${name}</h1>
<p>${describePosterior(posterior, knowledge).join(" ")}</p>
<p>All of this assumes that no cause of two columns is missing from the table, and that causes form no cycle.${posterior.summary.hasEffects && " It takes every effect to be linear."}</p>
<div class="pair">
<section id="graph">
<h2>Probable edges</h2>
<p>${drawn.length < likely.length && `The ${MOST_ARROWS} most probable. `}An arrow runs from cause to effect, and is dashed below 75%. Arrows both ways mean that the data do not tell the direction.</p>
${graphOf(posterior.columns, drawn)}
</section>
<section id="heat-map">
<h2>All edges</h2>
<p>The probability, in percent, that the row is a direct cause of the column.</p>
${plotCard(heatMap(posterior.columns, edges))}
</section>
</div>
<section id="edges">
<h2>In figures</h2>
${posterior.summary.hasEffects && html`<p>A total effect is how far the second column moves when the first is raised by one of its units, along all paths, if the direction is the one shown.</p>`}
${tableCard(edgeRows(edges, likely), 2)}
</section>`,
  );
}

/** A page on a posterior over causal graphs: its probable edges as a graph, and all as a heat map. */
export async function causesReport(
  posterior: CausalPosterior,
  { name = "the table", ...options }: PageOptions & EdgeOptions = {},
): Promise<string> {
  return renderCauses(name, posterior, options, await findEdges(posterior, options));
}
