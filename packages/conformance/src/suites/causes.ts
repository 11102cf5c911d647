import { createRandom, createTask } from "@tracta/core";
import {
  type FamilyScores,
  LocalScore,
  OrderOracle,
  type OrderProblem,
} from "@tracta/structure-learning/causal";
import { demand, demandClose, demandSame, suite } from "../suite.js";

/** Four columns, of which the second depends on the first. */
function prepare(score: LocalScore): FamilyScores {
  const random = createRandom(1);
  const [cause, noise, ...others] = [0, 1, 2, 3].map(() =>
    Float64Array.from({ length: 300 }, () => random.normal()),
  );
  const columns = [cause, cause.map((value, at) => 0.9 * value + 0.4 * noise[at]), ...others];
  return score.prepare(
    columns.map((values) =>
      score.takes !== "categories"
        ? { values }
        : { values: values.map((value) => Number(value > 0)), states: 2 },
    ),
    {},
  );
}

export const localScores = suite(LocalScore, {
  "prefers the true parent, in any order"({ implementation }) {
    const scores = prepare(implementation);
    const [right, ...wrong] = [[0], [], [2], [0, 2, 3]].map((parents) =>
      scores.logLikelihood(1, parents),
    );
    demand(
      Number.isFinite(right) && wrong.every((score) => score < right),
      `The true parent scores ${right}; none, another and too many score ${wrong.join(", ")}.`,
    );
    demandClose(
      "The score of parents in another order",
      [scores.logLikelihood(1, [3, 0, 2])],
      [wrong[2]],
      1e-9,
    );
  },

  "scores subsets as it scores each"({ implementation }) {
    const scores = prepare(implementation);
    const each = [[0], [0, 2], [0, 3]].map((parents) => scores.logLikelihood(1, parents));
    if (scores.subsets)
      demandClose("The subsets", scores.subsets(1, [0], [2, 3], 2), [...each, -Infinity], 1e-9);
  },
});

const SIZE = 6;

function orderProblem(): OrderProblem {
  const random = createRandom(1);
  const bits = new Int32Array(SIZE * SIZE).map((_, at) => {
    const [child, parent] = [Math.floor(at / SIZE), at % SIZE];
    return child === parent ? 0 : 1 << (parent - Number(parent > child));
  });
  const logSums = Array.from({ length: SIZE }, () =>
    Float64Array.from({ length: 2 ** (SIZE - 1) }, () => random.normal()),
  );
  return { size: SIZE, bits, logSums, inherited: new Int32Array(SIZE) };
}

export const orderOracles = suite(OrderOracle, {
  async "proposes halves, and repeats with its seed"({ implementation }) {
    const ask = () =>
      implementation.splits(orderProblem(), {
        count: 4,
        depth: 0,
        random: createRandom(1),
        task: createTask(),
      });
    const splits = await ask();
    demand(splits.length > 0, "It proposed no split.");
    for (const half of splits) {
      const valid = half.every(
        (variable) => Number.isInteger(variable) && variable >= 0 && variable < SIZE,
      );
      demand(
        valid && half.length === SIZE / 2 && new Set(half).size === half.length,
        `[${half}] is not half of the variables 0 to ${SIZE - 1}.`,
      );
    }
    demandSame("The splits of a second run", await ask(), splits);
  },
});
