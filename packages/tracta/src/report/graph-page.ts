/** The page of `graph`: the edges as a picture and a table, and how the penalty was chosen. */

import type { GaussianGraph, IsingModel } from "@tracta/graphical-models/markov";
import {
  type DependencyGraph,
  dependencyGraphOf,
  describeGraph,
  strongestRows,
} from "../wording/dependency-graphs.js";
import { count } from "../wording/text.js";
import { scoreCurve } from "./curves.js";
import { html, type Markup, type PageOptions, plotCard, tableCard, wholePage } from "./html.js";
import { nodeLink } from "./node-link.js";

/** Beyond this, a picture shows nothing. */
const MOST_DRAWN = 1000;
const MOST_LISTED = 100;

function picture({ columns, edges }: DependencyGraph): Markup {
  const drawn = edges.slice(0, MOST_DRAWN);
  const linked = new Set(drawn.flatMap(({ from, to }) => [from, to]));
  const names = columns.filter((name) => columns.length <= 60 || linked.has(name));
  const lines = drawn.map(({ from, to, weight }) => {
    const strength = Math.abs(weight / edges[0].weight);
    return {
      source: names.indexOf(from),
      target: names.indexOf(to),
      colour: weight > 0 ? "var(--model)" : "var(--against)",
      width: 0.4 + (drawn.length > 200 ? 2.5 : 7) * strength,
      pull: Math.max(strength, Math.min(1, names.length / drawn.length) ** 2 / 2),
      note: `${from} – ${to}: ${weight.toFixed(3)}`,
    };
  });
  const dots = names.map((name) => ({ name, colour: "var(--faint)" }));
  const scope =
    drawn.length < edges.length
      ? `The ${count(MOST_DRAWN, "strongest edge")}.`
      : "In the model, two columns without an edge are independent, given all others.";
  return html`<p>${scope} Blue edges are positive and orange ones negative; the wider, the stronger. An edge is no cause, and has no direction.</p>
${names.length > 0 && nodeLink("The dependency graph", dots, lines)}`;
}

function choice({ scores = [], penalty = 0, chosenBy }: DependencyGraph): Markup | false {
  const steps = scores.map((step) => ({ value: step.penalty, size: step.edges }));
  const sweep = { setting: "penalty", counted: "edges", steps, chosen: penalty };
  const axis =
    chosenBy === "cross-validation"
      ? { label: "held-out loss" }
      : { label: chosenBy ? "BIC" : "score", tickFormat: "~s" };
  return (
    steps.length > 1 &&
    html`<section><h2>The penalty</h2>
<p>The lowest score wins.</p>
<div>${plotCard(scoreCurve(sweep, scores, axis))}</div></section>`
  );
}

export function renderGraph(name: string, found: DependencyGraph): string {
  return wholePage(
    `${name} · Tracta graph`,
    html`<h1>Direct dependencies in ${name}</h1>
<p>${describeGraph(found).join(" ")}</p>
${picture(found)}
<div class="pair">
<section><h2>Edges</h2>
<p>${found.edges.length > MOST_LISTED ? `The ${MOST_LISTED} strongest` : "From the strongest down"}, with all other columns held fixed.</p>
${tableCard(strongestRows(found, MOST_LISTED), 2)}</section>
${choice(found)}
</div>`,
  );
}

/** A page that draws the edges of a Gaussian graph or of an Ising model, and lists the strongest. */
export function graphReport(
  model: GaussianGraph | IsingModel,
  { name = "the table" }: PageOptions = {},
): string {
  return renderGraph(name, dependencyGraphOf(model));
}
