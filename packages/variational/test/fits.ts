/** A short fit of each kind of model, and a question for it. */

import { tensorFlow } from "@tracta/neural";
import * as variational from "../src/index.js";
import { animals, shops } from "./support.js";

const [rows, sales] = [animals(40), shops(6, 8)];
const asked = rows.slice(0, 3);
const tasks = { group: "shop", target: "sales" };

export const FITS = {
  autoencoder: {
    fit: (options) => variational.fitAutoencoder(rows, { hidden: [6], ...options }),
    load: variational.loadAutoencoder,
    ask: (model) => model.encode(asked),
  },
  "semi-supervised": {
    fit: (options) =>
      variational.fitSemiSupervised(
        rows.map((row, at) => (at < 6 ? row : { ...row, kind: null })),
        { labels: "kind", hidden: [6], ...options },
      ),
    load: variational.loadSemiSupervised,
    ask: async (model) => (await model.predict(asked)).map(({ probabilities }) => probabilities),
  },
  "bayesian-predictor": {
    fit: (options) => variational.fitPredictor(rows, { target: "kind", hidden: [6], ...options }),
    load: variational.loadPredictor,
    ask: async (model) => (await model.predict(asked)).map(({ probabilities }) => probabilities),
  },
  posterior: {
    fit: (options) =>
      variational.fitPosterior(
        {
          parameters: { rate: "positive" },
          logDensity: ({ rate }) =>
            tensorFlow().sub(
              tensorFlow().mul(tensorFlow().log(rate), 9),
              tensorFlow().mul(rate, 2),
            ),
        },
        { hidden: [6], mixing: 10, standardize: false, ...options },
      ),
    load: variational.loadParameterPosterior,
    ask: async (model) => (await model.sample(3)).map(({ rate }) => rate),
  },
  "flow-graph": {
    fit: (options) =>
      variational.fitFlowGraph(rows, {
        graph: variational.starGraph({ body: ["length", "mass"], wing: ["wing"] }),
        ...{ blocks: 1, width: 4, labels: "kind", ...options },
      }),
    load: variational.loadFlowGraph,
    ask: (model) => model.encode(asked),
  },
  "neural-process": {
    fit: (options) =>
      variational.fitNeuralProcess(sales, { ...tasks, width: 4, heads: 2, ...options }),
    load: variational.loadNeuralProcess,
    ask: async (model) =>
      (await (await model.condition(sales.slice(0, 3))).predict(sales.slice(3, 6))).map(
        ({ mean }) => mean[0] / 100,
      ),
  },
  "few-shot": {
    fit: (options) =>
      variational.fitFewShot(sales, {
        ...tasks,
        learner: "maml",
        innerSteps: 1,
        encoder: [4],
        hidden: [4],
        ...options,
      }),
    load: variational.loadFewShot,
    ask: async (model) =>
      (await (await model.adapt(sales.slice(0, 3), { draws: 2 })).predict(sales.slice(3, 6))).map(
        ({ predicted }) => predicted / 100,
      ),
  },
};
