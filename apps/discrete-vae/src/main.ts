import { parseArgs } from "node:util";
import { messageOf, readSettings, writeAtomically } from "@tracta/core";
import { createEstimator, diagnosisTable } from "@tracta/estimators";
import { setUpTensorFlow } from "@tracta/neural";
import { drawBars, readMnist } from "./images.js";
import { type CurvePoint, comparisonPage } from "./page.js";
import { Vae } from "./vae.js";

const HELP = `Usage: main.ts ESTIMATOR... [-o FILE.html] [--mnist FOLDER] [--variables N] [--categories N] [--steps N]
Example: main.ts rloo disarm zgr`;
const count = { type: "integer", min: 1, description: "" } as const;
const text = { type: "string" } as const;

async function main(): Promise<void> {
  const { values, positionals: names } = parseArgs({
    allowPositionals: true,
    options: {
      output: { ...text, short: "o" },
      mnist: text,
      variables: text,
      categories: text,
      steps: text,
      help: { type: "boolean" },
    },
  });
  const { help, mnist, output = "estimators.html", ...numbers } = values;
  if (help || names.length === 0) return console.log(HELP);
  const {
    variables = mnist ? 200 : 32,
    categories,
    steps = 2000,
  } = readSettings("this app", { variables: count, categories: count, steps: count }, numbers);
  const estimators = await Promise.all(names.map((name) => createEstimator(name, { seed: 1 })));
  const images = mnist ? await readMnist(mnist) : drawBars();
  // Estimators read tensors back at every step, which suits a CPU.
  await setUpTensorFlow({ backend: "cpu" });

  const curves: CurvePoint[] = [];
  const models = estimators.map(
    () => new Vae(images, categories ? [variables, categories] : [variables]),
  );
  for (const [at, estimator] of estimators.entries()) {
    const { history } = await models[at].train(estimator, {
      steps,
      checkEvery: Math.ceil(steps / 20),
      validate: () => models[at].loss(1000),
    });
    for (const { step, validation = 0 } of history)
      curves.push({ estimator: estimator.name, step, loss: validation });
    console.error(`${estimator.name}: ${models[at].loss(10_000).toFixed(1)} nats`);
  }
  const diagnosis = await models[0].diagnose({ estimators, draws: 200 });
  console.log(diagnosisTable(diagnosis));
  await writeAtomically(output, comparisonPage(curves, diagnosis));
  console.error(`Wrote ${output}.`);
}

await main().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
