/** The page of `infer`: a network with its posteriors, and a diagram's policy. */
import type { AnyStates, Network, Strategy } from "@tracta/graphical-models";
import { policyTables } from "../wording/policies.js";
import { count, significant } from "../wording/text.js";
import { html, type Markup, type PageOptions, tableCard, wholePage } from "./html.js";
import { drawScene } from "./network-picture.js";
import { type NetworkPictureOptions, type Scene, sceneOf } from "./network-scene.js";

const MOST_POLICY_ROWS = 200;
/** A picture that would shrink further scrolls instead. */
const LEAST_SCALE = 0.62;

export function networkSection(scene: Scene): Markup {
  const { nodes, edges, leftOut, exact, strategy } = scene;
  const { svg, width } = drawScene(scene);
  const sentences = [
    `The bars are each node's ${exact ? "" : "approximate "}probabilities${strategy ? " under the best policy" : ""}.`,
    nodes.some(({ mark }) => mark === "given" || mark === "set") &&
      "What is given or set is orange.",
    strategy &&
      "Decisions are square and utilities pointed; a dashed arrow is what a decision knows.",
    edges.some(({ kind }) => kind === "undirected") &&
      "A line without a tip has no known direction.",
    leftOut > 0 &&
      `The picture leaves out the ${count(leftOut, "node")} farthest from the targets.`,
  ];
  return html`<p>${sentences.filter(Boolean).join(" ")}</p>
<figure class="card scroll"><div style="margin: auto; max-width: ${width}px; min-width: ${Math.round(LEAST_SCALE * width)}px">${svg}</div></figure>`;
}

function policySection(strategy: Strategy): Markup {
  const tables = policyTables(strategy, MOST_POLICY_ROWS).map(
    ({ name, rows, more }) =>
      html`<div><h3>${name}</h3>${tableCard(rows, rows[0].length - 1)}${more > 0 && html`<p>And ${count(more, "more row")}.</p>`}</div>`,
  );
  return html`<h2>The best policy</h2>
<p>Its expected utility is ${significant(strategy.expectedUtility, 6)}. “Better by” is what the next best choice would lose.</p>
<div class="pair">${tables}</div>`;
}

/** @param answer - Lines of text to show under the picture. */
export function scenePage(scene: Scene, name: string, answer: readonly string[] = []): string {
  return wholePage(
    `${name} · Tracta network`,
    html`<h1>${name}</h1>
${networkSection(scene)}
${scene.strategy && policySection(scene.strategy)}
${answer.length > 0 && html`<h2>Answer</h2><pre class="card scroll">${answer.join("\n")}</pre>`}`,
  );
}

/**
 * A network as an SVG document, with each node's posterior as bars. A diagram follows its best policy.
 *
 * @example
 * ```ts
 * await writeFile("asia.svg", await networkSvg(asia, { given: { xray: "yes" } }));
 * ```
 */
export async function networkSvg<States = AnyStates>(
  network: Network<States>,
  options: NetworkPictureOptions<NoInfer<States>> = {},
): Promise<string> {
  const scene = await sceneOf(network as Network, options as NetworkPictureOptions);
  return drawScene(scene).svg.html;
}

/** A page with that picture, and with a diagram's best policy. */
export async function networkReport<States = AnyStates>(
  network: Network<States>,
  options: NetworkPictureOptions<NoInfer<States>> & PageOptions = {},
): Promise<string> {
  const { name = "Network", ...rest } = options;
  return scenePage(await sceneOf(network as Network, rest as NetworkPictureOptions), name);
}
