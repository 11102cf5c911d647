/** Chooses the columns on which the others are conditioned, from their correlations. */
import { range } from "../fitting/rows.js";

export const HEURISTICS = [
  "most-variance",
  "mixed-variance",
  "correlation-hard",
  "correlation-soft",
] as const;

/** The paper's MostVar, MixVar, MaxMincorrHard and MaxMincorrSoft. */
export type CutsetHeuristic =
  "most-variance" | "mixed-variance" | "correlation-hard" | "correlation-soft";

/** The eigenvectors of a symmetric matrix, largest eigenvalue first, by Jacobi's rotations. */
function eigenvectors(matrix: Float64Array, size: number): Float64Array[] {
  const rows = range(size).map((at) => matrix.slice(at * size, (at + 1) * size));
  const vectors = rows.map((row, own) => row.map((_, at) => Number(at === own)));
  for (let [sweep, turned] = [0, true]; sweep < 50 && turned; sweep++) {
    turned = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        if (Math.abs(rows[p][q]) < 1e-13) continue;
        turned = true;
        const angle = Math.atan((2 * rows[p][q]) / (rows[p][p] - rows[q][q])) / 2;
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        for (const row of rows)
          [row[p], row[q]] = [c * row[p] + s * row[q], c * row[q] - s * row[p]];
        for (const [x, y] of [rows, vectors].map((list) => [list[p], list[q]]))
          for (let at = 0; at < size; at++)
            [x[at], y[at]] = [c * x[at] + s * y[at], c * y[at] - s * x[at]];
      }
    }
  }
  return range(size)
    .sort((a, b) => rows[b][b] - rows[a][a])
    .map((at) => vectors[at]);
}

/** Scores that differ by rounding alone are ties, which the earlier column wins. */
const rounded = (score: number): number => Number(score.toFixed(9));

export function chooseCutset(
  correlations: Float64Array,
  size: number,
  count: number,
  heuristic: CutsetHeuristic,
): number[] {
  if (heuristic.endsWith("variance")) {
    const leading = eigenvectors(correlations, size).slice(0, Math.floor(0.8 * size));
    const scores = range(size).map((column) =>
      rounded(leading.reduce((sum, vector) => sum + vector[column] ** 2, 0)),
    );
    const ranked = range(size).sort((a, b) => scores[b] - scores[a]);
    const step = heuristic === "most-variance" || count === 1 ? 1 : (size - 1) / (count - 1);
    return range(count).map((at) => ranked[Math.round(at * step)]);
  }
  const tie = (a: number, b: number): number => Math.abs(correlations[a * size + b]);
  const [chosen, covered] = [[] as number[], new Float64Array(size)];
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
