/** Fills a table of labels alone, such as a network's, a column at a time. */
import type { Cells, EncodedRows } from "../columns/cells.js";
import type { Context } from "./context.js";

const CHUNK_CELLS = 2 ** 20;

/** Whether each column is one category of the circuit, with nothing else to keep. */
export const holdsOnlyLabels = ({ layout }: Context): boolean =>
  layout.isPlain && !layout.rules && layout.columns.every(({ kind }) => kind === "category");

/**
 * Gives each empty cell its likeliest label.
 *
 * @param cells - By column, the cells as they were read. Only the columns in `fillable` are filled.
 * @param values - Receives the labels, by column, with NaN elsewhere.
 * @returns The rows that are impossible so, and that it leaves unfilled.
 */
export async function fillLabels(
  { layout, solver, task }: Context,
  encoded: EncodedRows,
  cells: readonly (Cells | undefined)[],
  fillable: readonly number[],
  values: Map<number, Float64Array>,
): Promise<number[]> {
  const { signal } = task.asOptions();
  const labels = layout.columns.reduce(
    (total, column) => total + (column.kind === "category" ? column.labels.length : 0),
    0,
  );
  const size = Math.max(48, Math.min(8192, Math.floor(CHUNK_CELLS / labels)));
  const left: number[] = [];
  for (let start = 0; start < encoded.rows; start += size) {
    const rows = Math.min(size, encoded.rows - start);
    const partOf = (column?: Cells): Cells | undefined => column?.subarray(start, start + rows);
    const variables = fillable.filter((column) => partOf(cells[column])?.includes(-1) ?? true);
    if (variables.length === 0) continue;
    const columns = encoded.columns.map(partOf);
    const posteriors = await solver.compiled.posteriors({ rows, columns }, { variables, signal });
    for (const column of variables) {
      const states = posteriors.likeliest(column);
      const read = partOf(cells[column]);
      const known = columns[column];
      const own = values.get(column) ?? new Float64Array(encoded.rows).fill(NaN);
      values.set(column, own);
      for (let row = 0; row < rows; row++) {
        if (!read || read[row] < 0) own[start + row] = states[row];
        // A label that training has not seen stays unknown.
        else states[row] = known?.[row] ?? -1;
      }
      columns[column] = states;
    }
    // In a circuit with zeros, labels that are each the likeliest can be impossible together.
    const logs = await solver.compiled.logLikelihood({ rows, columns }, { signal });
    for (let row = 0; row < rows; row++) {
      if (logs[row] > -Infinity && posteriors.logLikelihoods[row] > -Infinity) continue;
      left.push(start + row);
      for (const column of variables) (values.get(column) as Float64Array)[start + row] = NaN;
    }
    task.report("Filling cells", (start + rows) / encoded.rows);
  }
  return left;
}
