/** The edges of a posterior, as a graph and as a matrix. A click on either changes what is known. */
import type { VNode } from "preact";
import type { Edge } from "tracta";
import { percent, wordsOf } from "../../format.js";
import type { EdgeKnowledge, WeighedEdge } from "../../protocol.js";
import { Name } from "../controls.js";
import { sameEdge, stanceOn } from "./knowledge.js";

export interface PictureProps {
  readonly columns: readonly string[];
  readonly edges: readonly WeighedEdge[];
  readonly knowledge: EdgeKnowledge;
  onClick(edge: Edge): void;
}

const LINE_LETTERS = 12;
const RADIUS = 150;

function describe(
  { from, to, probability, effect }: WeighedEdge,
  knowledge: EdgeKnowledge,
): string {
  const total = effect === undefined ? "" : `, total effect ${Number(effect.toPrecision(3))}`;
  return `${from} → ${to}: ${stanceOn(knowledge, { from, to }) ?? percent(probability)}${total}`;
}

/** Short lines leave room for letters that can be read on a phone. */
function linesOf(name: string): string[] {
  const lines: string[] = [];
  for (const word of wordsOf(name)) {
    if (lines.length > 0 && lines[lines.length - 1].length + word.length <= LINE_LETTERS)
      lines[lines.length - 1] += word;
    else lines.push(word);
  }
  return lines.length > 3 ? [lines[0], "…", lines[lines.length - 1]] : lines;
}

/** Columns keep their places on a circle, so that nothing moves from under the pointer. */
export function Graph({
  columns,
  edges,
  knowledge,
  onClick,
  least,
}: PictureProps & { least: number }): VNode {
  const placeOf = (name: string, radius = RADIUS): [number, number] => {
    const angle = (2 * Math.PI * columns.indexOf(name)) / columns.length;
    return [radius * Math.sin(angle), -radius * Math.cos(angle)];
  };
  const pathOf = ({ from, to }: Edge): string => {
    const [[x1, y1], [x2, y2]] = [placeOf(from), placeOf(to)];
    // Each arrow bends to its own side, which keeps the two directions apart.
    const [x, y] = [(x1 + x2) / 2 + (y2 - y1) / 9, (y1 + y2) / 2 - (x2 - x1) / 9];
    const short = 9 / Math.hypot(x - x2, y - y2);
    return `M${x1} ${y1}Q${x} ${y} ${x2 + (x - x2) * short} ${y2 + (y - y2) * short}`;
  };
  const drawn = edges.filter((edge) => edge.probability >= least || stanceOn(knowledge, edge));
  return (
    <svg
      class="causal-graph"
      viewBox="-290 -225 580 450"
      role="img"
      aria-label="The probable edges"
    >
      <marker
        id="tip"
        viewBox="0 0 10 10"
        refX="8"
        refY="5"
        markerWidth="12"
        markerHeight="12"
        markerUnits="userSpaceOnUse"
        orient="auto"
      >
        <path d="M0 1L10 5L0 9z" />
      </marker>
      {drawn.map((edge) => (
        // biome-ignore lint/a11y/noStaticElementInteractions: the matrix has a button for every edge.
        <g
          key={JSON.stringify([edge.from, edge.to])}
          class={`arrow ${stanceOn(knowledge, edge) ?? ""}`}
          onClick={() => onClick(edge)}
        >
          <title>{describe(edge, knowledge)}</title>
          <path class="reach" d={pathOf(edge)} />
          <path
            d={pathOf(edge)}
            opacity={stanceOn(knowledge, edge) ? 1 : edge.probability}
            stroke-width={1 + 1.6 * edge.probability}
            marker-end="url(#tip)"
          />
        </g>
      ))}
      {columns.map((name) => {
        const [[x, y], [textX, textY]] = [placeOf(name), placeOf(name, RADIUS + 16)];
        const lines = linesOf(name);
        const firstLine = ((lines.length - 1) * (y / RADIUS - 1)) / 2;
        return (
          <g key={name}>
            <circle cx={x} cy={y} r="6" />
            <text
              x={textX}
              y={textY}
              text-anchor={Math.abs(x) < 1 ? "middle" : x > 0 ? "start" : "end"}
            >
              <title>{name}</title>
              {lines.map((line, at) => (
                <tspan key={at} x={textX} dy={`${at > 0 ? 1 : firstLine}em`}>
                  {line}
                </tspan>
              ))}
            </text>
          </g>
        );
      })}
    </svg>
  );
}

export function Matrix({ columns, edges, knowledge, onClick }: PictureProps): VNode {
  const cell = (edge: WeighedEdge | undefined): VNode | undefined => {
    if (!edge) return undefined;
    const stance = stanceOn(knowledge, edge);
    const share = Math.round(100 * edge.probability);
    return (
      <button
        type="button"
        class={stance ?? (share > 60 ? "strong" : "")}
        style={{ "--share": `${share}%` }}
        title={describe(edge, knowledge)}
        aria-label={describe(edge, knowledge)}
        onClick={() => onClick(edge)}
      >
        {stance ? { required: "✓", forbidden: "×" }[stance] : share || ""}
      </button>
    );
  };
  return (
    <table class="edge-matrix" style={{ "--cell": `${Math.min(52, 380 / columns.length)}px` }}>
      <thead>
        <tr>
          <td />
          {columns.map((name) => (
            <th key={name} scope="col">
              <span>
                <Name text={name} />
              </span>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {columns.map((from) => (
          <tr key={from}>
            <th scope="row">
              <span>
                <Name text={from} />
              </span>
            </th>
            {columns.map((to) => (
              <td key={to}>{cell(edges.find(sameEdge({ from, to })))}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
