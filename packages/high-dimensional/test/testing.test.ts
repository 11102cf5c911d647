import { createRandom } from "@tracta/core";
import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import { adjustPValues, testFeatures } from "../src/index.js";
import { draw, mean, rowsOf, sum, upTo } from "./support.js";

test("Benjamini and Hochberg's rule looks past the first failure", () => {
  const pValues = [0.035, 0.3, 0.01, 0.039, 0.03];
  expectClose(adjustPValues(pValues), [0.04875, 0.3, 0.04875, 0.04875, 0.04875], 1e-15);
  expectClose(adjustPValues(pValues, "bonferroni"), [0.175, 1, 0.05, 0.195, 0.15], 1e-15);
  expect(() => adjustPValues([0.1, NaN])).toThrow(/P-value 2/);
});

function tOf(values, labels) {
  const groups = [0, 1].map((label) => values.filter((_, row) => labels[row] === label));
  const squares = sum(groups.flatMap((own) => own.map((value) => (value - mean(own)) ** 2)));
  const factor = 1 / groups[0].length + 1 / groups[1].length;
  return (mean(groups[1]) - mean(groups[0])) / Math.sqrt((factor * squares) / (values.length - 2));
}

test("the tallies equal what all permuted statistics give", async () => {
  const { x, y, data } = draw({ rows: 15, columns: 40, classes: 2, signal: 2 });
  const statisticsOf = (labels) =>
    upTo(40).map((at) =>
      tOf(
        x.map((row) => row[at]),
        labels,
      ),
    );
  const random = createRandom(3);
  const permuted = upTo(50).map(() =>
    statisticsOf(Array.from(random.permutation(15), (row) => y[row])),
  );
  const [observed, pool] = [statisticsOf(y), permuted.flat().sort((a, b) => a - b)];
  const beyond = (values, cut) => values.filter((value) => Math.abs(value) >= Math.abs(cut)).length;
  const fdrAt = (cut) => Math.min(1, beyond(pool, cut) / 50 / beyond(observed, cut));
  const nullShare = Math.min(
    1,
    observed.filter((value) => value > pool[499] && value < pool[1500]).length / 20,
  );

  const found = await testFeatures(data, { target: "y", permutations: 50, seed: 3 });
  expect(found.nullShare).toBe(nullShare);
  for (const { name, statistic, pValue, ownPValue, fdr, qValue } of found.features) {
    const at = Number(name.slice(1));
    const own = observed[at];
    const least = Math.min(...observed.filter((cut) => Math.abs(cut) <= Math.abs(own)).map(fdrAt));
    expectClose(
      [statistic, pValue, ownPValue, fdr, qValue],
      [
        own,
        beyond(pool, own) / 2000,
        (beyond(
          permuted.map((all) => all[at]),
          own,
        ) +
          1) /
          51,
        fdrAt(own),
        nullShare * least,
      ],
      1e-10,
    );
  }

  const rising = observed.toSorted((a, b) => a - b);
  const expected = upTo(40).map((rank) =>
    mean(permuted.map((all) => all.toSorted((a, b) => a - b)[rank])),
  );
  for (const delta of [0.2, 1, 50]) {
    const upper =
      rising.find((value, rank) => expected[rank] >= 0 && value - expected[rank] > delta) ??
      Infinity;
    const lower =
      rising.findLast((value, rank) => expected[rank] < 0 && expected[rank] - value > delta) ??
      -Infinity;
    const calls = (values) => values.filter((value) => value <= lower || value >= upper).length;
    const { called, fdr, upperCut } = found.sam(delta);
    expect([called.length, upperCut === undefined]).toEqual([calls(observed), upper === Infinity]);
    expect(fdr).toBeCloseTo(calls(pool) / 50 / calls(observed) || 0, 12);
  }
});

test("a feature that equals the classes has a finite statistic, and ties count against it", async () => {
  const y = [0, 0, 1, 1];
  const { features } = await testFeatures(
    rowsOf(
      y.map((label) => [label + 0.5]),
      y,
    ),
    { target: "y" },
  );
  expect(features[0].statistic).toSatisfy(Number.isFinite);
  expect(features[0].ownPValue).toBeCloseTo(1 / 3, 1);
});
