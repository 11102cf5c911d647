import type { Circuit, Variable } from "@tracta/circuits";
import { checkOptionNames, readSettings } from "@tracta/core";
import { RUN_OPTIONS, type RunOptions, startModel } from "./circuit-model.js";
import type { AnyRow, ModelColumn } from "./columns/model-column.js";
import type { TabularModel } from "./model.js";
import { checkColumns, DEFAULT_UNSEEN_MASS, withoutEncodings } from "./saving/contents.js";

export interface WrapOptions extends RunOptions {
  /** One for each variable. By default they are `c1`, `c2`, ..., with the labels `0`, `1`, .... */
  readonly columns?: readonly ModelColumn[];
  /** How many rows the circuit has learned from, if that is known. */
  readonly rows?: number;
}

const RULES = { rows: { type: "integer", min: 0, description: "Rows learned." } } as const;

function plainColumn(variable: Variable, index: number): ModelColumn {
  const name = `c${index + 1}`;
  if (variable.kind !== "category") return { name, kind: variable.kind };
  const labels = Array.from({ length: variable.states }, (_, state) => String(state));
  return { name, kind: "category", labels };
}

/** Makes a model of any smooth, decomposable circuit, by naming its variables and states. */
export async function wrapCircuit<Row = AnyRow>(
  circuit: Circuit,
  options: WrapOptions = {},
): Promise<TabularModel<Row>> {
  checkOptionNames("wrapCircuit", options, [...RUN_OPTIONS, "columns", "rows"]);
  const { rows = 0 } = readSettings("wrapCircuit", RULES, { rows: options.rows });
  const { variables } = circuit;
  const columns = checkColumns(options.columns ?? variables.map(plainColumn));
  const summary = { rows, leftOut: [] };
  const contents = { circuit, columns, summary, unseenMass: DEFAULT_UNSEEN_MASS };
  return startModel({ ...contents, ...withoutEncodings(circuit) }, options);
}
