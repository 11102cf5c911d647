/** Few-shot learners on sinusoids whose inputs name their task. Each figure is a mean over three seeds. */
import { type FewShotOptions, fitFewShot, type TaskSource } from "@tracta/variational";
import { sinusoidTasks, sweepSeeds } from "@tracta/variational/evaluation";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { mean, measured, withLimits } from "../variational/shared.js";

const DIGITS = { digits: 3 };
const ENCODER = { encoder: [100, 5] };
const CNP = { learner: "cnp", summary: 5, steps: 5000 } as const;
const MAML = {
  learner: "maml",
  steps: 15_000,
  batchSize: 1,
  rate: 0.001,
  innerRate: 0.01,
  innerSteps: 1,
  testSteps: 100,
} as const;

async function run(
  marks: Marks,
  name: string,
  tasks: TaskSource & { heldOut: TaskSource },
  options: FewShotOptions,
) {
  const found = await sweepSeeds([1, 2, 3], (seed) =>
    measured(fitFewShot(tasks, { ...options, seed }), async (model) => {
      const scores = await model.evaluate(tasks.heldOut, {
        support: 5,
        query: 100,
        episodes: 200,
        seed: 99,
      });
      const [fromU, ...fromCode] = (await model.inspect()).inputWeights;
      return {
        mean: scores.mean,
        median: scores.median,
        code: (100 * mean(fromCode)) / fromU,
        memorized: Number((await model.diagnose(tasks)).memorized),
      };
    }),
  );
  marks.inform(
    `${name}: mean, median, seeds that memorised`,
    `${found.mean.mean.toPrecision(3)}, ${found.median.mean.toPrecision(3)}, ${Math.round(3 * found.memorized.mean)}`,
  );
  return found;
}

export const parts: Parts = withLimits({
  async cnp(marks) {
    const tasks = sinusoidTasks();
    const plain = await run(marks, "Plain", tasks, { ...CNP, regularizer: "none" });
    const own = await run(marks, "Weights", tasks, {
      ...CNP,
      ...ENCODER,
      beta: 0.003,
      deviation: Math.log1p(Math.exp(-3)),
    });
    const noisy = await run(marks, "Activations", tasks, {
      ...CNP,
      ...ENCODER,
      regularizer: "activations",
      beta: 0.2,
    });
    marks.atLeast("Plain: mean squared error", plain.mean.mean, 1, DIGITS);
    marks.atMost("Weights: mean squared error", own.mean.mean, 0.35, DIGITS);
    marks.atMost("Weights from the code, of those from u", own.code.mean, 10, {
      unit: "%",
      digits: 2,
    });
    marks.atMost("Activations: median", noisy.median.mean, 0.15, DIGITS);
  },

  async maml(marks) {
    const tasks = sinusoidTasks({ amplitudes: 16, reach: 4.5 });
    const signed = { ...MAML, ...ENCODER, optimizer: "sign" } as const;
    const plain = await run(marks, "Plain", tasks, { ...MAML, regularizer: "none" });
    const own = await run(marks, "Weights", tasks, {
      ...signed,
      beta: 5e-5,
      deviation: Math.exp(-50),
    });
    const noisy = await run(marks, "Activations", tasks, {
      ...signed,
      regularizer: "activations",
      beta: 0.1,
      steps: 10_000,
    });
    marks.atMost("Weights: median", own.median.mean, 0.15, DIGITS);
    marks.atMost("Over the plain learner's", own.median.mean / plain.median.mean, 0.5, DIGITS);
    marks.atMost("Weights from the code, of those from u", own.code.mean, 10, {
      unit: "%",
      digits: 2,
    });
    marks.atMost("Activations: median", noisy.median.mean, 0.15, DIGITS);
  },
});
