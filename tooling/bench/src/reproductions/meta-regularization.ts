/** Few-shot learners on sinusoids whose inputs name their task, over three seeds, and on real patients. */
import { createRandom } from "@tracta/core";
import { readTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";
import { type FewShotOptions, fitFewShot, type TaskSource } from "@tracta/variational";
import { sinusoidTasks, sweepSeeds } from "@tracta/variational/evaluation";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { mean, measured, withLimits } from "../variational/shared.js";

const DIGITS = { digits: 3 };
const PERCENT = { unit: "%", digits: 2 };
const FEWER = { amplitudes: 16, reach: 4.5 };
const ENCODER = { encoder: [100, 5] };
const CNP = { learner: "cnp", summary: 5, steps: 5000 } as const;
const MAML = {
  learner: "maml",
  steps: 15_000,
  batchSize: 1,
  rate: 0.001,
  optimizer: "sign",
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

/** Beside a control that differs only in its beta of 0. */
async function markGain(
  marks: Marks,
  name: string,
  tasks: TaskSource & { heldOut: TaskSource },
  options: FewShotOptions,
): ReturnType<typeof run> {
  const own = await run(marks, name, tasks, options);
  const control = await run(marks, "At beta 0", tasks, { ...options, beta: 0 });
  const ratio = own.median.mean / control.median.mean;
  marks.atMost(`${name}: median, over that at beta 0`, ratio, 0.5, DIGITS);
  return own;
}

type Row = Record<string, number>;
const GROUP = "subject#";
const TARGET = "total_UPDRS";
const EXAMPLES = 10;

/** Five episodes of each patient, in which all rows but the examples are asked for. */
function episodesOf(rows: readonly Row[]): { examples: Row[]; asked: Row[] }[] {
  const random = createRandom(1);
  return [...new Set(rows.map((row) => row[GROUP]))].flatMap((patient) => {
    const own = rows.filter((row) => row[GROUP] === patient);
    return range(5).map(() => {
      const shuffled = Array.from(random.permutation(own.length), (at) => own[at]);
      return { examples: shuffled.slice(0, EXAMPLES), asked: shuffled.slice(EXAMPLES) };
    });
  });
}

/** The mean squared error over all patients, each predicted in the fold that leaves them out. */
async function crossValidate(rows: readonly Row[], options?: FewShotOptions): Promise<number> {
  const errors: number[] = [];
  for (const fold of range(3)) {
    const training = rows.filter((row) => row[GROUP] % 3 !== fold);
    const model =
      options &&
      (await fitFewShot(training, {
        group: GROUP,
        target: TARGET,
        steps: 1000,
        seed: 1,
        ...options,
      }));
    for (const { examples, asked } of episodesOf(rows.filter((row) => row[GROUP] % 3 === fold))) {
      const level = mean(examples.map((row) => row[TARGET]));
      const found = await (await model?.adapt(examples))?.predict(asked);
      const guess = (at: number): number => (found ? (found[at].predicted as number) : level);
      errors.push(mean(asked.map((row, at) => (guess(at) - row[TARGET]) ** 2)));
    }
    model?.dispose();
  }
  return mean(errors);
}

export const parts: Parts = withLimits({
  async cnp(marks) {
    const own = await markGain(marks, "Weights", sinusoidTasks(), {
      ...CNP,
      ...ENCODER,
      beta: 0.003,
      deviation: Math.log1p(Math.exp(-3)),
    });
    marks.atMost("Weights: mean squared error", own.mean.mean, 0.35, DIGITS);
    marks.atMost("Weights from the code, of those from u", own.code.mean, 10, PERCENT);
  },

  async "cnp-activations"(marks) {
    const options = { ...CNP, ...ENCODER, regularizer: "activations", beta: 0.2 } as const;
    const own = await markGain(marks, "Activations", sinusoidTasks(), options);
    marks.atMost("Activations: median", own.median.mean, 0.15, DIGITS);
  },

  async maml(marks) {
    const options = { ...MAML, ...ENCODER, beta: 5e-5, deviation: Math.exp(-50) };
    const own = await markGain(marks, "Weights", sinusoidTasks(FEWER), options);
    marks.atMost("Weights: median", own.median.mean, 0.15, DIGITS);
    marks.atMost("Weights from the code, of those from u", own.code.mean, 10, PERCENT);
  },

  async "maml-activations"(marks) {
    const options = {
      ...MAML,
      ...ENCODER,
      regularizer: "activations",
      beta: 0.1,
      steps: 10_000,
    } as const;
    const own = await markGain(marks, "Activations", sinusoidTasks(FEWER), options);
    marks.atMost("Activations: median", own.median.mean, 0.15, DIGITS);
  },

  async patients(marks) {
    const table = await readTable(dataFile("tables/parkinsons/parkinsons_updrs.data"));
    // The motor score is a part of the target.
    const rows = (table.toObjects() as Row[]).map(({ motor_UPDRS: _, ...rest }) => rest);
    const level = await crossValidate(rows);
    const own = await crossValidate(rows, {});
    marks.inform("Squared error: the examples' mean", level, DIGITS);
    marks.inform("The default learner", own, DIGITS);
    marks.atMost("The learner over the mean", own / level, 0.9, DIGITS);
    const rivals: Record<string, FewShotOptions> = {
      "At beta 0": { beta: 0 },
      "Not centred": { learner: "maml", centred: false },
      "A centred cnp": { learner: "cnp" },
    };
    for (const [name, options] of Object.entries(rivals))
      marks.inform(name, await crossValidate(rows, options), DIGITS);
  },
});
