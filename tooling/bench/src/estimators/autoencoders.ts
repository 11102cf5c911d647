/** Linear autoencoders of MNIST: where each estimator ends, and its variance on the one that rloo trained. */
import { readMnist } from "@tracta/discrete-vae/images";
import { Vae } from "@tracta/discrete-vae/vae";
import {
  createEstimator,
  diagnosisTable,
  type Estimator,
  type EstimatorOptions,
} from "@tracta/estimators";
import { setUpTensorFlow } from "@tracta/neural";
import { dataFile } from "@tracta/testing";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const SETTINGS: Record<string, EstimatorOptions["settings"]> = {
  "rloo 4": { samples: 4 },
  "rloo 8": { samples: 8 },
  "ars unmasked": { mask: false },
  "arsm unmasked": { mask: false },
};
const make = (label: string): Promise<Estimator> =>
  createEstimator(label.split(" ")[0], { seed: 1, settings: SETTINGS[label] });
const [NATS, RATIO] = [{ unit: "nats", digits: 4 }, { digits: 3 }];

async function trained(code: number[], label: string): Promise<Vae> {
  await setUpTensorFlow({ backend: "cpu" });
  const model = new Vae(await readMnist(dataFile("mnist")), code);
  await model.train(await make(label));
  return model;
}

async function losses(
  marks: Marks,
  code: number[],
  limits: Record<string, number>,
): Promise<Record<string, number>> {
  const found: Record<string, number> = {};
  for (const label of [...Object.keys(limits), "reinforce"]) {
    const model = await trained(code, label);
    found[label] = model.loss(10_000);
    model.weights.dispose();
    if (label in limits) marks.atMost(label, found[label], limits[label], NATS);
  }
  marks.atLeast("reinforce behind rloo", found.reinforce - found.rloo, 10, NATS);
  marks.atLeast("zgr ahead of rloo", found.rloo - found.zgr, 4, NATS);
  return found;
}

async function variances(
  code: number[],
  labels: string[],
): Promise<(label: string, other: string) => number> {
  const model = await trained(code, "rloo");
  const estimators = await Promise.all(labels.map(make));
  for (const estimator of estimators.filter(({ name }) => name === "double-cv" || name === "rodeo"))
    await model.train(estimator, { rate: 0, batchSize: 10, seed: 2 });
  const diagnosis = await model.diagnose("logits", { estimators, draws: 500 });
  console.log(diagnosisTable(diagnosis));
  const of = (label: string): number => diagnosis.measurements[labels.indexOf(label)].variance;
  return (label, other) => of(label) / of(other);
}

const RELAXED = ["st", "darn", "zgr", "gumbel-softmax", "st-gumbel", "gumbel-rao"];

export const autoencoderParts: Parts = {
  async binary(marks) {
    await losses(marks, [200], {
      ...{
        rloo: 135,
        arm: 135.5,
        disarm: 134,
        "double-cv": 133.5,
        rodeo: 132.5,
        "rloo 4": 131.5,
        arms: 131.5,
      },
      ...{ st: 129.5, "gumbel-softmax": 129, "st-gumbel": 128, "gumbel-rao": 127.5, zgr: 127 },
    });
  },

  async categorical(marks) {
    const found = await losses(marks, [25, 8], {
      ...{ rloo: 124, ars: 131, "disarm-iw": 123.5, "disarm-sb": 123.5, "disarm-tree": 123.5 },
      ...{ st: 123, "gumbel-softmax": 120, "st-gumbel": 120.5, "gumbel-rao": 119.5, zgr: 118.5 },
    });
    marks.atLeast("zgr ahead of st", found.st - found.zgr, 3, NATS);
  },

  async binaryVariances(marks) {
    const ratio = await variances(
      [200],
      ["reinforce", "rloo", "arm", "disarm", "rloo 4", "arms", "double-cv", "rodeo", ...RELAXED],
    );
    marks.atLeast("reinforce over rloo", ratio("reinforce", "rloo"), 20, RATIO);
    marks.atLeast("arm over disarm", ratio("arm", "disarm"), 1.3, RATIO);
    for (const [label, other, mark] of [
      ["disarm", "rloo", 0.85],
      ["arms", "rloo 4", 0.97],
      ["double-cv", "rloo", 0.75],
      ["rodeo", "rloo", 0.6],
    ] as const)
      marks.atMost(`${label} over ${other}`, ratio(label, other), mark, RATIO);
  },

  async categoricalVariances(marks) {
    const ratio = await variances(
      [25, 8],
      [
        "reinforce",
        "rloo",
        "disarm-iw",
        "disarm-sb",
        "disarm-tree",
        "rloo 4",
        "carms",
        "rloo 8",
        "ars unmasked",
        "arsm unmasked",
        ...RELAXED,
      ],
    );
    for (const [label, other, mark] of [
      ["disarm-iw", "rloo", 1],
      ["disarm-sb", "rloo", 1],
      ["disarm-tree", "rloo", 1],
      ["carms", "rloo 4", 1.02],
      ["rloo 8", "arsm unmasked", 1],
      ["arsm unmasked", "ars unmasked", 1],
      ["zgr", "rloo", 0.2],
      ["gumbel-rao", "st-gumbel", 0.7],
    ] as const)
      marks.atMost(`${label} over ${other}`, ratio(label, other), mark, RATIO);
  },
};
