import * as Plot from "@observablehq/plot";
import { diagnosisPlot } from "@tracta/estimators";
import { parseHTML } from "linkedom";
export function comparisonPage(curves, diagnosis) {
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  const plot = Plot.plot({
    document,
    width: 820,
    height: 400,
    color: { legend: true },
    y: { label: "Negative ELBO, in nats", grid: true },
    x: { label: "Step" },
    marks: [Plot.lineY(curves, { x: "step", y: "loss", stroke: "estimator", marker: "dot" })],
  });
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Gradient estimators on a discrete autoencoder</title>
<style>body { font: 16px/1.5 system-ui, sans-serif; max-width: 860px; margin: 2em auto; padding: 0 1em } figure { margin: 0 } main > svg { max-width: 100%; height: auto }</style>
<main>
<h1>Gradient estimators on a discrete autoencoder</h1>
<h2>Learning curves</h2>
<p>Each estimator trains its own model from the same start. The loss is measured with discrete codes; lower is better.</p>
${plot.outerHTML}
<h2>Variance and bias</h2>
<p>All are measured on the model that the first one trained, over ${diagnosis.draws} draws.</p>
${diagnosisPlot(diagnosis)}
</main>
</html>
`;
}
