/** Plain and attentive neural processes on curves and on MNIST. */
import { fitNeuralProcess, imageTasks } from "@tracta/variational";
import { compareSearches, curveOracle, curveTasks } from "@tracta/variational/evaluation";
import type { Parts } from "../runner.js";
import { measured, mnist, withLimits } from "../variational/shared.js";

const DIGITS = { digits: 3 };

export const parts: Parts = withLimits({
  async curves(marks) {
    const [curves, context] = [curveTasks(), [3, 50] as const];
    const test = { context, episodes: 1536, query: 50, seed: 99 };
    const plain = await measured(
      fitNeuralProcess(curves, { attention: "uniform", context, seed: 1 }),
      (model) => model.evaluate(curves, { ...test, draws: 1 }),
    );
    const [own, regrets] = await measured(
      fitNeuralProcess(curves, { context, seed: 1 }),
      async (model) =>
        [
          await model.evaluate(curves, { ...test, draws: 1 }),
          await compareSearches(model, curves, { seed: 99 }),
        ] as const,
    );
    const oracle = await curveOracle(curves, { ...test, floor: 0.1 });
    for (const [name, scores] of Object.entries({ Plain: plain, Attentive: own })) {
      marks.inform(
        `${name}: loss on context, unseen`,
        `${scores.contextLoss.toFixed(2)}, ${scores.unseenLoss.toFixed(2)}`,
      );
      marks.inform(
        `${name}: squared error, the same`,
        `${scores.contextSquaredError.toFixed(4)}, ${scores.unseenSquaredError.toFixed(3)}`,
      );
    }
    marks.inform(
      "True process: unseen loss, squared error",
      `${oracle.unseenLoss.toFixed(2)}, ${oracle.unseenSquaredError.toFixed(3)}`,
    );
    marks.atMost("Attentive: context loss", own.contextLoss, -0.6, DIGITS);
    marks.atMost(
      "Its context error over the plain one's",
      own.contextSquaredError / plain.contextSquaredError,
      0.1,
      DIGITS,
    );
    marks.atLeast(
      "Its unseen loss below the plain one's",
      plain.unseenLoss - own.unseenLoss,
      0.2,
      DIGITS,
    );
    marks.between(
      "Its unseen error",
      own.unseenSquaredError,
      Number(oracle.unseenSquaredError.toFixed(4)),
      0.11,
      DIGITS,
    );
    marks.between(
      "The plain one's",
      plain.unseenSquaredError,
      Number(oracle.unseenSquaredError.toFixed(4)),
      0.3,
      DIGITS,
    );
    for (const [name, { simple, cumulative }] of Object.entries(regrets))
      marks.inform(
        `Regret, simple and cumulative: ${name}`,
        `${simple.toFixed(3)}, ${cumulative.toFixed(1)}`,
      );
  },

  async digits(marks) {
    const [training, test] = [
      await imageTasks((await mnist("train")).images),
      await imageTasks((await mnist("t10k")).images),
    ];
    const score = (attention: "uniform" | "multihead") =>
      measured(
        fitNeuralProcess(training, {
          attention,
          transformer: true,
          width: 64,
          steps: 2000,
          context: [3, 200],
          seed: 1,
        }),
        (model) => model.evaluate(test, { context: [100, 100], query: 200, draws: 1 }),
      );
    const [plain, own] = [await score("uniform"), await score("multihead")];
    for (const [name, scores] of Object.entries({ Plain: plain, Attentive: own }))
      marks.inform(
        `${name}: squared error on context, unseen`,
        `${scores.contextSquaredError.toFixed(4)}, ${scores.unseenSquaredError.toFixed(4)}`,
      );
    marks.atMost(
      "Attentive over plain: context",
      own.contextSquaredError / plain.contextSquaredError,
      0.5,
      DIGITS,
    );
    marks.atMost(
      "Attentive over plain: unseen",
      own.unseenSquaredError / plain.unseenSquaredError,
      1,
      DIGITS,
    );
  },
});
