import { createTask, invalidData, invalidOption, is, readOptions } from "@tracta/core";
import { createNoise, tensorFlow } from "@tracta/neural";
import { compute, logMeanExp } from "../data/tensors.js";
import { trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES, type FitOptions } from "../models/options.js";
import { FAMILY_RULES, Family, logSurrogate } from "./family.js";
import { type Posterior, posteriorOf } from "./model.js";
import { Landscape, requireAllModes } from "./modes.js";
import { spanning, standardize, tempering } from "./standardize.js";
import { type LogJoint, type ParameterSet, Space } from "./target.js";

export interface PosteriorOptions extends FitOptions {
  /** The noise that the mixing network takes. By default it follows the number of parameters. With 0 this is Gaussian inference. */
  readonly noiseSize?: number;
  readonly hidden?: readonly number[];
  /** The Gaussian around each centre. By default its `full` covariance is learned, and above 100 parameters its `diagonal`. */
  readonly conditional?: "fixed" | "diagonal" | "full";
  /** Its first width. The default is 0.3. One that is `fixed` is a floor on the posterior's. */
  readonly deviation?: number;
  /** Points in a step. The default is 50. */
  readonly draws?: number;
  /** The further centres in a step, or their number by step, which must not fall. The default is 200. */
  readonly mixing?: number | ((step: number) => number);
  /** Trains on the importance-weighted bound over each step's points. */
  readonly importanceWeighted?: boolean;
  /** `false` keeps the coordinates as they are, even if the posterior is far from the origin or of another scale. */
  readonly standardize?: boolean;
  /** `false` skips the search for separate modes, of which a fit that misses one is refused. */
  readonly allModes?: boolean;
}

const STEPS = 2000;

const RULES = {
  ...FAMILY_RULES,
  draws: is.whole(1, 10_000),
  importanceWeighted: is.flag(),
  standardize: is.flag(),
  allModes: is.flag(),
};

function scheduleOf(mixing: NonNullable<PosteriorOptions["mixing"]>): (step: number) => number {
  const at = (step: number): number => (typeof mixing === "function" ? mixing(step) : mixing);
  return (step) => {
    const count = at(step);
    if (Number.isInteger(count) && count >= (step > 0 ? at(step - 1) : 0) && count <= 100_000)
      return count;
    throw invalidOption(
      `"mixing" must be a whole number up to 100000 that never falls, but is ${count} at step ${step}.`,
    );
  };
}

/** Names a point at which the log joint fails. Later in training that is a divergence. */
async function checkStart(target: LogJoint, space: Space, family: Family): Promise<void> {
  const points = () => family.weigh(16, 0, createNoise()).points;
  const { logs } = await compute(() => ({ logs: space.logJoint(target, points()) }));
  const bad = logs.findIndex((log) => !Number.isFinite(log));
  if (bad < 0) return;
  const where = JSON.stringify((await space.toDraws(points))[bad]).slice(0, 200);
  throw invalidData(
    `The log joint is ${logs[bad]} at ${where}. Declare bounded parameters "positive" or "unit", and take no logarithm of 0.`,
  );
}

/**
 * Fits a sampler to the posterior of a differentiable log joint.
 *
 * @example
 * ```ts
 * const draws = await (await fitPosterior(joint)).sample(1000);
 * ```
 */
export async function fitPosterior<const Parameters extends ParameterSet>(
  target: LogJoint<Parameters>,
  options: PosteriorOptions = {},
): Promise<Posterior<Parameters>> {
  const settings = readOptions("fitPosterior", options, RULES, [...FIT_NAMES, "hidden", "mixing"]);
  const plain = new Space({ parameters: target?.parameters });
  const rows = target.logLikelihood ? target.rows : undefined;
  if (
    typeof target.logDensity !== "function" ||
    (target.logLikelihood && !(Number.isInteger(rows) && (rows as number) > 0))
  )
    throw invalidOption(
      'A log joint needs the function "logDensity", and with "logLikelihood" the number of "rows".',
    );
  const { size } = plain;
  const {
    noiseSize = size > 10 ? 50 : 10,
    conditional = size > 100 ? "diagonal" : "full",
    deviation = 0.3,
    draws = 50,
  } = settings;
  const shape = {
    noiseSize,
    conditional,
    deviation,
    hidden: options.hidden ?? (size > 10 ? [100, 200, 100] : [30, 60, 30]),
  };
  const mixingAt = scheduleOf(noiseSize === 0 ? 0 : (options.mixing ?? 200));

  return withWeights(options.seed, async (weights) => {
    const tf = tensorFlow();
    const family = new Family(weights, size, shape);
    const landscape = new Landscape(target, plain, createTask(options));
    const modes = (settings.allModes ?? noiseSize > 0) ? await landscape.modes() : [];
    let space = plain;
    if (settings.standardize !== false) {
      space = modes.length > 1 ? spanning(modes, plain) : await standardize(landscape);
    }
    await checkStart(target, space, family);
    const describe = () => ({
      kind: "posterior",
      spec: { space: space.spec, family: shape },
      notices: [],
    });
    const stored = await trainModel(weights, describe, options, {
      rows,
      steps: STEPS,
      batchSize: 1000,
      rate: (steps) => (step) => 0.005 * (1 - step / steps) ** 2,
      loss({ step, rows: batch, noise }) {
        const weighed = family.weigh(draws, mixingAt(step), noise);
        const logJoint = space.logJoint(target, weighed.points, batch);
        const logWeights = tf.sub(
          modes.length > 1
            ? tf.mul(logJoint, tempering(modes, step / (options.steps ?? STEPS)))
            : logJoint,
          logSurrogate(weighed),
        );
        return tf.neg(
          tf.mean(settings.importanceWeighted ? logMeanExp(logWeights, draws) : logWeights),
        );
      },
    });
    if (modes.length > 1) {
      const { centres, scales } = space.spec;
      const { points } = await compute(() => ({
        points: family.weigh(1000, 0, createNoise()).points,
      }));
      const moved = (point: number, at: number): number =>
        (centres?.[at % size] ?? 0) + (scales?.[at % size] ?? 1) * point;
      requireAllModes(modes, points.map(moved));
    }
    return posteriorOf(stored, weights, space, family) as unknown as Posterior<Parameters>;
  });
}
