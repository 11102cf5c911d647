import { type Distribution, type Evidence, selectRows } from "@tracta/circuits";
import { type Context, impossibleRow } from "./context.js";

/** How many flows are held at a time. */
const FLOWS = 2 ** 21;

export interface RowPosterior {
  readonly row: number;
  readonly logLikelihood: number;
  of(variable: number): Distribution;
}

/**
 * Visits the posteriors of some rows, which are computed a part at a time to bound the memory.
 *
 * @param wanted.number - A row's place among all the data rows, for messages. Without it, an
 * impossible row is skipped.
 */
export async function forEachPosterior(
  { compiled, task }: Context,
  evidence: Evidence,
  wanted: { rows?: Int32Array; variables: readonly number[]; number?(row: number): number },
  visit: (posterior: RowPosterior) => void,
): Promise<void> {
  const { rows = new Int32Array(evidence.rows).map((_, row) => row), variables } = wanted;
  const asked = new Set(variables);
  let width = evidence.columns.length;
  for (const block of compiled.circuit.blocks) {
    if (block.kind === "input" && block.variables.some((at) => asked.has(at))) width += block.units;
  }
  const size = Math.max(48, Math.min(8192, Math.floor(FLOWS / width)));
  const { signal } = task.asOptions();
  for (let start = 0; start < rows.length; start += size) {
    const part = rows.subarray(start, start + size);
    const posteriors = await compiled.posteriors(selectRows(evidence, part), { variables, signal });
    for (let at = 0; at < part.length; at++) {
      const logLikelihood = posteriors.logLikelihoods[at];
      if (logLikelihood === -Infinity) {
        if (wanted.number) throw impossibleRow(wanted.number(part[at]));
        continue;
      }
      visit({ row: part[at], logLikelihood, of: (variable) => posteriors.of(at, variable) });
      if (at % 32 === 0) await task.pause();
    }
    task.report("Inferring cells", (start + part.length) / rows.length);
  }
}
