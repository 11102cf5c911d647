import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { compileNetwork, NetworkBuilder } from "../src/index.js";
import {
  cellOf,
  enumerate,
  failureOf,
  randomEvidence,
  randomNetwork,
  sprinkler,
  statesOf,
} from "./support/models.js";

/** Random networks under possible evidence, with their enumerations. */
function* problems(count) {
  for (let seed = 0; seed < count; seed++) {
    const network = randomNetwork(seed, {
      type: seed % 2 ? "markov" : "bayesian",
      spread: seed % 7 ? 3 : 400,
    });
    const { given, weights } = randomEvidence(network, seed + 1000);
    const truth = enumerate(network, weights);
    if (truth.possible) yield { seed, network, given, weights, truth };
  }
}

const entropy = (shares) =>
  shares.reduce((sum, share) => sum - (share && share * Math.log(share)), 0);

test("ask ranks the unknown variables by their mutual information with the target", async () => {
  for (const { network, given, weights, truth } of problems(120)) {
    const isKnown = (at) => `v${at}` in given && weights[at].filter(Boolean).length === 1;
    if (isKnown(0)) continue;
    const questions = await (await compileNetwork(network)).ask("v0", { given });
    const open = [...weights.keys()].filter((at) => at > 0 && !isKnown(at));
    expect(questions.map(({ column }) => column).sort()).toEqual(open.map((at) => `v${at}`));
    for (const [rank, { column, information }] of questions.entries()) {
      const at = network.indexOf(column);
      const [target, own, both] = [[0], [at], [0, at]].map((scope) => entropy(truth.over(scope)));
      expect(information).toBeCloseTo(target + own - both, 10);
      expect(information).toBeLessThanOrEqual(questions[rank - 1]?.information ?? Infinity);
    }
  }
});

test("costs change the order, and a free question comes first", async () => {
  const compiled = await compileNetwork(sprinkler());
  const order = async (costs) =>
    (await compiled.ask("rain", { costs })).map(({ column }) => column);
  expect(await order()).toEqual(["cloudy", "grass", "sprinkler"]);
  expect(await order({ cloudy: 100 })).toEqual(["grass", "sprinkler", "cloudy"]);
  expect((await order({ sprinkler: 0 }))[0]).toBe("sprinkler");
  expect((await failureOf(() => order({ snow: 1 }))).message).toMatch(/no variable "snow"/);
  expect((await failureOf(() => order({ grass: -1 }))).message).toMatch(/not negative/);
});

test.each(["hybrid", "join"])(
  "%s finds the most probable states of some variables",
  async (engine) => {
    for (const { seed, network, given, truth } of problems(150)) {
      const scope = [...createRandom(seed).permutation(network.sizes.length)].slice(
        0,
        1 + (seed % 4),
      );
      const compiled = await compileNetwork(network, { engine });
      const { assignment, probability } = await compiled.mostProbable(
        scope.map((at) => `v${at}`),
        { given },
      );
      const joint = truth.over(scope);
      expect(probability).toBeCloseTo(Math.max(...joint), 10);
      expect(joint[cellOf(scope, network.sizes, statesOf(network, assignment))]).toBeCloseTo(
        probability,
        10,
      );
    }
  },
);

test("a rough number weighs the intervals around it", async () => {
  const network = new NetworkBuilder()
    .node("rent", ["<1000", "1000..1500", "1500..2000", ">=2000"], {
      table: [0.25, 0.25, 0.25, 0.25],
    })
    .node("rooms", ["1", "2", "3"], { table: [0.5, 0.25, 0.25] })
    .node("pets", ["yes", "no"], { table: [0.5, 0.5] })
    .build();
  const compiled = await compileNetwork(network);
  const shares = async (name, condition) =>
    Object.values(
      (await compiled.distribution(name, { given: { [name]: condition } })).probabilities,
    );
  const near = (values) => values.map((value) => expect.closeTo(value, 3));
  expect(await shares("rent", "about 1,500")).toEqual(near([0.0004, 0.4996, 0.4996, 0.0004]));
  expect(await shares("rent", { about: 1500, sd: 500 })).toEqual(
    near([0.1587, 0.3413, 0.3413, 0.1587]),
  );
  expect(await shares("rooms", "~2+-1")).toEqual(near([0.4302, 0.3547, 0.2151]));
  expect((await failureOf(() => shares("pets", { about: 1 }))).message).toMatch(/no numbers/);
});
