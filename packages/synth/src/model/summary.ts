import type { Replacement } from "../values/kinds.js";
import type { ColumnPlan, TablePlan } from "./plan.js";

export interface ColumnSummary {
  readonly name: string;
  /**
   * `modelled` cells are drawn, from the column's common labels or its range. `kept` ones are real, and
   * an `inherited` one is that of the row's parent.
   */
  readonly treatment: "modelled" | "kept" | "new key" | "replaced" | "inherited";
  readonly replacement?: Replacement;
  /** For a link or an inherited cell, as `TABLE.COLUMN`. */
  readonly from?: string;
}

export interface TableSummary {
  readonly name: string;
  /** Of the real table. */
  readonly rows: number;
  /** Whether it is a small list whose rows are copied. */
  readonly copied: boolean;
  /** The columns by which its rows are grouped. */
  readonly groups: readonly string[];
  readonly columns: readonly ColumnSummary[];
}

function summarizeColumn(
  plan: TablePlan,
  column: ColumnPlan,
  plans: readonly TablePlan[],
): ColumnSummary {
  const { name } = column;
  if (column.role === "inherited") {
    const parent = plans.find((own) => own.name === plan.links[column.link].table) as TablePlan;
    const theirs = parent.columns.find((own) => own.name === column.column) as ColumnPlan;
    return parent.isHidden
      ? summarizeColumn(parent, theirs, plans)
      : { name, treatment: "inherited", from: `${parent.name}.${theirs.name}` };
  }
  if (column.role === "counter" || column.role === "position")
    return { name, treatment: "new key" };
  if (column.role !== "replaced") return { name, treatment: plan.stored ? "kept" : "modelled" };
  const { kind, isUnique } = column.recipe;
  return kind === "code" && isUnique
    ? { name, treatment: "new key" }
    : { name, treatment: "replaced", replacement: kind };
}

function groupsOf({ links }: TablePlan, plans: readonly TablePlan[]): string[] {
  return links.flatMap(({ table, columns }) => {
    const parent = plans.find(({ name, isHidden }) => isHidden && name === table);
    return parent ? [...columns, ...groupsOf(parent, plans)] : [];
  });
}

export const summarize = (plans: readonly TablePlan[]): TableSummary[] =>
  plans
    .filter(({ isHidden }) => !isHidden)
    .map((plan) => ({
      name: plan.name,
      rows: plan.rows,
      copied: plan.stored !== undefined,
      groups: groupsOf(plan, plans),
      columns: plan.columns.map((column) => summarizeColumn(plan, column, plans)),
    }));
