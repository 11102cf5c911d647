/**
 * People check a model against plain counts, such as the share of seniors who have dependents. Those
 * are worth few nats beside a table's numbers, so likelihood alone gives them no states.
 */
import { type Evidence, selectRows, type Variable } from "@tracta/circuits";

const FEW_STATES = 48;
/** The labels by themselves count this many times as much as the whole row. */
const LABEL_WEIGHT = 2;

/** By variable, whether it has few labels. Undefined if that sets no two of them apart from the rest. */
export function fewLabels(variables: readonly Variable[]): boolean[] | undefined {
  const few = variables.map(
    (variable) => variable.kind === "category" && variable.states <= FEW_STATES,
  );
  const count = few.filter(Boolean).length;
  return count >= 2 && count < variables.length ? few : undefined;
}

const emphasised = new WeakMap<Evidence, Evidence>();

/** Each row twice: whole, and then with only its few-valued labels. */
export function emphasiseLabels(rows: Evidence, variables: readonly Variable[]): Evidence {
  const few = fewLabels(variables);
  const known = few ? emphasised.get(rows) : rows;
  if (known) return known;
  const twice = selectRows(
    rows,
    new Int32Array(2 * rows.rows).map((_, at) => at >> 1),
  );
  for (const [variable, column] of twice.columns.entries()) {
    if (few?.[variable] || !column) continue;
    const missing = column instanceof Float64Array ? NaN : ArrayBuffer.isView(column) ? -1 : null;
    for (let row = 1; row < twice.rows; row += 2) (column as unknown[])[row] = missing;
  }
  const weights = new Float64Array(twice.rows).map(
    (_, at) => (twice.weights?.[at] ?? 1) * (at % 2 ? LABEL_WEIGHT : 1),
  );
  const result = { ...twice, weights };
  emphasised.set(rows, result);
  return result;
}
