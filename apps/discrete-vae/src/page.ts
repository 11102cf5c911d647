/** The page of a comparison. Its only free text is the names of built-in estimators. */
import type { Diagnosis, Measurement } from "@tracta/estimators";
import {
  type Comparison,
  CURVE_IMAGES,
  type Run,
  SCORED_IMAGES,
  SHOWN_IMAGES,
} from "./comparison.js";
import { bitsOf } from "./images.js";
import { imageStrip, learningCurves, swatch } from "./pictures.js";
import type { Request } from "./request.js";

const STYLE = `
:root { color-scheme: light dark }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 760px; margin: 2em auto; padding: 0 16px }
h1 { font-size: 1.6em; line-height: 1.2 }
h2 { font-size: 1.2em; margin: 1.8em 0 0.3em }
p { margin: 0.3em 0 0.8em }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 6px 0 6px 10px; text-align: right; vertical-align: top; border-bottom: 1px solid #8884 }
tr > :first-child { padding-left: 0; text-align: left }
tbody th { font-weight: 400 }
small { display: block; font-size: 14px; opacity: 0.75 }
figure { margin: 0 0 10px }
.swatch { margin-right: 6px; vertical-align: middle }
.legend { display: flex; flex-wrap: wrap; gap: 0 18px }
.strip { display: block; width: 100% }
.narrow { display: none }
@media (max-width: 720px) { .wide { display: none } .narrow { display: block } }`;

const count = (value: number): string => value.toLocaleString("en-US");
const short = (value: number): string =>
  value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

function table(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = ([name, ...cells]: readonly string[]): string =>
    `<tr><th scope="row">${name}</th>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`;
  return `<table><thead><tr>${heads.map((head) => `<th>${head}</th>`).join("")}</tr></thead>
<tbody>${rows.map(line).join("\n")}</tbody></table>`;
}

function summary(
  { code, hidden, steps, images, estimators }: Request,
  runs: readonly Run[],
): string {
  const codes =
    code.length === 1 ? `${code[0]} bits` : `${code[0]} variables of ${code[1]} categories`;
  const network = hidden ? `have two hidden layers of ${hidden} units` : "are linear";
  const absent = estimators
    .map(({ name }) => name)
    .filter((name) => !runs.some(({ estimator }) => estimator === name));
  return `<p>Each estimator trained its own model from the same start, for ${count(steps)} steps on ${count(images.count)} images.
The code is ${codes}, and the encoder and the decoder ${network}.</p>
${absent.length > 0 ? `<p><strong>Not finished: ${absent.join(", ")}.</strong></p>` : ""}`;
}

function biasCell({ netBias, biasInterval: [low, high] }: Measurement, norm: number): string {
  const percent = (value: number): string => count(Number(((100 * value) / norm).toPrecision(2)));
  const finding = low > 0 ? `${percent(netBias)}%` : "none seen";
  return `${finding}<small>${percent(low)} to ${percent(high)}%</small>`;
}

function noiseSection(trainer: string, diagnosis?: Diagnosis): string {
  if (!diagnosis)
    return "<p>These are measured after the last training, and the run did not get that far.</p>";
  const { measurements, draws, norm } = diagnosis;
  const rows = measurements
    .toSorted((a, b) => a.variance - b.variance)
    .map((row) => [
      `${row.name}<small>${row.unbiased ? "unbiased" : "may be biased"}</small>`,
      short(row.variance / norm ** 2),
      biasCell(row, norm),
    ]);
  return `<p>Each made ${draws} estimates of the gradient by the encoder's weights, on the model that ${trainer} trained.
The variance is a multiple of the gradient's squared norm, and the bias a share of its norm.
Below each bias is its 95% interval. One that starts at 0 shows no bias, and is wide where the estimates are noisy.</p>
${table(["Estimator", "Variance", "Bias"], rows)}`;
}

export function comparisonPage(request: Request, { runs, diagnosis }: Comparison): string {
  const { images } = request;
  const ranked = runs.toSorted((a, b) => a.loss - b.loss);
  const named = (run: Run): string => swatch(runs.indexOf(run)) + run.estimator;
  const ranking = ranked.map((run, rank) => [
    `${rank + 1}. ${run.estimator}`,
    run.loss.toFixed(1),
    rank === 0 ? "" : `+${(run.loss - ranked[0].loss).toFixed(1)}`,
    run.seconds.toFixed(1),
  ]);
  const figure = (label: string, pixels: Float32Array): string =>
    `<figure><figcaption>${label}</figcaption>${imageStrip(pixels, images.size, images.width, label)}</figure>`;
  const shown = Int32Array.from({ length: Math.min(SHOWN_IMAGES, images.count) }, (_, at) => at);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Gradient estimators on a discrete autoencoder</title>
<style>${STYLE}</style>
<main>
<h1>Gradient estimators on a discrete autoencoder</h1>
${summary(request, runs)}
<h2>Final losses</h2>
<p>The loss is the negative ELBO in nats, with discrete codes, on ${count(Math.min(SCORED_IMAGES, images.count))} training images.
Lower is better. Each is one run, so a small gap may be chance.</p>
${table(["Estimator", "Loss", "Behind", "Seconds"], ranking)}
<h2>Learning curves</h2>
<p>These follow the loss on the first ${count(Math.min(CURVE_IMAGES, images.count))} images.</p>
<p class="legend">${ranked.map((run) => `<span>${named(run)}</span>`).join("")}</p>
<div class="wide">${learningCurves(runs, 728)}</div>
<div class="narrow">${learningCurves(runs, 328)}</div>
<h2>Reconstructions</h2>
<p>Each model encodes the first images, draws a code, and decodes it.</p>
${figure("The images", bitsOf(images, shown))}
${ranked.map((run) => figure(run.estimator, run.reconstructions)).join("\n")}
<h2>Variance and bias</h2>
${noiseSection(runs[0].estimator, diagnosis)}
</main>
</html>
`;
}
