/**
 * Probabilities from a classifier's scores, by Platt's method on held-out rows. The setting with
 * the fewest errors may shrink all scores towards a tie, and correlated features push them apart.
 */
import { meanOf, minimize, softmax } from "@tracta/numerics";

/** A class's calibrated log-odds are `slope` times its score, plus its shift. */
export interface Calibration {
  readonly slope: number;
  readonly shifts: readonly number[];
}

/** One fit's score of each class for some rows, and their true classes. */
export interface Scored {
  readonly scores: readonly Float64Array[];
  readonly labels: readonly number[];
}

/** The prior spread of what a class's log-odds need beyond those of a discriminant. */
const SHIFT_SPREAD = 0.25;

/**
 * Each class's score half way between its own rows and all rows. Measured from there, a score is
 * proportional to the log-likelihood of a linear discriminant, however far it was shrunk.
 */
function originsOf({ scores, labels }: Scored): Float64Array {
  const meanContrast = (rows: readonly Float64Array[], label: number): number =>
    rows.reduce((sum, row) => sum + row[label] - meanOf(row), 0) / rows.length;
  return scores[0].map((_, label) => {
    const own = scores.filter((_, row) => labels[row] === label);
    return (meanContrast(own, label) + meanContrast(scores, label)) / 2;
  });
}

/** How far a fit's scores vary between rows. Fits of one setting differ in this, most where they shrink most. */
function spreadOf(scores: readonly Float64Array[]): number {
  const contrasts = scores.map((row) => {
    const mean = meanOf(row);
    return row.map((score) => score - mean);
  });
  let squares = 0;
  for (const label of contrasts[0].keys()) {
    const mean = contrasts.reduce((sum, row) => sum + row[label], 0) / contrasts.length;
    for (const row of contrasts) squares += (row[label] - mean) ** 2;
  }
  return Math.sqrt(squares / contrasts.length);
}

export const calibrated = (scores: Float64Array, calibration?: Calibration): Float64Array =>
  calibration
    ? scores.map((score, label) => calibration.slope * score + calibration.shifts[label])
    : scores;

/**
 * @param final - The fit to calibrate, on its training rows.
 * @param logShares - The logarithm of each class's share of the rows.
 */
export async function calibrate(
  final: Scored,
  folds: readonly { training: Scored; held: Scored }[],
  logShares: Float64Array,
): Promise<Calibration | undefined> {
  const spread = spreadOf(final.scores);
  const cases = folds.flatMap(({ training, held }) => {
    const own = spreadOf(training.scores);
    if (!(own > 1e-9)) return [];
    const origins = originsOf(training);
    return held.scores.map((row, at) => ({
      evidence: row.map((score, label) => (score - origins[label]) / own),
      label: held.labels[at],
    }));
  });
  if (!(spread > 1e-9) || cases.length === 0) return undefined;
  // Half an imaginary error keeps the slope finite where no held-out row is wrong.
  const doubt = 0.5 / (cases.length + 1);
  const others = doubt / (logShares.length - 1);

  const { point } = await minimize(
    (parameters, gradient) => {
      const [slope, ...shifts] = parameters;
      let loss = 0;
      gradient[0] = 0;
      for (const [label, shift] of shifts.entries()) {
        loss += shift ** 2 / (2 * SHIFT_SPREAD ** 2);
        gradient[1 + label] = shift / SHIFT_SPREAD ** 2;
      }
      for (const { evidence, label: truth } of cases) {
        const logits = evidence.map(
          (value, label) => logShares[label] + shifts[label] + slope * value,
        );
        const shares = logits.slice();
        loss += softmax(shares);
        for (const [label, share] of shares.entries()) {
          const wanted = label === truth ? 1 - doubt : others;
          loss -= wanted * logits[label];
          gradient[0] += (share - wanted) * evidence[label];
          gradient[1 + label] += share - wanted;
        }
      }
      return loss;
    },
    new Float64Array(1 + logShares.length),
  );

  // Scores that mislead on held-out rows are noise, and leave the classes' shares.
  if (!(point[0] > 0)) return { slope: 0, shifts: [...logShares] };
  const slope = point[0] / spread;
  const origins = originsOf(final);
  return {
    slope,
    shifts: Array.from(logShares, (log, label) => log + point[1 + label] - slope * origins[label]),
  };
}
