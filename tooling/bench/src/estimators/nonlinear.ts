/** The papers' nonlinear autoencoder of MNIST, on which the estimators meet at equal cost. */
import { type Images, readMnist } from "@tracta/discrete-vae/images";
import { Vae } from "@tracta/discrete-vae/vae";
import { createEstimator, diagnosisTable, type Estimator } from "@tracta/estimators";
import { setUpTensorFlow } from "@tracta/neural";
import { dataFile } from "@tracta/testing";
import { mean } from "../circuits/binary-sets.js";
import type { Parts } from "../runner.js";

const SEEDS = [1, 2, 3];
const STEPS = 3000;
const CHECK_EVERY = 250;
const RATE = 1e-3;
const HIDDEN = 200;
const SCORED_IMAGES = 2000;
const NATS = { unit: "nats", digits: 3 };
const RATIO = { digits: 3 };

/** `reinforce` is REBAR with its control variate off. It and `zgr` evaluate once, and the others twice. */
const NAMES = ["rloo", "reinforce", "arm", "disarm", "rebar", "relax", "double-cv", "rodeo", "zgr"];

const make = (name: string, seed: number): Promise<Estimator> =>
  createEstimator(name, { seed, settings: name === "reinforce" ? { baseline: 0.9 } : {} });

async function mnist(): Promise<Images> {
  await setUpTensorFlow({ backend: "cpu" });
  return readMnist(dataFile("mnist"));
}

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

interface Check {
  /** Of training alone. */
  readonly seconds: number;
  readonly loss: number;
}

async function curveOf(images: Images, name: string, seed: number): Promise<Check[]> {
  const model = new Vae(images, [200], { hidden: HIDDEN, seed });
  const curve: Check[] = [{ seconds: 0, loss: model.loss(SCORED_IMAGES) }];
  let start = processorSeconds();
  await model.train(await make(name, seed), {
    seed,
    rate: RATE,
    steps: STEPS,
    checkEvery: CHECK_EVERY,
    onCheckpoint() {
      const seconds = curve[curve.length - 1].seconds + processorSeconds() - start;
      curve.push({ seconds, loss: model.loss(SCORED_IMAGES) });
      start = processorSeconds();
    },
  });
  model.weights.dispose();
  return curve;
}

/** A run that ended sooner keeps its last loss. */
function lossAfter(curve: readonly Check[], seconds: number): number {
  const next = curve.findIndex((check) => check.seconds > seconds);
  if (next < 0) return curve[curve.length - 1].loss;
  const before = curve[next - 1];
  const share = (seconds - before.seconds) / (curve[next].seconds - before.seconds);
  return before.loss + share * (curve[next].loss - before.loss);
}

export const nonlinearParts: Parts = {
  async nonlinear(marks) {
    const images = await mnist();
    const losses: Record<string, number> = {};
    let budget: number | undefined;
    for (const name of NAMES) {
      const curves: Check[][] = [];
      for (const seed of SEEDS) curves.push(await curveOf(images, name, seed));
      const ends = curves.map((curve) => curve[curve.length - 1]);
      const seconds = mean(ends.map((end) => end.seconds));
      const allowed = budget ?? seconds;
      budget = allowed;
      losses[name] = mean(ends.map(({ loss }) => loss));
      marks.inform(`${name}: by seed`, ends.map(({ loss }) => loss.toFixed(1)).join(" "));
      const timely = mean(curves.map((curve) => lossAfter(curve, allowed)));
      marks.inform(
        `${name}: mean, seconds, mean in rloo's time`,
        [losses[name], seconds, timely].map((figure) => figure.toFixed(1)).join(" "),
      );
    }
    for (const [name, rival] of [
      ["rebar", "reinforce"],
      ["relax", "rebar"],
      ["disarm", "arm"],
      ["double-cv", "rloo"],
      ["rodeo", "rloo"],
      ["rodeo", "relax"],
    ])
      marks.atLeast(`${name} ahead of ${rival}`, losses[rival] - losses[name], 0, NATS);
  },

  /** By the encoder's weights, on the model that rloo trained. Those that learn do so first. */
  async nonlinearVariances(marks) {
    const model = new Vae(await mnist(), [200], { hidden: HIDDEN });
    await model.train(await make("rloo", 1), { rate: RATE, steps: STEPS });
    const estimators = await Promise.all(NAMES.map((name) => make(name, 1)));
    const diagnosis = await model.diagnose("weights", { estimators, draws: 400, warmUp: 1000 });
    console.log(diagnosisTable(diagnosis));
    const of = (name: string): number => diagnosis.measurements[NAMES.indexOf(name)].variance;
    for (const [name, rival] of [
      ["rebar", "reinforce"],
      ["relax", "rebar"],
      ["disarm", "arm"],
      ["double-cv", "rloo"],
      ["rodeo", "rloo"],
    ])
      marks.atMost(`${name} over ${rival}`, of(name) / of(rival), 1, RATIO);
  },
};
