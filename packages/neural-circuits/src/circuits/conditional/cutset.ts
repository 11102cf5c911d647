/** Chooses the columns on which the others are conditioned, from their correlations. */
import { range, symmetricEigen } from "@tracta/numerics";

export const HEURISTICS = [
  "most-variance",
  "mixed-variance",
  "correlation-hard",
  "correlation-soft",
] as const;

/** The paper's MostVar, MixVar, MaxMincorrHard and MaxMincorrSoft. */
export type CutsetHeuristic =
  "most-variance" | "mixed-variance" | "correlation-hard" | "correlation-soft";

/** Scores that differ by rounding alone are ties, which the earlier column wins. */
const rounded = (score: number): number => Number(score.toFixed(9));

export function chooseCutset(
  correlations: Float64Array,
  size: number,
  count: number,
  heuristic: CutsetHeuristic,
): number[] {
  if (heuristic.endsWith("variance")) {
    const { vectors } = symmetricEigen(correlations, size);
    const leading = range(Math.floor(0.8 * size));
    const scores = range(size).map((column) =>
      rounded(leading.reduce((sum, rank) => sum + vectors[rank * size + column] ** 2, 0)),
    );
    const ranked = range(size).sort((a, b) => scores[b] - scores[a]);
    const step = heuristic === "most-variance" || count === 1 ? 1 : (size - 1) / (count - 1);
    return range(count).map((at) => ranked[Math.round(at * step)]);
  }
  const tie = (a: number, b: number): number => Math.abs(correlations[a * size + b]);
  const chosen: number[] = [];
  const covered = new Float64Array(size);
  let rest = range(size);
  while (chosen.length < count) {
    const scores = rest.map((candidate) => {
      const others = rest.filter((column) => column !== candidate);
      const least = Math.min(
        size,
        ...others.map((column) => covered[column] + tie(column, candidate)),
      );
      return rounded(
        heuristic === "correlation-hard"
          ? least
          : least * others.reduce((sum, column) => sum + tie(column, candidate), 0),
      );
    });
    const best = rest[scores.indexOf(Math.max(...scores))];
    chosen.push(best);
    rest = rest.filter((column) => column !== best);
    for (const column of rest) covered[column] += tie(column, best);
  }
  return chosen;
}
