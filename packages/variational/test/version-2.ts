/** Short fits that use what version 2 of their kind's file added, and a question for each. */
import * as variational from "../src/index.js";
import { FITS } from "./fits.js";
import { animals, list } from "./support.js";

const images = { shape: [4, 3, 3], values: list(36, (at) => Math.sin(at)) };

export const SECOND_VERSIONS = {
  "bayesian-predictor-2": {
    fit: (options) =>
      variational.fitPredictor(images, {
        target: ["a", "b", "a", "b"],
        channels: [2],
        hidden: [3],
        noise: "sparse",
        ...options,
      }),
    load: variational.loadPredictor,
    ask: async (model) => (await model.predict(images)).map(({ probabilities }) => probabilities),
  },
  "few-shot-2": FITS["few-shot"],
  "flow-graph-padded-2": {
    ...FITS["flow-graph"],
    fit: (options) => variational.fitFlowGraph(animals(40), { width: 2, ...options }),
  },
};
