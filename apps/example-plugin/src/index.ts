import { LeafFamily, Learner } from "@tracta/circuits";
import type { Plugin } from "@tracta/core";
import { EstimatorKind } from "@tracta/estimators";
import { localExpectation } from "./local-expectation.js";
import { naiveBayes } from "./naive-bayes.js";
import { vonMises } from "./von-mises.js";

const PERIODS = { hours: 24, degrees: 360, radians: 2 * Math.PI };

const plugin: Plugin = {
  name: "tracta-example-plugin",
  apiVersion: 1,
  register(host) {
    for (const [unit, period] of Object.entries(PERIODS))
      host.add(LeafFamily, `von-mises-${unit}`, () => vonMises(period));
    host.add(Learner, "naive-bayes", () => naiveBayes);
    host.add(EstimatorKind, "local-expectation", () => localExpectation);
  },
};

export default plugin;
