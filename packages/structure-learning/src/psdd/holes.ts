/** The search counts complete rows, so missing cells are drawn for it. */
import { type LearningContext, selectRows } from "@tracta/circuits";
import { psddToCircuit } from "./circuit.js";
import type { Psdd } from "./psdd.js";
import { mergeRows, type StateRows } from "./rows.js";
import type { Search } from "./search/search.js";
import { runSearches } from "./threads/run-all.js";

/** Drawing costs a pass over the whole draft for each row, so it stays small. */
const DRAFT_ELEMENTS = 3000;

export const hasHoles = ({ columns }: StateRows): boolean =>
  columns.some((column) => column.includes(-1));

async function drawCells(
  psdd: Psdd,
  rows: StateRows,
  { engine, random, task }: LearningContext,
): Promise<StateRows> {
  const { weights } = rows;
  const holed = [...weights.keys()].filter((row) => rows.columns.some((column) => column[row] < 0));
  if (holed.length === 0) return rows;
  const compiled = await engine.compile(psddToCircuit(psdd));
  const evidence = selectRows({ rows: weights.length, columns: rows.columns }, holed);
  const options = { seed: random, signal: task.asOptions().signal };
  const drawn = await compiled.complete(evidence, options).finally(() => compiled.dispose());
  const columns = rows.columns.map((column, variable) => {
    const filled = column.slice();
    for (const [at, row] of holed.entries()) filled[row] = drawn[variable][at];
    return filled;
  });
  return { columns, weights };
}

/**
 * Completes the training and the validation rows within the rules: first from the base, and then
 * from a small PSDD that has learned from those completions.
 */
export async function fillHoles(
  parts: readonly [StateRows, StateRows],
  draft: Omit<Search, "rows" | "validation">,
  context: LearningContext,
): Promise<[StateRows, StateRows]> {
  const fill = async (psdd: Psdd): Promise<[StateRows, StateRows]> => [
    await drawCells(psdd, parts[0], context),
    await drawCells(psdd, parts[1], context),
  ];
  const [rows, validation] = (await fill(draft.base)).map(mergeRows);
  const search = { ...draft, rows, validation, elements: Math.min(draft.elements, DRAFT_ELEMENTS) };
  const [{ ensemble }] = await runSearches([search], {}, context.task);
  return fill(ensemble.components[0]);
}
