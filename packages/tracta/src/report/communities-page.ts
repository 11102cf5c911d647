/** The page of `communities`: the graph in their colours, and their members. */

import type { Communities, Graph } from "@tracta/graphical-models/communities";
import { describeCommunities } from "../wording/communities.js";
import { count, percent, shorten, withCommas } from "../wording/text.js";
import { hueOf } from "./curves.js";
import { html, type PageOptions, tableCard, wholePage } from "./html.js";
import { type Line, nodeLink } from "./node-link.js";

/** Beyond these, a layout is slow and shows nothing. */
const MOST_DOTS = 1500;
const MOST_LINES = 20_000;
const MOST_DOUBTS = 15;

/** The edges among some nodes, evenly thinned if they are too many. */
function linesAmong({ offsets, targets }: Graph, nodes: readonly number[]): Line[] {
  const places = new Map(nodes.map((node, at) => [node, at]));
  const ends = nodes.flatMap((node, source) =>
    [...targets.subarray(offsets[node], offsets[node + 1])]
      .map((other) => ({ source, target: places.get(other) ?? -1 }))
      .filter(({ target }) => target > source),
  );
  const stride = Math.ceil(ends.length / MOST_LINES);
  const width = ends.length > 1500 ? 0.5 : 1.3;
  return ends
    .filter((_, at) => at % stride === 0)
    .map((pair) => ({ ...pair, colour: "var(--data)", width, pull: 0.5 }));
}

/** A page that draws a graph in the colours of its communities, and lists the nodes in doubt. */
export function communitiesReport(
  graph: Graph,
  found: Communities,
  { name = "the graph" }: PageOptions = {},
): string {
  const { nodes, labels, probabilities } = found;
  const degreeOf = (node: number): number => graph.offsets[node + 1] - graph.offsets[node];
  const beliefOf = (node: number): number => probabilities[node * found.count + labels[node]];
  const ranked = [...nodes.keys()]
    .filter((node) => degreeOf(node) > 0)
    .sort((a, b) => degreeOf(b) - degreeOf(a));
  const drawn = ranked.slice(0, MOST_DOTS);
  const dots = drawn.map((node) => ({
    name: nodes[node],
    colour: hueOf(labels[node]),
    group: labels[node],
    opacity: beliefOf(node) ** 2,
    note: `${nodes[node]}: community ${labels[node]}, ${percent(beliefOf(node))}`,
  }));
  const all = [...Array(found.count).keys()];
  const keys = all.map(
    (label) => html`<span class="key data" style="background: ${hueOf(label)}"></span>${label} `,
  );
  const members = all.map((label) => [
    String(label),
    ranked
      .filter((node) => labels[node] === label)
      .slice(0, 3)
      .map((node) => shorten(nodes[node], 14))
      .join(", "),
    withCommas(found.members(label).length),
  ]);
  const doubts = ranked
    .filter((node) => beliefOf(node) < 0.99)
    .sort((a, b) => beliefOf(a) - beliefOf(b))
    .slice(0, MOST_DOUBTS)
    .map((node) => [
      shorten(nodes[node]),
      String(degreeOf(node)),
      String(labels[node]),
      percent(beliefOf(node)),
    ]);
  return wholePage(
    `${name} · Tracta communities`,
    html`<h1>Communities in ${name}</h1>
<p>${describeCommunities(found)}</p>
<p>${keys}· The paler a node, the less sure its community.${drawn.length < nodes.length && ` The picture has the ${count(drawn.length, "node")} with the most edges.`}</p>
${nodeLink("The graph, coloured by community", dots, linesAmong(graph, drawn))}
<div class="pair">
<section><h2>Members</h2>
<p>Each node counts in its likeliest community.</p>
<div>${tableCard([["Community", "With the most edges", "Nodes"], ...members], 2)}</div></section>
${
  doubts.length > 0 &&
  html`<section><h2>In doubt</h2>
<p>The least certain of the nodes that have an edge.</p>
${tableCard([["Node", "Edges", "Community", "Probability"], ...doubts], 1)}</section>`
}
</div>`,
  );
}
