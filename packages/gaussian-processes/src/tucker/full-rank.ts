/** The baseline without a factorisation: linear regression on the Kronecker product of the modes' features. */
import { limitExceeded } from "@tracta/core";
import { dot, solveLower } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import type { Moments } from "../predictions.js";
import type { Study } from "./joint.js";
import type { Design } from "./modes.js";
import { drawNatural, MOST_JOINT, regress } from "./samplers/gaussian.js";

export function kroneckerSize(sizes: readonly number[]): number {
  const size = sizes.reduce((a, b) => a * b);
  if (size <= MOST_JOINT) return size;
  throw limitExceeded(
    `A full-rank model of these modes has ${size} weights, and the limit is ${MOST_JOINT}. Use fewer features, or the method "gibbs".`,
  );
}

/** Adds an example's products of features to `out`. */
function addKronecker(
  designs: readonly Design[],
  example: number,
  out: Float64Array,
  mode = 0,
  place = 0,
  product = 1,
): void {
  const { size, starts, indices, values, levelOf } = designs[mode];
  for (let at = starts[levelOf[example]]; at < starts[levelOf[example] + 1]; at++) {
    if (mode + 1 < designs.length)
      addKronecker(
        designs,
        example,
        out,
        mode + 1,
        place * size + indices[at],
        product * values[at],
      );
    else out[place * size + indices[at]] += product * values[at];
  }
}

/** The posterior mean of the weights, followed by the Cholesky factor of their precision. */
export function fitFullRank(study: Study, dense: Dense): Float64Array {
  const size = kroneckerSize(study.designs.map((design) => design.size));
  const posterior = regress(dense, study, study.noise, 1, size, (example, out) =>
    addKronecker(study.designs, example, out),
  );
  const both = new Float64Array(size * (size + 1));
  both.set(drawNatural(posterior));
  both.set(posterior.factor, size);
  return both;
}

export function fullRankMoments(both: Float64Array, designs: readonly Design[]): Moments {
  const size = kroneckerSize(designs.map((design) => design.size));
  const means = new Float64Array(designs[0].levelOf.length);
  const row = new Float64Array(size);
  const variances = means.map((_, example) => {
    addKronecker(designs, example, row.fill(0));
    means[example] = dot(row, both);
    const prior = designs.reduce((product, { starts, values, unseen, levelOf }) => {
      const own = values.subarray(starts[levelOf[example]], starts[levelOf[example] + 1]);
      return product * (dot(own, own) + unseen[levelOf[example]]);
    }, 1);
    const missed = prior - dot(row, row);
    solveLower(both.subarray(size), size, row);
    return dot(row, row) + Math.max(0, missed);
  });
  return { means, variances };
}
