/**
 * Tucker, Mnih, Maddison, Lawson and Sohl-Dickstein, "REBAR: Low-variance, unbiased gradient estimates for
 * discrete latent variable models", 2017; Grathwohl, Choi, Wu, Roeder and Duvenaud, "Backpropagation
 * through the Void", 2018. The control variate is the objective at a relaxed point, times a learned
 * scale. RELAX adds a network of that point.
 */
import { is } from "@tracta/core";
import { adamStep, dot, meanOf, startAdam } from "@tracta/numerics";
import type { Choices, EstimatorContext, EstimatorState, Proposal } from "../contract.js";
import { ConditionedDraw } from "./conditioned.js";
import { Residual, startResidual } from "./residual.js";
import { define, EITHER, RATE, scaleParts } from "./traits.js";

/** Places among the parameters. The network's come last. */
const SCALE = 0;
const LOG_TEMPERATURE = 1;
const NETWORK = 2;
/** Places among the running means: of the objective at each kind of point, and of the estimate's square. */
const HARD = 0;
const SOFT = 1;
const SQUARE = 2;
const MEMORY = 0.9;
/**
 * Drivers skip a point of weight 0. At this weight the relaxed one is evaluated and differentiated in
 * the same pass, and its part in the mean and in the model's own gradients is below float32's rounding.
 */
const RELAXED_WEIGHT = 2 ** -40;
/**
 * The slope of the variance by the temperature needs the objective's second derivatives. Any temperature
 * is unbiased, so each example takes one this far above or below in logs, and the two sides are compared.
 */
const JITTER = 0.2;
const LARGEST_LOG_TEMPERATURE = 3;

const RULES = {
  rate: RATE,
  temperature: is.real(0.05, 20, "Where the learned temperature starts"),
};

function start(temperature: number, network: Float64Array): EstimatorState {
  const parameters = Float64Array.from([1, Math.log(temperature), ...network]);
  return { ...startAdam(parameters), averages: new Float64Array(3) };
}

function propose(choices: Choices, context: EstimatorContext<typeof RULES>): Proposal {
  const { random, state, settings } = context;
  const { parameters, means, squares, updates, averages } = state;
  const { examples, probabilities } = choices;
  const size = probabilities.length / examples;
  const sides = Float64Array.from({ length: examples }, () => 2 * random.integer(2) - 1);
  const temperatures = sides.map((side) => Math.exp(parameters[LOG_TEMPERATURE] + JITTER * side));
  const draw = new ConditionedDraw(choices, temperatures, random);
  const scores = probabilities.map((probability, at) => draw.points[at] - probability);
  const dotByExample = (a: Float64Array, b: Float64Array): Float64Array =>
    sides.map((_, at) => {
      const from = at * size;
      return dot(a.subarray(from, from + size), b.subarray(from, from + size));
    });
  let learn: (() => void) | undefined;

  function combine(values: Float64Array, gradients: Float32Array): Float64Array {
    const scale = parameters[SCALE];
    const hard = values.subarray(0, examples);
    const soft = values.subarray(examples);
    const softGradients = new Float64Array(gradients.subarray(probabilities.length));
    const residual = new Residual(parameters.subarray(NETWORK), draw.soft, size);
    const centred = soft.map((value) => value - averages[SOFT]);
    const estimate = draw.toLogits(
      softGradients.map((slope, at) => scale * slope + residual.gradients[at]),
    );
    const signals = hard.map(
      (value, at) => value - averages[HARD] - scale * centred[at] - residual.values[at],
    );
    const scored = scaleParts(scores, signals);
    for (let at = 0; at < estimate.length; at++) estimate[at] += scored[at];

    learn = () => {
      // These are the slopes of half the estimate's square, by the control variate and by its gradient.
      const byValues = dotByExample(estimate, scores).map((product) => -product);
      const byGradients = draw.fromLogits(estimate);
      const lengths = dotByExample(estimate, estimate);
      const first = updates[0] === 0;
      const typical = first ? meanOf(lengths) : averages[SQUARE];
      const slopes = new Float64Array(parameters.length);
      slopes[SCALE] = dot(byValues, centred) + dot(byGradients, softGradients);
      slopes[LOG_TEMPERATURE] = dot(
        sides,
        lengths.map((length) => (length - typical) / (2 * JITTER)),
      );
      slopes.set(residual.back(byValues, byGradients), NETWORK);
      // Relative to the square, the slopes keep their size as the variance falls.
      const unit = examples * Math.max(typical, meanOf(lengths)) || 1;
      adamStep(
        { parameters, means, squares, updates },
        slopes.map((slope) => slope / unit),
        settings.rate ?? 0.01,
      );
      parameters[LOG_TEMPERATURE] = Math.max(
        -LARGEST_LOG_TEMPERATURE,
        Math.min(LARGEST_LOG_TEMPERATURE, parameters[LOG_TEMPERATURE]),
      );
      for (const [at, batch] of [hard, soft, lengths].entries())
        averages[at] += (first ? 1 : 1 - MEMORY) * (meanOf(batch) - averages[at]);
    };
    return estimate.slice();
  }

  return {
    count: 2,
    points: draw.points,
    weights: new Float64Array(2 * examples).fill(1 - RELAXED_WEIGHT).fill(RELAXED_WEIGHT, examples),
    combine,
    adapt: () => learn?.(),
  };
}

export const rebar = define({
  ...EITHER,
  needs: "relaxed",
  settings: RULES,
  initialState: ({ temperature = 0.5 }) => start(temperature, new Float64Array()),
  propose,
});

const RELAX_RULES = { ...RULES, units: is.whole(1, 1024, "Of its network's hidden layer") };

export const relax = define<typeof RELAX_RULES>({
  ...EITHER,
  needs: "relaxed",
  sized: true,
  settings: RELAX_RULES,
  initialState: ({ temperature = 0.5, units = 32 }, random, size = 0) =>
    start(temperature, startResidual(size, units, random)),
  propose,
});
