/** Two columns, each reduced to a few levels, and how those go together. */
export const LEVELS = 8;

/** Adds the rows in which both have a level. */
export function countPairs(
  first: Int32Array,
  second: Int32Array,
  counts: Float64Array,
): Float64Array {
  for (let row = 0; row < first.length; row++)
    if (first[row] >= 0 && second[row] >= 0) counts[first[row] * LEVELS + second[row]]++;
  return counts;
}

/** By pair of levels, how much likelier they are together than apart, as a logarithm. */
export function associationsIn(counts: Float64Array): Float64Array {
  const total = counts.reduce((sum, count) => sum + count);
  const firsts = new Float64Array(LEVELS);
  const seconds = new Float64Array(LEVELS);
  for (const [at, count] of counts.entries()) {
    firsts[Math.floor(at / LEVELS)] += count;
    seconds[at % LEVELS] += count;
  }
  return counts.map((count, at) => {
    const apart = (firsts[Math.floor(at / LEVELS)] * seconds[at % LEVELS]) / total || 0;
    return Math.max(-3, Math.log((count + 1) / (apart + 1)));
  });
}

/** The mean score of the counted rows, and its standard error. */
export function meanScore(
  scores: Float64Array,
  counts: Float64Array,
): { mean: number; error: number } {
  const total = counts.reduce((sum, count) => sum + count);
  const mean = scores.reduce((sum, score, at) => sum + score * counts[at], 0) / total;
  const squares = scores.reduce((sum, score, at) => sum + (score - mean) ** 2 * counts[at], 0);
  // A few rows may all score alike, which shows no certainty.
  return { mean, error: Math.sqrt(squares + total) / total };
}

/** The mutual information, less what so few rows would show by chance. */
export function informationIn(counts: Float64Array): number {
  const total = counts.reduce((sum, count) => sum + count);
  const cells = counts.filter((count) => count > 0).length;
  return meanScore(associationsIn(counts), counts).mean - cells / total;
}
