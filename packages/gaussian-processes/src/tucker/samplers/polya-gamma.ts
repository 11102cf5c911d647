/**
 * Makes clicks and counts Gaussian for one sweep. Polson, Scott and Windle, "Bayesian Inference for
 * Logistic Models Using Pólya-Gamma Latent Variables", 2013.
 */
import type { Random } from "@tracta/core";
import type { Study } from "../joint.js";
import type { Link } from "../likelihoods.js";
import { drawChiSquare } from "./gaussian.js";

const EXACT_TERMS = 2;
/** The prior of the log of the counts' dispersion. */
const USUAL_LOG_NOISE = -1;
const LOG_NOISE_SD = 1;
const NOISE_STEPS = 2;

const drawGamma = (shape: number, random: Random): number =>
  shape >= 1
    ? drawChiSquare(2 * shape, random) / 2
    : drawGamma(shape + 1, random) * random.uniform() ** (1 / shape);

/** An endless sum of gamma variables. After its first terms, one gamma has the mean and variance of the rest. */
export function drawPolyaGamma(trials: number, logOdds: number, random: Random): number {
  // Nearer to 0 the moments cancel, and do not change.
  const tilt = Math.max(0.01, Math.abs(logOdds));
  const tanh = Math.tanh(tilt / 2);
  let mean = tanh / (2 * tilt);
  let variance = (2 * tanh - tilt * (1 - tanh ** 2)) / (4 * tilt ** 3);
  let sum = 0;
  for (let term = 0; term < EXACT_TERMS; term++) {
    const weight = 1 / (2 * Math.PI ** 2 * (term + 0.5) ** 2 + tilt ** 2 / 2);
    sum += weight * drawGamma(trials, random);
    mean -= weight;
    variance -= weight ** 2;
  }
  return sum + (variance / mean) * drawGamma((trials * mean ** 2) / variance, random);
}

/**
 * The Gaussian study whose posterior is that of this one, given fresh latent variables.
 *
 * @param values - The function, by example.
 */
export function augment(study: Study, link: Link, values: Float64Array, random: Random): Study {
  const offset = link.offset(study.noise);
  const targets = new Float64Array(values.length);
  const weights = new Float64Array(values.length);
  for (const example of study.examples) {
    const trials = link.trials(study.targets[example], study.noise);
    weights[example] = drawPolyaGamma(trials, values[example] + offset, random);
    targets[example] = (study.targets[example] - trials / 2) / weights[example] - offset;
  }
  return { ...study, link: undefined, noise: 1, targets, weights };
}

/** The dispersion of counts given the function, by Metropolis steps on its logarithm. */
export function drawDispersion(
  { examples, targets, noise }: Study,
  link: Link,
  values: Float64Array,
  random: Random,
): number {
  const scoreOf = (tried: number): number =>
    examples.reduce(
      (sum, example) => sum + link.logDensity(targets[example], values[example], tried),
      -(((Math.log(tried) - USUAL_LOG_NOISE) / LOG_NOISE_SD) ** 2) / 2,
    );
  let now = { noise, score: scoreOf(noise) };
  for (let step = 0; step < NOISE_STEPS; step++) {
    // Strides of many sizes, since the posterior narrows with the rows.
    const tried = now.noise * Math.exp(random.normal() * 0.02 ** random.uniform());
    const score = scoreOf(tried);
    if (Math.log(random.uniform()) < score - now.score) now = { noise: tried, score };
  }
  return now.noise;
}
