/** Classifying the graphs of the TU collection, by ten folds and from few labels. */
import { createRandom } from "@tracta/core";
import {
  fitDeepSets,
  fitGspn,
  fitSupervisedGspn,
  type GraphPredictor,
  type GraphSet,
  readTuGraphs,
} from "@tracta/neural-circuits/gspn";
import { range } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";

const FOLDS = 10;
const THREE = { digits: 3 };
/** The model of `tracta fit --learner graph-predictor`. */
const STACK = { states: 20, layers: 5, selfLoops: true } as const;
export const EMBEDDING = { ...STACK, shortcuts: "average" } as const;
/** With one layer, no vertex hears another. */
const EDGELESS = { states: 20, layers: 1 } as const;

async function accuracy(predictor: GraphPredictor, graphs: GraphSet): Promise<number> {
  const predictions = await predictor.predict(graphs);
  return (
    100 * mean(predictions.map(({ predicted }, at) => Number(predicted === graphs.labels?.[at])))
  );
}

class Scores {
  readonly #runs = new Map<string, number[]>();

  add(name: string, score: number): void {
    this.#runs.set(name, [...(this.#runs.get(name) ?? []), score]);
  }

  mean(name: string): number {
    return mean(this.#runs.get(name) ?? []);
  }

  show(marks: Marks): void {
    for (const [name, runs] of this.#runs) {
      const centre = mean(runs);
      const deviation = Math.sqrt(mean(runs.map((run) => (run - centre) ** 2)));
      marks.inform(name, `${centre.toFixed(1)} ± ${deviation.toFixed(1)}`);
    }
  }
}

/** Every model, the unsupervised ones too, is fitted without its fold. */
async function tenFolds(marks: Marks, name: string, epochs: number): Promise<Scores> {
  const all = await readTuGraphs(dataFile(`graphs/${name}`));
  const order = Array.from(createRandom(1).permutation(all.count));
  const scores = new Scores();
  for (const seed of range(FOLDS)) {
    const held = order.filter((_, at) => at % FOLDS === seed);
    const kept = order.filter((_, at) => at % FOLDS !== seed);
    const training = all.take(kept);
    const test = all.take(held);
    const unsupervised = { epochs: Math.ceil(epochs / 5), seed };
    const model = await fitGspn(training, { ...EMBEDDING, ...unsupervised });
    const edgeless = await fitGspn(training, { ...EDGELESS, ...unsupervised });
    for (const [label, predictor] of [
      ["Deep sets", await fitDeepSets(model, training, { epochs, seed })],
      ["Deep sets without edges", await fitDeepSets(edgeless, training, { epochs, seed })],
      ["Supervised", await fitSupervisedGspn(training, { ...STACK, epochs: epochs / 2, seed })],
    ] as const)
      scores.add(label, await accuracy(predictor, test));

    const both = all.take([...kept, ...held]);
    const features = [await model.embed(both, { pool: "sum" }), both.histograms()].map((rows) =>
      Float64Array.from(rows.flatMap((row) => [...row])),
    );
    const [embedded, counted] = await runPeer<number[]>("forest.py", {
      requirements: ["numpy", "scikit-learn"],
      input: { features, labels: both.labels, training: kept.length },
    });
    scores.add("Forest", 100 * embedded);
    scores.add("Forest on histograms", 100 * counted);
  }
  scores.show(marks);
  return scores;
}

export const classificationParts: Parts = {
  async nci1(marks) {
    const scores = await tenFolds(marks, "NCI1", 30);
    for (const [name, mark] of [
      ["Forest", 74],
      ["Deep sets", 70],
      ["Supervised", 70],
    ] as const)
      marks.atLeast(name, scores.mean(name), mark, THREE);
    for (const [name, rival] of [
      ["Forest", "Forest on histograms"],
      ["Deep sets", "Deep sets without edges"],
    ])
      marks.atLeast(`Points over: ${rival}`, scores.mean(name) - scores.mean(rival), 3, THREE);
  },

  proteins: async (marks) => void (await tenFolds(marks, "PROTEINS", 14)),
  mutag: async (marks) => void (await tenFolds(marks, "MUTAG", 60)),

  /** The embeddings come from 3,000 molecules without labels, and 1,110 others are the test. */
  async scarce(marks) {
    const all = await readTuGraphs(dataFile("graphs/NCI1"));
    const order = createRandom(1).permutation(all.count);
    const pool = all.take(order.subarray(0, 3000));
    const test = all.take(order.subarray(3000));
    const model = await fitGspn(pool, { ...EMBEDDING, epochs: 5, seed: 1 });
    const edgeless = await fitGspn(pool, { ...EDGELESS, epochs: 5, seed: 1 });
    for (const count of [100, 300]) {
      const scores = new Scores();
      for (const seed of range(5)) {
        const few = pool.take(range(count).map((at) => seed * count + at));
        const options = { epochs: 60, seed };
        for (const [label, predictor] of [
          ["deep sets", await fitDeepSets(model, few, options)],
          ["without edges", await fitDeepSets(edgeless, few, options)],
          ["supervised", await fitSupervisedGspn(few, { ...STACK, ...options })],
        ] as const)
          scores.add(`${count} labels: ${label}`, await accuracy(predictor, test));
      }
      scores.show(marks);
      for (const rival of ["supervised", "without edges"]) {
        const gain =
          scores.mean(`${count} labels: deep sets`) - scores.mean(`${count} labels: ${rival}`);
        marks.atLeast(`${count} labels: points over ${rival}`, gain, 0, THREE);
      }
    }
  },
};
