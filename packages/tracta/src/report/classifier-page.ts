/** The page of `classify`: the cross-validation curve, the coefficient path and the chosen features. */

import * as Plot from "@observablehq/plot";
import {
  type Classification,
  type Classifier,
  describeClassifier,
  featureRows,
  influenceOf,
  rankFeatures,
  shownOutput,
} from "../wording/classifiers.js";
import { shorten, significant } from "../wording/text.js";
import { drawSweep, hueOf, type Sweep, scoreCurve } from "./curves.js";
import { html, Markup, type PageOptions, plotCard, tableCard, wholePage } from "./html.js";

const MOST_NAMED = 8;
const MOST_LINES = 60;
const MOST_LISTED = 200;

function validation({ model: { summary } }: Classification): Markup | false {
  const { curve = [], setting = "", value: chosen = 0 } = summary;
  const steps = curve.map(({ value, features }) => ({ value, size: features }));
  const scores = curve.map(({ error, standardError }) => ({ score: error, standardError }));
  const axis = {
    label: "misclassified",
    zero: true,
    tickFormat: (share: number) => `${significant(100 * share)}%`,
  };
  return (
    curve.length > 1 &&
    html`<section id="curve"><h2>Cross-validation</h2>
<p>The error on held-out samples, with bars of one standard error. The dashed line is the choice.</p>
${plotCard(scoreCurve({ setting, counted: "features", steps, chosen }, scores, axis))}</section>`
  );
}

function coefficients(
  { model, features }: Classification,
  path: readonly Classifier[],
): Markup | false {
  if (path.length < 2) return false;
  // After the chosen features come those that enter later.
  const outputs = new Map(
    features.slice(0, MOST_LINES).map((feature) => [feature.name, shownOutput(feature)]),
  );
  const steps = path.map((step) => {
    const used = step.features();
    for (const feature of used)
      if (outputs.size < MOST_LINES && !outputs.has(feature.name))
        outputs.set(feature.name, shownOutput(feature));
    const weights = new Map(
      used
        .filter(({ name }) => outputs.has(name))
        .map((own) => [own.name, influenceOf(own, outputs.get(own.name))]),
    );
    return { value: step.summary.value ?? 0, size: used.length, weights };
  });
  const named = features.slice(0, MOST_NAMED).map(({ name }) => name);
  const lines = [...outputs.keys()].reverse().map((name) =>
    Plot.line(
      steps.map(({ value, weights }) => [value, weights.get(name) ?? 0]),
      {
        stroke: named.includes(name) ? hueOf(named.indexOf(name)) : "var(--data)",
        strokeWidth: named.includes(name) ? 1.8 : 0.8,
        title: () => name,
      },
    ),
  );
  const { setting = "", value: chosen = 0 } = model.summary;
  const sweep: Sweep = { setting, counted: "features", steps, chosen };
  const keys = named.map(
    (name, at) =>
      html`<small style="white-space: nowrap"><span class="key model" style="background: ${hueOf(at)}"></span>${shorten(name, 24)}</small> `,
  );
  return html`<section id="path"><h2>Coefficient path</h2>
<p>The weights of up to ${MOST_LINES} features as the model grows, each towards the class that it moves most.</p>
<figure class="card">${new Markup(drawSweep(sweep, { label: "weight per SD" }, lines))}${keys}</figure></section>`;
}

export interface ClassifierReportOptions
  extends PageOptions,
    Partial<Pick<Classification, "tests" | "permutations" | "test">> {
  /** What `classifierPath` gave, to draw the coefficient path. */
  readonly path?: readonly Classifier[];
}

/** A page on a linear classifier: its cross-validation curve, and the features that it chose. */
export function classifierReport(model: Classifier, options: ClassifierReportOptions = {}): string {
  const { name = "the table", path = [], permutations = 1000, tests, test } = options;
  const found = { model, features: rankFeatures(model, tests), permutations, tests, test };
  return wholePage(
    `${name} · Tracta classifier`,
    html`<h1>A classifier of ${found.model.target} in ${name}</h1>
<p>${describeClassifier(found).join(" ")}</p>
<div class="pair">${validation(found)}${coefficients(found, path)}</div>
<h2>Chosen features</h2>
<p>${found.features.length > MOST_LISTED && `The ${MOST_LISTED} most influential. `}A weight is what one standard deviation adds to the score of a class.${found.tests && " A q-value tests a feature on its own: it is the expected share of false findings among all features that differ at least as much."}</p>
${tableCard(featureRows(found, MOST_LISTED), 2)}`,
  );
}
