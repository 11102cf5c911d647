import { createTask, is, type ModelKind, type Outline, readOptions } from "@tracta/core";
import { createNoise, tensorFlow, type Weights } from "@tracta/neural";
import { logSumExp, meanOf } from "@tracta/numerics";
import { computeRows } from "../data/tensors.js";
import { assemble, modelKind, type Stored, type VariationalModel } from "../models/model.js";
import { type DrawOptions, readCount } from "../models/options.js";
import { Family, type FamilySpec, logMeanOfRows, logSurrogate } from "./family.js";
import {
  type LogJoint,
  type ParameterSet,
  type PosteriorDraw,
  Space,
  type SpaceSpec,
} from "./target.js";

export interface MixingOptions extends DrawOptions {
  /** How many centres stand in for the mixture. The default is 1,000. */
  readonly mixing?: number;
}

/** All are Monte Carlo estimates. */
export interface PosteriorBounds {
  /** The ELBO lies between these in expectation. If they are far apart, raise `mixing`. */
  readonly lower: number;
  readonly upper: number;
  /** By importance sampling. Its mean lies below the truth. */
  readonly logEvidence: number;
}

export interface Posterior<Parameters extends ParameterSet = ParameterSet>
  extends VariationalModel<"posterior"> {
  /** Independent draws. */
  sample(count: number, options?: DrawOptions): Promise<PosteriorDraw<Parameters>[]>;
  /** An estimate of the sampler's own density. */
  logDensity(
    points: readonly PosteriorDraw<Parameters>[],
    options?: MixingOptions,
  ): Promise<{ readonly exact: false; readonly values: Float64Array }>;
  /** A file holds no code, so it takes the log joint again. */
  bounds(
    target: LogJoint<Parameters>,
    options?: MixingOptions & { readonly draws?: number },
  ): Promise<PosteriorBounds>;
}

export interface PosteriorSpec {
  readonly space: SpaceSpec;
  readonly family: FamilySpec;
}

const RULES = { seed: is.whole(), mixing: is.whole(1, 100_000) };

export function posteriorOf(
  stored: Stored<PosteriorSpec>,
  weights: Weights,
  space: Space,
  family: Family,
): Posterior {
  const tf = tensorFlow();
  const { size } = space;
  const chunkFor = (mixing: number): number =>
    Math.max(1, Math.min(200, Math.floor(2 ** 21 / mixing)));
  const outline: Outline = {
    title: "A posterior over parameters",
    columns: Object.keys(stored.spec.space.parameters),
    verbs: ["sample"],
  };
  return assemble<Posterior>(stored, weights, outline, {
    async sample(count, options = {}) {
      const noise = createNoise(readOptions("sample", options, { seed: is.whole() }).seed);
      const task = createTask(options);
      const draws: PosteriorDraw[] = [];
      for (
        readCount(count, size);
        draws.length < count;
        task.report("Drawing", draws.length / count)
      ) {
        await task.pause();
        const part = Math.min(2048, count - draws.length);
        draws.push(
          ...(await space.toDraws(() =>
            family.around(family.centres(part, noise), noise.normal([part, size])),
          )),
        );
      }
      return draws;
    },

    async logDensity(given, options = {}) {
      const { seed, mixing = 1000 } = readOptions("logDensity", options, RULES);
      const points = given.map((point) => space.toPoint(point));
      const { logs } = await computeRows(points.length, chunkFor(mixing), options, (indices) => {
        const own = tf.tensor(Array.from(indices, (at) => points[at].map((value) => value || 0)));
        const table = family.table(own, family.centres(mixing, createNoise(seed)));
        return { logs: tf.sub(logMeanOfRows(table), space.constrain(own).logJacobian) };
      });
      return {
        exact: false,
        values: Float64Array.from(logs, (log, at) =>
          points[at].some(Number.isNaN) ? -Infinity : log,
        ),
      };
    },

    async bounds(target, options = {}) {
      const {
        seed,
        mixing = 1000,
        draws = 10_000,
      } = readOptions("bounds", options, { ...RULES, draws: is.whole(1, 2 ** 24) });
      const noise = createNoise(seed);
      const { lower, upper } = await computeRows(draws, chunkFor(mixing), options, ({ length }) => {
        const weighed = family.weigh(length, mixing, noise);
        const joint = space.logJoint(target, weighed.points);
        return {
          lower: tf.sub(joint, logSurrogate(weighed)),
          upper: tf.sub(joint, logMeanOfRows(weighed.others ?? weighed.own)),
        };
      });
      return {
        lower: meanOf(lower),
        upper: meanOf(upper),
        logEvidence: logSumExp(lower) - Math.log(draws),
      };
    },
  });
}

export const posteriorKind: ModelKind = modelKind<PosteriorSpec>((weights, stored) => {
  const space = new Space(stored.spec.space);
  return posteriorOf(stored, weights, space, new Family(weights, space.size, stored.spec.family));
});
