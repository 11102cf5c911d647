import { largestMagnitude, meanOf, range } from "@tracta/numerics";
import { elasticNetPath } from "@tracta/numerics/lasso";
import type { Method, Sample } from "../linear/method.js";
import type { MethodOptions } from "../linear/options.js";
import { logSpaced, products } from "../vectors.js";

/** The least lasso penalty that keeps every weight at zero. */
export function largestPenalty({ x, y, rows, classes }: Sample): number {
  const targets = classes
    ? range(classes.length)
        .slice(classes.length === 2 ? 1 : 0)
        .map((label) => y.map((code) => Number(code === label)))
    : [y];
  const pulls = targets.map((target) => {
    const mean = meanOf(target);
    return largestMagnitude(
      products(
        x,
        target.map((value) => value - mean),
      ),
    );
  });
  return (Math.max(...pulls) / rows) * (1 + 1e-12);
}

/** A fit that jumps further than this from the one before starts too far from its end. */
const STRIDE = 0.8;

function withAlpha(alphaOf: (options: MethodOptions) => number): Method {
  return {
    settings: ["penalty"],
    standardize: true,
    tiesByLikelihood: true,
    grid(sample, { options }) {
      const largest = largestPenalty(sample) / alphaOf(options);
      return logSpaced(largest, largest * (sample.rows > sample.columns ? 1e-4 : 0.01), 100);
    },
    async *path(sample, penalties, { options, task }) {
      const alpha = alphaOf(options);
      const classes = sample.classes?.length;
      const largest = largestPenalty(sample) / alpha;
      const steps: { penalty: number; wanted: boolean }[] = [];
      for (const penalty of penalties) {
        const from = Math.min(largest, steps.at(-1)?.penalty ?? largest);
        for (
          let between = STRIDE * from;
          between > Math.max(penalty, 1e-9 * largest);
          between *= STRIDE
        )
          steps.push({ penalty: between, wanted: false });
        steps.push({ penalty, wanted: true });
      }
      // On separable classes the weights grow without bound as the penalty falls, and nothing else changes.
      const saturated = options.penalty === undefined ? 0.999 : 0.99999;
      let at = 0;
      for (const step of elasticNetPath(
        { x: sample.x, y: sample.y, classes, alpha },
        steps.map(({ penalty }) => penalty),
      )) {
        const { wanted } = steps[at++];
        const separated = classes !== undefined && step.explained > saturated && at < steps.length;
        if (wanted || separated)
          yield {
            weights: step.coefficients,
            intercepts: step.intercepts,
            converged: step.converged,
            separated,
          };
        if (separated) return;
        await task.pause();
      }
    },
  };
}

export const lasso: Method = withAlpha(() => 1);
export const elasticNet: Method = { ...withAlpha(({ alpha = 0.5 }) => alpha), options: ["alpha"] };
