/** Variational objectives, each with one value for each example, to be maximised. */
import type { Tensor } from "@tensorflow/tfjs";
import { checkOptionNames } from "@tracta/core";
import { type Noise, tensorFlow } from "@tracta/neural";
import { type BoundOptions, CALL_OPTIONS, checkSamples } from "../black-box/estimate.js";
import { checkShape } from "../choices.js";
import { type CallOptions, ChosenEstimator, type Estimator, needsGradient } from "../estimator.js";
import { expConcrete, logitConcrete } from "./concrete.js";
import {
  expectation,
  expectationOf,
  refuseWithoutGradient,
  type TensorObjective,
} from "./expectation.js";
import { checkTensor, expander, reaches, read, readChoices, readValues } from "./tape.js";

export interface PriorOptions {
  /** Its logits, which must broadcast to the others. By default it is uniform. */
  readonly prior?: Tensor;
}

const sumRows = (x: Tensor): Tensor =>
  tensorFlow().sum(tensorFlow().reshape(x, [x.shape[0], -1]), 1);

function priorLike(logits: Tensor, prior?: Tensor): Tensor {
  checkShape(checkTensor(logits).shape);
  const tf = tensorFlow();
  return prior ? tf.add(prior, tf.zeros(logits.shape)) : tf.zeros(logits.shape);
}

/** The log-probability of each row of bits or one-hot vectors. */
export function logProbability(logits: Tensor, x: Tensor): Tensor {
  const tf = tensorFlow();
  checkShape(checkTensor(logits).shape);
  return tf.tidy(() =>
    sumRows(
      logits.rank === 2
        ? tf.sub(tf.mul(x, logits), tf.softplus(logits))
        : tf.mul(x, tf.logSoftmax(logits)),
    ),
  );
}

/** Of each example's discrete distribution from the prior, exactly. */
export function klDivergence(logits: Tensor, prior?: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.tidy(() => {
    const other = priorLike(logits, prior);
    const means = logits.rank === 2 ? tf.sigmoid(logits) : tf.softmax(logits);
    return tf.sub(logProbability(logits, means), logProbability(other, means));
  });
}

/** The estimated log-likelihood less the exact divergence. With relaxed samples it bounds nothing. */
export function elbo(
  estimator: Estimator,
  logits: Tensor,
  logLikelihood: TensorObjective,
  options: CallOptions & PriorOptions = {},
): Tensor {
  checkOptionNames("elbo", options, [...CALL_OPTIONS, "prior"]);
  const [tf, { prior, ...call }] = [tensorFlow(), options];
  return tf.tidy(() =>
    tf.sub(expectation(estimator, logits, logLikelihood, call), klDivergence(logits, prior)),
  );
}

/** The mean of log(mean_k p(data, x_k) / q(x_k)), where `logJoint` gives log p(data, x). */
export function multiSampleBound(
  estimator: Estimator,
  logits: Tensor,
  logJoint: TensorObjective,
  options: BoundOptions,
): Tensor {
  checkOptionNames("multiSampleBound", options ?? {}, [...CALL_OPTIONS, "samples"]);
  const samples = checkSamples("multiSampleBound", options?.samples);
  const [tf, chosen] = [tensorFlow(), ChosenEstimator.of(estimator)];
  checkShape(checkTensor(logits).shape);
  const [examples, ...own] = logits.shape;
  return tf.tidy(() => {
    const copies = tf.concat(
      Array.from({ length: samples }, () => logits),
      1,
    );
    const attempt = chosen.attempt(readChoices(copies), { gradient: true, bound: true }, options);
    const { count } = attempt.proposal;
    const rows = count * examples * samples;
    let logWeights = new Float64Array();
    function ofSets(sets: Tensor): Tensor {
      // The objective's rows repeat the examples in order, so samples move to the front.
      const x = tf.reshape(
        tf.transpose(tf.reshape(sets, [count * examples, samples, -1]), [1, 0, 2]),
        [rows, ...own],
      );
      const expand = expander(examples, count * samples);
      const joint = logJoint(x, expand);
      readValues(joint, rows, examples);
      if (needsGradient(attempt.kind) && !reaches(joint, x)) refuseWithoutGradient(chosen, attempt);
      const bySet = tf.transpose(
        tf.reshape(tf.sub(joint, logProbability(expand(logits), x)), [samples, -1]),
      );
      logWeights = new Float64Array(read(bySet));
      return tf.sub(tf.logSumExp(bySet, 1), Math.log(samples));
    }
    return expectationOf(chosen, attempt, copies, ofSets, {
      bound: () => ({ logWeights, samples }),
    });
  });
}

export interface RelaxedBoundOptions extends PriorOptions {
  readonly noise: Noise;
  /** The default is 1. */
  readonly samples?: number;
  /** By default 2/3 and 1/2. */
  readonly temperature?: number;
  readonly priorTemperature?: number;
}

/** A bound on the likelihood of the relaxed model, in which the prior and the posterior are Concrete densities. */
export function relaxedBound(
  logits: Tensor,
  logLikelihood: TensorObjective,
  options: RelaxedBoundOptions,
): Tensor {
  checkOptionNames("relaxedBound", options, [
    "noise",
    "samples",
    "temperature",
    "priorTemperature",
    "prior",
  ]);
  const { noise, temperature = 2 / 3, priorTemperature = 0.5 } = options;
  const [tf, samples] = [tensorFlow(), checkSamples("relaxedBound", options.samples ?? 1)];
  return tf.tidy(() => {
    const prior = priorLike(logits, options.prior);
    const [examples] = logits.shape;
    const expand = expander(examples, samples);
    const relax = logits.rank === 2 ? logitConcrete : expConcrete;
    const posterior = relax(expand(logits), temperature);
    const inLogs = posterior.sample(noise);
    const fit = logLikelihood(logits.rank === 2 ? tf.sigmoid(inLogs) : tf.exp(inLogs), expand);
    readValues(fit, samples * examples, examples);
    const ratios = tf.sub(
      relax(expand(prior), priorTemperature).logDensity(inLogs),
      posterior.logDensity(inLogs),
    );
    return tf.sub(
      tf.logSumExp(tf.transpose(tf.reshape(tf.add(fit, sumRows(ratios)), [samples, examples])), 1),
      Math.log(samples),
    );
  });
}
