import type { FamilyScores, ScoredColumn } from "../contracts.js";
import { scoreSubsets } from "../parents/candidates.js";
import { bitCount } from "../parents/masks.js";

/**
 * Scores for a table whose empty cells were drawn. Where a share f of a family's rows has a draw, a chance
 * dependence looks about (1 + f) / (1 - f) times as strong. So the evidence is divided by that, and each
 * parent gets back the part of its price that the division took.
 */
export function discounted(scores: FamilyScores, gappy: readonly ScoredColumn[]): FamilyScores {
  const rows = gappy[0].values.length;
  const [first, second, third = 1] = gappy
    .map(
      ({ values }) =>
        values.reduce((count, value) => count + Number(!Number.isNaN(value)), 0) / rows,
    )
    .sort((a, b) => a - b);
  if (first === 1) return scores;
  const whole = first * second * third;
  const weight = whole / (2 - whole);
  const price = ((1 - weight) * Math.log(rows)) / 2;
  return {
    cost: scores.cost,
    logLikelihood: (child, parents) =>
      weight * scores.logLikelihood(child, parents) - price * parents.length,
    subsets: (child, fixed, free, most) =>
      scoreSubsets(scores, child, fixed, free, most).map(
        (score, mask) => weight * score - price * (fixed.length + bitCount(mask)),
      ),
  };
}
