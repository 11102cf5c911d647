import { fileURLToPath } from "node:url";
import { expectClose, needsPeer, runPython } from "@tracta/testing";
import { test } from "vitest";
import {
  adjustPValues,
  fitClassifier,
  fitKernelComponents,
  fitRiskScore,
  kaplanMeier,
  logRankTest,
  regressionPath,
  testFeatures,
} from "../src/index.js";
import { draw, inner, lifetimes, rowsOf, upTo, weightsOf } from "./support.js";

test("agrees with its peers", async (context) => {
  const requirements = ["numpy", "scipy", "scikit-learn", "statsmodels"];
  await needsPeer(context, requirements);
  const { x, y, data } = draw({ classes: 3 });
  const values = x.map((row) => row[0] - row[5] * row[6]);
  const lives = lifetimes().map((row, at) => ({ ...row, group: at % 3 }));
  const pValues = upTo(50).map((at) => (((at * at) % 37) / 37) ** 3);
  const peer = await runPython(fileURLToPath(new URL("peers.py", import.meta.url)), {
    requirements,
    input: { x, labels: y, values, pValues, lives: lives.map(Object.values) },
  });

  const plain = { target: "y", standardize: false };
  const path = await regressionPath(rowsOf(x, values), {
    ...plain,
    method: "elastic-net",
    penalty: [1, 0.1],
  });
  expectClose(
    path.flatMap((model) => weightsOf(model, 100)),
    peer.net,
    1e-4,
  );
  const ridge = await fitClassifier(data, { ...plain, method: "ridge", penalty: 0.5 });
  expectClose(weightsOf(ridge, 100), peer.logistic, 1e-8);
  const pairs = await fitClassifier(data, { ...plain, method: "svm", cost: 0.02 });
  expectClose(
    weightsOf(pairs, 100).map((own, at) => [...own, pairs.intercepts[at]]),
    peer.pairs,
    1e-5,
  );
  const rest = await fitClassifier(data, {
    ...plain,
    method: "svm",
    cost: 0.02,
    multiclass: "one-versus-all",
  });
  expectClose(
    x.map((row) => weightsOf(rest, 100).map((own, at) => inner(own, row) + rest.intercepts[at])),
    peer.rest,
    1e-5,
  );
  const components = await fitKernelComponents(data, { standardize: false, ignore: ["y"] });
  const placed = await components.project(
    rowsOf(
      x.slice(0, 4).map((row) => row.map((value) => 2 * value)),
      y,
    ),
  );
  expectClose(placed.toObjects().flatMap(Object.values).map(Math.abs), peer.components, 1e-6);

  const { features } = await testFeatures(data, { target: "y", permutations: 1 });
  expectClose(
    features.map(({ statistic }) => statistic),
    features.map(({ name }) => peer.f[name.slice(1)]),
    1e-10,
  );
  expectClose(adjustPValues(pValues), peer.adjusted, 1e-14);

  const columns = { time: "time", event: "died" };
  const cox = await fitRiskScore(lives, { ...columns, method: "cox", ignore: ["group"] });
  expectClose(
    cox.features().map(({ weights, standardError }) => [weights[0], standardError]),
    peer.cox,
    1e-7,
  );
  const steps = kaplanMeier(lives, columns).filter(({ events }) => events > 0);
  expectClose(
    steps.map(({ survival, standardError }) => [survival, standardError]),
    peer.curve,
    1e-12,
  );
  const { statistic, pValue } = logRankTest(lives, { ...columns, group: "group" });
  expectClose([statistic, pValue], peer.logRank, 1e-9);
}, 60_000);
