/** Objectives that differ very little between states, so that noise decides. Each run is a row. */
import { type BlackBox, createEstimator, estimateGradient } from "@tracta/estimators";
import type { Parts } from "../runner.js";

async function ascend(
  name: string,
  shape: number[],
  objective: BlackBox,
  steps: number,
  rate: number,
): Promise<Float64Array> {
  const estimator = await createEstimator(name, { seed: 1 });
  const values = new Float64Array(shape.reduce((a, b) => a * b));
  for (let step = 0; step < steps; step++) {
    const { gradient } = await estimateGradient(estimator, { shape, values }, objective);
    for (let at = 0; at < values.length; at++) values[at] += rate * gradient[at];
  }
  return values;
}

export const toyParts: Parts = {
  async toys(marks) {
    for (const name of ["rloo", "arm", "disarm", "reinforce"]) {
      const logits = await ascend(
        name,
        [100, 1],
        (points) => points.map(([bit]) => (bit - 0.499) ** 2),
        2000,
        10,
      );
      const chances = logits.map((logit) => 1 / (1 + Math.exp(-logit)));
      if (name === "reinforce")
        marks.inform(
          "Bit, reinforce: runs of 100 above 0.9",
          chances.filter((p) => p > 0.9).length,
        );
      else
        marks.atLeast(`Bit, ${name}: lowest of 100 runs`, Math.min(...chances), 0.95, {
          digits: 3,
        });
    }
    const worth = (category: number): number => 0.5 + (category + 1) / 900;
    for (const name of ["exact", "arsm", "rloo", "disarm-iw", "reinforce"]) {
      const logits = await ascend(
        name,
        [10, 1, 30],
        (points) => points.map(([category]) => worth(category)),
        5000,
        1,
      );
      const runs = Array.from({ length: 10 }, (_, run) => {
        const weights = logits.subarray(30 * run, 30 * run + 30).map(Math.exp);
        const total = weights.reduce((a, b) => a + b);
        return weights.map((weight) => weight / total);
      });
      const means = runs
        .map((q) => q.reduce((sum, chance, category) => sum + chance * worth(category), 0))
        .sort();
      const [median, label] = [(means[4] + means[5]) / 2, `Category, ${name}: median value`];
      if (name === "exact" || name === "arsm")
        marks.atLeast(
          `Category, ${name}: lowest chance of the best`,
          Math.min(...runs.map((q) => q[29])),
          0.85,
          { digits: 3 },
        );
      else if (name === "reinforce") marks.inform(label, median, { digits: 4 });
      else marks.atLeast(label, median, 0.532, { digits: 4 });
    }
  },
};
