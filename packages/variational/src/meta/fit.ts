import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  readOptions,
} from "@tracta/core";
import { meanOf } from "@tracta/numerics";
import { rampDown, trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES, type FitOptions } from "../models/options.js";
import {
  batchEpisodes,
  drawEpisodes,
  type EpisodeSizes,
  type TaskSource,
} from "../tasks/episodes.js";
import { fitTasks, GROUPING_RULES, type GroupingOptions, type Tasks } from "../tasks/format.js";
import { assess, SIZE_RULES } from "./assess.js";
import { LEARNER_RULES, Learner, type LearnerShape } from "./learner.js";
import { type FewShotLearner, fewShotOf } from "./model.js";

export interface FewShotOptions extends FitOptions, GroupingOptions {
  /** `cnp` summarises the examples, `maml` takes gradient steps on them, and `fine-tune` does so without training for it. The default is `maml` if `centred`, and otherwise `cnp`. */
  readonly learner?: "cnp" | "maml" | "fine-tune";
  /** What `beta` charges for. The default is the encoder's `weights`. */
  readonly regularizer?: "weights" | "activations" | "weight-decay" | "none";
  /** The default is 0.0001, and 0.01 on activations. Of a list, the best on held-out tasks is kept. */
  readonly beta?: number | readonly number[];
  /** The widths of the encoder, which every input passes. Without a penalty on it there is none by default. */
  readonly encoder?: readonly number[];
  /** The first deviation of the encoder's weights. The default is 0.05. */
  readonly deviation?: number;
  /** The widths of the head. By default [100, 100], and [40, 40] for gradient steps. */
  readonly hidden?: readonly number[];
  readonly activation?: "relu" | "tanh" | "softplus";
  /** The width of a `cnp`'s summary. The default is 16. */
  readonly summary?: number;
  /** The rows to learn from and to predict in an episode. The defaults are 10, or less in small tasks. */
  readonly support?: number;
  readonly query?: number;
  /** The gradient steps' size (0.03), and their number in training (3) and after it (the same, or 50 for `fine-tune`). */
  readonly innerRate?: number;
  readonly innerSteps?: number;
  readonly testSteps?: number;
  /** Leaves out the gradient of the inner gradients. */
  readonly firstOrder?: boolean;
  /** Predicts a number as its departure from the examples' mean. That is the default, except for a task source. */
  readonly centred?: boolean;
}

const RULES = { ...LEARNER_RULES, ...SIZE_RULES, ...GROUPING_RULES, centred: is.flag() };
const SPREAD_EPISODES = 500;
const LEAST_SPREAD = 0.01;

/** The root of the squared error of the examples' mean. */
function spreadOf(source: TaskSource, sizes: EpisodeSizes): number {
  const errors = drawEpisodes(source, SPREAD_EPISODES, createRandom(), sizes).flatMap(
    ({ support, query }) => {
      const level = support.y.length > 0 ? meanOf(support.y) : 0;
      return Array.from(query.y, (value) => (value - level) ** 2);
    },
  );
  return Math.max(LEAST_SPREAD, Math.sqrt(meanOf(errors)));
}

function shapeOf(options: FewShotOptions, inputs: number): LearnerShape {
  const {
    learner = "cnp",
    regularizer = "weights",
    activation = "relu",
    summary = 16,
    deviation = 0.05,
  } = options;
  const {
    innerRate = 0.03,
    innerSteps = 3,
    testSteps = learner === "fine-tune" ? 50 : innerSteps,
    firstOrder = false,
  } = options;
  const encoded = regularizer === "weights" || regularizer === "activations";
  const {
    encoder = encoded ? [100, Math.max(5, Math.min(32, inputs))] : [],
    hidden = learner === "cnp" ? [100, 100] : [40, 40],
  } = options;
  return {
    learner,
    regularizer,
    encoder,
    hidden,
    activation,
    summary,
    deviation,
    innerRate,
    innerSteps,
    testSteps,
    firstOrder,
  };
}

/**
 * Learns from many small tasks how to learn a new one from a few examples.
 *
 * @example
 * ```ts
 * const learner = await fitFewShot(sinusoidTasks(), { steps: 1500 });
 * ```
 */
export async function fitFewShot(
  tasks: Tasks,
  options: FewShotOptions = {},
): Promise<FewShotLearner> {
  const settings = readOptions("fitFewShot", options, RULES, [
    ...FIT_NAMES,
    "group",
    "target",
    "beta",
    "encoder",
    "hidden",
  ]);
  const notices: string[] = [];
  const { format, source, held, rows = 20 } = await fitTasks(tasks, options, notices);
  if (!format.classes && format.outputs > 1)
    throw invalidData(
      "A few-shot learner has one target. For several numbers, take fitNeuralProcess.",
    );
  const sizes = {
    support: settings.support ?? Math.min(10, Math.floor(rows / 2)),
    query: settings.query ?? 10,
  };
  const { centred = !format.classes && source !== tasks } = settings;
  if (centred && format.classes)
    throw invalidOption('Classes have no mean to centre on. Leave out "centred".');
  const { learner = centred ? "maml" : "cnp" } = settings;
  const shape: LearnerShape = {
    ...shapeOf({ ...options, ...settings, learner } as FewShotOptions, format.inputs),
    spread: centred ? spreadOf(source, sizes) : undefined,
  };
  const betas = [options.beta ?? (shape.regularizer === "activations" ? 0.01 : 0.0001)].flat();
  if (betas.length === 0 || !betas.every((beta) => Number.isFinite(beta) && beta >= 0))
    throw invalidOption('The option "beta" must be a number of at least 0, or a list of such.');
  const judges = held ?? source.heldOut;
  if (betas.length > 1 && (!judges || options.resume))
    throw invalidOption(
      'Choosing among several "beta" needs held-out tasks, and cannot resume. Give 10 tasks or more, or one beta.',
    );

  const fitOne = (
    beta: number,
    own: FitOptions,
  ): Promise<{ model: FewShotLearner; loss: number }> =>
    withWeights(options.seed, async (weights) => {
      const learner = new Learner(weights, format, shape);
      const describe = () => ({
        kind: "few-shot",
        spec: { format: format.spec, shape, sizes, beta },
        notices,
      });
      const stored = await trainModel(weights, describe, own, {
        steps: 3000,
        rate: rampDown(shape.learner === "cnp" ? 0.01 : 0.003),
        loss: ({ noise }) =>
          learner.loss(
            batchEpisodes(
              drawEpisodes(source, options.batchSize ?? 8, noise.random, sizes),
              format,
            ),
            beta,
            noise,
          ),
        // One task whose adaptation blows up must not end the training.
        validate:
          held &&
          (async () =>
            Math.min(1e30, (await assess(learner, format, held, { ...sizes, draws: 3 })).mean)),
      });
      const scores =
        judges && betas.length > 1
          ? await assess(learner, format, judges, { ...sizes, signal: own.signal })
          : undefined;
      return { model: fewShotOf(stored, learner, format), loss: scores?.mean ?? 0 };
    });

  const task = createTask(options);
  let best: { model: FewShotLearner; loss: number } | undefined;
  try {
    for (const [at, beta] of betas.entries()) {
      const latest = await fitOne(beta, {
        ...options,
        ...task.part(at / betas.length, (at + 1) / betas.length).asOptions(),
      });
      const [kept, lost] = best && !(latest.loss < best.loss) ? [best, latest] : [latest, best];
      lost?.model.dispose();
      best = kept;
    }
  } catch (error) {
    best?.model.dispose();
    throw error;
  }
  return best?.model as FewShotLearner;
}
