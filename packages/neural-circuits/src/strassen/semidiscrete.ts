/**
 * Writes a matrix as a sum of terms d x yᵀ, whose vectors hold only -1, 0 and 1. This is the form of a
 * Strassen layer. Kolda and O'Leary, "A Semidiscrete Matrix Decomposition for Latent Semantic Indexing
 * in Information Retrieval", 1998.
 */
import type { Random, Task } from "@tracta/core";
import { addScaled, dot, dotAt } from "@tracta/numerics";

export interface Term {
  readonly scale: number;
  /** A sign for each row, and one for each column. */
  readonly left: Float64Array;
  readonly right: Float64Array;
}

/** The first finds the terms one by one. The others fit each again to what the rest leave. */
const SWEEPS = 3;
const MOST_ALTERNATIONS = 20;
const LEAST_GAIN = 1.01;

/** The signs that point most nearly along a vector: those of its largest entries. */
function nearestSigns(vector: Float64Array): Float64Array {
  const sizes = vector.map(Math.abs).sort().reverse();
  let best = 0;
  let least = Infinity;
  for (let count = 1, total = 0; count <= sizes.length; count++) {
    total += sizes[count - 1];
    if (total ** 2 / count <= best) continue;
    best = total ** 2 / count;
    least = sizes[count - 1];
  }
  return vector.map((entry) => (Math.abs(entry) >= least ? Math.sign(entry) : 0));
}

class Residual {
  readonly rows: number;

  constructor(
    readonly cells: Float64Array,
    readonly columns: number,
  ) {
    this.rows = cells.length / columns;
  }

  add({ scale, left, right }: Term, sign: number): void {
    for (let row = 0; row < this.rows; row++)
      if (left[row] !== 0) addScaled(this.#row(row), right, sign * scale * left[row]);
  }

  longestRow(): Float64Array {
    const lengths = Array.from({ length: this.rows }, (_, at) => dot(this.#row(at), this.#row(at)));
    return this.#row(lengths.reduce((best, length, at) => (length > lengths[best] ? at : best), 0));
  }

  /** Improves each side in turn, from a right one. There is no term where nothing is left. */
  fit(start: Float64Array): Term | undefined {
    const { cells, columns, rows } = this;
    let term: Term | undefined;
    let removed = 0;
    for (let round = 0; round < MOST_ALTERNATIONS; round++) {
      const given = term?.right ?? start;
      const left = nearestSigns(
        new Float64Array(rows).map((_, row) => dotAt(given, cells, row * columns)),
      );
      const sums = new Float64Array(columns);
      for (let row = 0; row < rows; row++)
        if (left[row] !== 0) addScaled(sums, cells, left[row], row * columns);
      const right = nearestSigns(sums);
      const overlap = dot(right, sums);
      if (!(overlap > 0)) break;
      term = { scale: overlap / (dot(left, left) * dot(right, right)), left, right };
      if (overlap * term.scale < LEAST_GAIN * removed) break;
      removed = overlap * term.scale;
    }
    return term;
  }

  #row(row: number): Float64Array {
    return this.cells.subarray(row * this.columns, (row + 1) * this.columns);
  }
}

export async function decompose(
  matrix: ArrayLike<number>,
  columns: number,
  count: number,
  random: Random,
  task: Task,
): Promise<Term[]> {
  const residual = new Residual(Float64Array.from(matrix), columns);
  const signs = (length: number): Float64Array =>
    Float64Array.from({ length }, () => 2 * random.integer(2) - 1);
  const terms: Term[] = [];
  for (let step = 0; step < SWEEPS * count; step++) {
    await task.pause();
    const earlier = terms[step % count];
    if (earlier) residual.add(earlier, 1);
    // A term that is not needed gets random signs, so that training can still put it to use.
    const term = residual.fit(earlier?.right ?? residual.longestRow()) ?? {
      scale: 0,
      left: signs(residual.rows),
      right: signs(columns),
    };
    residual.add(term, -1);
    terms[step % count] = term;
    task.report("Converting", (step + 1) / (SWEEPS * count));
  }
  return terms;
}
