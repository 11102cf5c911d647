/** Cells that were filled one by one can be impossible together, if the circuit has zeros. */
import { type Circuit, type Distribution, type Evidence, selectRows } from "@tracta/circuits";
import { type EncodedRows, isEmpty } from "../columns/encode.js";
import type { Context } from "./context.js";
import { forEachPosterior } from "./posteriors.js";

/** How sure a distribution is of its best value. Numbers are filled after all categories. */
const confidence = (distribution: Distribution): number =>
  distribution.kind === "category"
    ? distribution.probabilities.reduce((a, b) => Math.max(a, b))
    : 0;

const hasZeros = ({ blocks }: Circuit): boolean =>
  blocks.some(
    (block) =>
      block.kind === "input" &&
      (block.family === "indicator" ||
        (block.family === "categorical" && block.parameters.includes(0))),
  );

/**
 * Fills the impossible rows again, the surest cell first, and each given the earlier ones.
 *
 * @param points - By variable, the filled cells, with NaN elsewhere.
 */
export async function repairRows(
  context: Context,
  encoded: EncodedRows,
  { rows: filledRows, points }: { rows: Int32Array; points: ReadonlyMap<number, Float64Array> },
  choose: (index: number, distribution: Distribution) => number,
): Promise<void> {
  const { layout, compiled, task } = context;
  const { rules, variables } = layout;
  const suspects = [...points].filter(([index]) => rules?.indexes.includes(index) ?? true);
  if (suspects.length === 0 || !(rules || hasZeros(compiled.circuit))) return;

  function evidenceAt(rows: Int32Array): Evidence {
    const columns = [...selectRows(encoded, rows).columns];
    for (const [index, filled] of suspects) {
      const cells = encoded.columns[index];
      const chosen = (row: number): number =>
        variables[index].kind === "real" ? filled[row] : Math.round(filled[row]);
      columns[index] = Float64Array.from(rows, (row) =>
        cells && !isEmpty(cells, row) ? cells[row] : chosen(row),
      );
    }
    const evidence = { rows: rows.length, columns };
    return rules?.narrow(evidence, encoded, rows) ?? evidence;
  }

  const scores = await compiled.logLikelihood(evidenceAt(filledRows), {
    signal: task.asOptions().signal,
  });
  let rows = filledRows.filter((_, at) => scores[at] === -Infinity);
  const open = new Map(
    Array.from(rows, (row) => [row, suspects.filter(([, filled]) => !Number.isNaN(filled[row]))]),
  );
  for (const [row, cells] of open) for (const [, filled] of cells) filled[row] = NaN;
  for (; rows.length > 0; rows = rows.filter((row) => open.get(row)?.length)) {
    const wanted = {
      variables: suspects.map(([index]) => index),
      number: (at: number) => encoded.table.rowOffset + rows[at],
    };
    await forEachPosterior(context, evidenceAt(rows), wanted, ({ row: at, of }) => {
      const cells = open.get(rows[at]) ?? [];
      const options = cells.map(([index]) => of(index));
      const sureness = options.map(confidence);
      const surest = sureness.indexOf(Math.max(...sureness));
      for (const [index, filled] of cells.splice(surest, 1))
        filled[rows[at]] = choose(index, options[surest]);
    });
  }
}
