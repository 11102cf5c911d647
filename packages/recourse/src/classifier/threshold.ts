/** Scores are skewed if 0.5 decides rightly on less than this share of one class. */
const LEAST_RECALL = 0.25;

/** The share of the unwanted rows, and of the wanted ones, that a threshold decides rightly. */
function recalls(scores: Float64Array, wanted: readonly boolean[], threshold: number): number[] {
  const [right, all] = [
    [0, 0],
    [0, 0],
  ];
  for (const [at, score] of scores.entries()) {
    all[Number(wanted[at])]++;
    if (score >= threshold === wanted[at]) right[Number(wanted[at])]++;
  }
  return right.map((count, at) => (all[at] > 0 ? count / all[at] : 1));
}

/** The one of 0.01 to 0.99 with the greatest TPR - FPR, and among equals the nearest to 0.5. */
export function youdenThreshold(scores: Float64Array, wanted: readonly boolean[]): number {
  const tried = Array.from({ length: 99 }, (_, at) => {
    const [unwanted, hit] = recalls(scores, wanted, (at + 1) / 100);
    return { threshold: (at + 1) / 100, gain: unwanted + hit, off: Math.abs(at - 49) };
  });
  return tried.sort((a, b) => b.gain - a.gain || a.off - b.off)[0].threshold;
}

export function chooseThreshold(scores: Float64Array, wanted: readonly boolean[]): number {
  return Math.min(...recalls(scores, wanted, 0.5)) < LEAST_RECALL
    ? youdenThreshold(scores, wanted)
    : 0.5;
}
