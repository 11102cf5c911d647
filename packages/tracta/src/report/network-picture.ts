/** A network as SVG, in layers. It carries its own style, so it can stand in a file by itself. */
import { percent, printable, shorten, significant } from "../wording/text.js";
import { html, Markup } from "./html.js";
import { type Box, layOut } from "./layered-layout.js";
import type { Scene, SceneNode } from "./network-scene.js";

/** The most narrow letters of a name and of a state. */
const NAME_ROOM = 24;
const STATE_ROOM = 18;
const HEADING = 24;
const ROW = 17;
const PADDING = 8;
const MOST_BARS = 8;

/** A page's colours where it defines them. */
const STYLE = `
.network { font: 11px system-ui, sans-serif; }
.network text { fill: var(--ink, #1c2330); dominant-baseline: central; }
.network .box { fill: var(--card, #fff); stroke: var(--faint, #5b6676); }
.network .heading { font-size: 12px; font-weight: 600; text-anchor: middle; }
.network .track { fill: var(--line, #dde2e9); opacity: 0.45; }
.network .share { fill: var(--model, #1f5fd1); opacity: 0.38; }
.network .figure { text-anchor: end; font-variant-numeric: tabular-nums; }
.network .link { fill: none; stroke: var(--faint, #5b6676); stroke-width: 1.2; }
.network .information { stroke-dasharray: 5 4; }
.network marker path { fill: var(--faint, #5b6676); }
.network .decision .box, .network .utility .box { stroke: #1d9160; stroke-width: 2; }
.network .decision .share { fill: #1d9160; }
.network .target .box { stroke: var(--model, #1f5fd1); stroke-width: 2.5; }
.network .given .box, .network .set .box { stroke: var(--against, #d1491f); stroke-width: 2; }
.network .given .share, .network .set .share { fill: var(--against, #d1491f); }
`;

/** The likeliest states in their own order, and the others as one. */
function barsOf({ shares }: SceneNode): SceneNode["shares"] {
  if (shares.length <= MOST_BARS) return shares;
  const ranked = shares.toSorted((a, b) => b[1] - a[1]);
  const others = new Set(ranked.slice(MOST_BARS - 1));
  const rest = [...others].reduce((sum, [, share]) => sum + share, 0);
  return [...shares.filter((bar) => !others.has(bar)), [`${others.size} others`, rest]];
}

/** Text that XML can hold. */
const whole = (text: string): string => printable(text).replace(/[\ufffe\uffff]/g, "\ufffd");

/** In narrow letters, of which a capital or a wide one takes more. */
const lengthOf = (text: string): number =>
  [...text].reduce(
    (sum, letter) => sum + (letter >= "\u2e80" ? 1.9 : /\p{Lu}/u.test(letter) ? 1.2 : 1),
    0,
  );

function fit(text: string, room: number): string {
  let most = room;
  while (lengthOf(shorten(text, most)) > room) most--;
  return whole(shorten(text, most));
}

const headingOf = ({ name, mark }: SceneNode): string =>
  mark === "set" ? `do(${fit(name, NAME_ROOM)})` : fit(name, NAME_ROOM);

function sizeOf(node: SceneNode): { width: number; height: number } {
  const bars = barsOf(node);
  const widths = bars.map(([state]) => 66 + 6.4 * lengthOf(fit(state, STATE_ROOM)));
  const heading = (node.kind === "utility" ? 32 : 14) + 7.6 * lengthOf(headingOf(node));
  return {
    width: Math.ceil(Math.max(node.kind === "utility" ? 132 : 96, heading, ...widths)),
    height: HEADING + ROW * Math.max(1, bars.length) + 6,
  };
}

function drawNode(node: SceneNode, { x, y, width, height }: Box): Markup {
  const { name, kind, mark, expected } = node;
  const inner = width - 2 * PADDING;
  const box =
    kind === "utility"
      ? html`<path class="box" d="M0 ${height / 2}L14 0H${width - 14}L${width} ${height / 2}L${width - 14} ${height}H14z"/>`
      : html`<rect class="box" width="${width}" height="${height}" rx="${kind === "chance" ? 10 : 0}"/>`;
  const bars = barsOf(node).map(
    ([state, share], row) =>
      html`<g transform="translate(${PADDING} ${HEADING + ROW * row})"><title>${whole(state)}: ${significant(share, 6)}</title><rect class="track" width="${inner}" height="${ROW - 2}"/><rect class="share" width="${(inner * share).toFixed(1)}" height="${ROW - 2}"/><text x="3" y="${ROW / 2 - 1}">${fit(state, STATE_ROOM)}</text><text class="figure" x="${inner - 3}" y="${ROW / 2 - 1}">${percent(share)}</text></g>`,
  );
  const worth =
    expected !== undefined &&
    html`<text x="${width / 2}" y="${HEADING + ROW / 2}" text-anchor="middle">expected ${significant(expected, 5)}</text>`;
  return html`<g class="${kind} ${mark}" transform="translate(${(x - width / 2).toFixed(1)} ${(y - height / 2).toFixed(1)})"><title>${whole(name)}</title>${box}<text class="heading" x="${width / 2}" y="${HEADING / 2 + 1}">${headingOf(node)}</text>${bars}${worth}</g>`;
}

export function drawScene({ nodes, edges }: Scene): { svg: Markup; width: number } {
  const { width, height, boxes, paths } = layOut(nodes.map(sizeOf), edges);
  const links = edges.map(
    ({ kind }, at) =>
      html`<path class="link ${kind}" d="${paths[at]}"${kind !== "undirected" && html` marker-end="url(#network-tip)"`}/>`,
  );
  const svg = html`<svg xmlns="http://www.w3.org/2000/svg" class="network" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" aria-label="The network, with each node's posterior"><style>${new Markup(STYLE)}</style><marker id="network-tip" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="10" markerHeight="10" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 1L10 5L0 9z"/></marker>${links}${nodes.map((node, at) => drawNode(node, boxes[at]))}</svg>`;
  return { svg, width };
}
