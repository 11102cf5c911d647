import type { Choice, Plot, Selection } from "./protocol.js";

export const isLabels = (choice: Choice): choice is readonly string[] => Array.isArray(choice);

/** The selection with one column's choice replaced. A choice that says nothing is dropped. */
export function choose(selection: Selection, name: string, choice?: Choice): Selection {
  const next = new Map(selection);
  if (choice && Object.values(choice).some((part) => part !== undefined)) next.set(name, choice);
  else next.delete(name);
  return next;
}

export type Condition = readonly string[] | Record<string, number | Date>;

/** The selection as the library takes it, by column. */
export function conditionsOf(selection: Selection, plots: readonly Plot[]): [string, Condition][] {
  return Array.from(selection, ([name, choice]) => {
    if (isLabels(choice)) return [name, choice];
    const isDate = plots.find((plot) => plot.name === name)?.kind === "date";
    const bounds = Object.entries(choice).filter(([, bound]) => bound !== undefined);
    const typed = bounds.map(([side, bound]) => [side, isDate ? new Date(bound) : bound]);
    return [name, Object.fromEntries(typed)];
  });
}
