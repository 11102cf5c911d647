/** Titsias and Lázaro-Gredilla, "Local Expectation Gradients for Black Box Variational Inference", 2015. */
import type { EstimatorKind } from "@tracta/estimators";

/** Evaluates a draw and each of its neighbours, so that every bit is summed out exactly. */
export const localExpectation: EstimatorKind = {
  families: ["binary"],
  unbiased: true,
  needs: "values",
  propose({ examples, variables, probabilities }, { random }) {
    const drawn = Float32Array.from(probabilities, (p) => Number(random.uniform() < p));
    const count = variables + 1;
    const points = new Float32Array(count * drawn.length).map((_, at) => drawn[at % drawn.length]);
    // Point 0 is the draw, and point b + 1 has bit b flipped.
    const neighbourOf = (at: number): number =>
      ((at % variables) + 1) * examples + Math.floor(at / variables);
    const weights = new Float64Array(count * examples);
    for (const [at, p] of probabilities.entries()) {
      points[neighbourOf(at) * variables + (at % variables)] = 1 - drawn[at];
      const flipped = drawn[at] === 1 ? 1 - p : p;
      weights[neighbourOf(at)] = flipped / variables;
      weights[Math.floor(at / variables)] += (1 - flipped) / variables;
    }
    return {
      count,
      points,
      weights,
      combine: (values) =>
        probabilities.map(
          (p, at) =>
            p *
            (1 - p) *
            (2 * drawn[at] - 1) *
            (values[Math.floor(at / variables)] - values[neighbourOf(at)]),
        ),
    };
  },
};
