/** Draws for empty cells, by chained regressions and matching (van Buuren, 2018, chapter 3). */
import type { Random, Task } from "@tracta/core";
import { addScaled, dot, meanOf, range } from "@tracta/numerics";
import type { ScoredColumn } from "../contracts.js";
import { curvedShapes, orthonormal, straightShapes } from "./bases.js";
import { normalize, Terms } from "./terms.js";

const SWEEPS = 6;
/** Among so many filled rows, an empty cell follows the one whose prediction is nearest to its own. */
const DONORS = 100;
const MOST_FITTED_ROWS = 5000;
const MOST_TERMS = 60;
const ROWS_PER_TERM = 5;
const KNOTS = 5;
/** A number of so few values is given one of them. */
const FEW_VALUES = 20;

interface Basis {
  readonly straight: readonly Float64Array[];
  readonly curved: readonly Float64Array[];
}

function basisOf(column: ScoredColumn): Basis {
  const straight = orthonormal(column.values, straightShapes(column));
  return { straight, curved: orthonormal(column.values, curvedShapes(column, KNOTS), straight) };
}

/** As many terms of the other columns as the rows can bear, from the columns that say most. */
function predictorsOf(bases: readonly Basis[], own: Basis, rows: number): Float64Array[] {
  const strengthOf = ({ straight }: Basis): number =>
    Math.max(0, ...straight.flatMap((one) => own.straight.map((other) => dot(one, other) ** 2)));
  const others = bases
    .filter((basis) => basis !== own)
    .map((basis) => ({ ...basis, strength: strengthOf(basis) }))
    .sort((a, b) => b.strength - a.strength);
  const most = Math.min(MOST_TERMS, rows / ROWS_PER_TERM);
  const straight = others.flatMap((basis) => basis.straight).slice(0, most);
  const curved = others.flatMap((basis) => basis.curved);
  return [
    ...straight,
    ...curved.slice(0, Math.max(0, Math.min(most, rows / 30) - straight.length)),
  ];
}

/** Fits each target on some rows, and predicts it in all of them, in its own units. */
function predict(
  targets: readonly Float64Array[],
  predictors: readonly Float64Array[],
  fitted: Float64Array,
): Float64Array[] {
  const terms = new Terms(fitted.length, 1e-6);
  const take = (vector: Float64Array): { term: number; mean: number; divisor: number } => {
    const part = fitted.map((row) => vector[row]);
    const mean = meanOf(part);
    const divisor = normalize(part);
    return { term: terms.add(part), mean, divisor };
  };
  const given = predictors.map(take);
  return targets.map((target) => {
    const { term, divisor } = take(target);
    const weights = terms.weights(
      term,
      given.map((own) => own.term),
    );
    const prediction = new Float64Array(target.length);
    for (const [at, vector] of predictors.entries())
      addScaled(prediction, vector, (weights[at] * divisor) / given[at].divisor || 0);
    return prediction;
  });
}

function nearestDonor(
  predictions: readonly Float64Array[],
  row: number,
  filled: readonly number[],
  random: Random,
): number {
  let nearest = filled[0];
  let least = Infinity;
  for (let tries = Math.min(DONORS, Math.ceil(filled.length / 4)); tries > 0; tries--) {
    const donor = filled[random.integer(filled.length)];
    let distance = 0;
    for (const own of predictions) distance += (own[donor] - own[row]) ** 2;
    if (distance >= least) continue;
    least = distance;
    nearest = donor;
  }
  return nearest;
}

/** Replaces each NaN by a draw given the rest of its row. Every column must have some filled cells. */
export async function fillGaps(
  gappy: readonly ScoredColumn[],
  random: Random,
  task: Task,
): Promise<readonly ScoredColumn[]> {
  if (!gappy.some(({ values }) => values.some(Number.isNaN))) return gappy;
  const rows = range(gappy[0].values.length);
  const plans = gappy.map(({ values }) => {
    const filled = rows.filter((row) => !Number.isNaN(values[row]));
    const order = random.permutation(filled.length).subarray(0, MOST_FITTED_ROWS);
    const fitted = Float64Array.from(order, (at) => filled[at]);
    const isListed = new Set(fitted.map((row) => values[row])).size <= FEW_VALUES;
    return { filled, fitted, isListed, empty: rows.filter((row) => Number.isNaN(values[row])) };
  });
  const columns = gappy.map((column, at) => {
    const { filled } = plans[at];
    const draw = (): number => column.values[filled[random.integer(filled.length)]];
    return {
      ...column,
      values: column.values.map((value) => (Number.isNaN(value) ? draw() : value)),
    };
  });

  const bases = columns.map(basisOf);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const [at, { filled, fitted, isListed, empty }] of plans.entries()) {
      if (empty.length === 0) continue;
      const { values, states } = columns[at];
      const targets = states === undefined ? [values] : bases[at].straight;
      const predictions = predict(targets, predictorsOf(bases, bases[at], fitted.length), fitted);
      for (const row of empty) {
        const donor = nearestDonor(predictions, row, filled, random);
        const isMoved = states === undefined && !isListed;
        values[row] = values[donor] + (isMoved ? predictions[0][row] - predictions[0][donor] : 0);
      }
      bases[at] = basisOf(columns[at]);
      await task.pause();
    }
    task.report("Drawing the empty cells", (sweep + 1) / SWEEPS);
  }
  return columns;
}
