/**
 * The edges of nodes that stand for labels. The lasso would shrink them, and make up for that with
 * false edges among the columns that differ between the groups. So they are all but free of the
 * penalty, and each is then tested on its own.
 */
import { type Fit, Fitter, type Penalties } from "./fitter.js";
import type { Stopping, Tools } from "./graphical-lasso.js";
import type { Sample } from "./sample.js";

/** Far below the noise of a correlation, and yet a column that a label fixes stays solvable. */
export const groupPenalty = (rows: number): number => 0.02 / Math.sqrt(rows);

/** The cells of the edges at such nodes, except those that have a penalty of their own. */
export function groupCells({ names, groups }: Sample, { fixed, closed }: Penalties): Set<number> {
  const cells = new Set<number>();
  for (const node of closed ? [] : groups.keys()) {
    for (const other of names.keys()) {
      if (other === node || fixed.has(node * names.length + other)) continue;
      cells.add(node * names.length + other).add(other * names.length + node);
    }
  }
  return cells;
}

/**
 * The fit without those of these edges that BIC would not pay for. No other edge can enter.
 *
 * @param all - Whether to test the other edges too, as if unshrunk. An edge that the lasso lets
 * in by chance would look like something that the labels leave unexplained.
 */
export function withoutFaintGroupEdges(
  fit: Fit,
  cells: ReadonlySet<number>,
  all: boolean,
  { sample, penalties }: Fitter,
  stopping: Stopping,
  tools: Tools,
): Promise<Fit> | Fit {
  if (cells.size === 0) return fit;
  const { rows, names, groups, scales } = sample;
  const { precision } = fit;
  const size = names.length;
  const fixed = new Map<number, number>();
  for (const [cell, entry] of precision.entries()) {
    if (entry === 0) continue;
    const row = Math.floor(cell / size);
    const column = cell % size;
    const diagonal = precision[row * (size + 1)] * precision[column * (size + 1)];
    const isLabelled = cells.has(cell);
    const shrinkage = isLabelled ? 0 : fit.penalty * scales[row] * scales[column] * diagonal;
    const squared = (Math.abs(entry) + shrinkage) ** 2 / diagonal;
    const tested = isLabelled
      ? groups.get(row) !== groups.get(column)
      : all && !penalties.fixed.has(cell);
    if (tested && -rows * Math.log1p(-Math.min(1, squared)) < Math.log(rows)) continue;
    fixed.set(cell, penalties.fixed.get(cell) ?? fit.penalty);
  }
  return new Fitter(sample, { ...penalties, fixed, closed: true }, stopping).fit(
    fit.penalty,
    tools,
  );
}
