/** What follows from changing some cells of a row, by the facts of its table. */
import { checkStored, type Registry } from "@tracta/core";
import { scalesOf } from "../columns/layout.js";
import type { ModelColumn } from "../columns/model-column.js";
import { areNumbers } from "../encodings/field.js";
import { type Link, openGraph } from "../encodings/graph.js";
import type { KeptRule } from "../rules/rule.js";
import { checkColumns } from "../saving/contents.js";
import { openRules } from "../saving/open-layout.js";
import type { StoredFacts } from "./stored-facts.js";
import { encodeLink, type Ties, Update } from "./update.js";

/**
 * Completes a changed copy of a row with the cells that follow from its changes.
 *
 * @returns Nothing if the changes break a fact that the row kept.
 */
export type Follow = (changed: Float64Array) => Float64Array | undefined;

/** A row is one number for each column: a label's code, a value or a time, and NaN if empty. */
export interface FactKeeper {
  readonly columns: readonly ModelColumn[];
  /** The columns that a formula gives. */
  readonly derived: readonly number[];
  /** The columns of the facts that a row breaks, a list for each. */
  brokenBy(row: Float64Array): number[][];
  /** @param fixed - By column, whether its cell must stay whatever the others do. */
  from(row: Float64Array, fixed: readonly boolean[]): Follow;
}

/** Puts the result of `storeFacts` to work. The registry must offer its encodings. */
export async function openFacts(stored: StoredFacts, registry: Registry): Promise<FactKeeper> {
  const { continuous, encodings, derived, typical, onlyImplied } = stored;
  const columns = checkColumns(stored.columns);
  const graph = await openGraph(columns, continuous, encodings, registry);
  const { fields, links } = graph;
  checkStored(areNumbers(typical, fields.length) && areNumbers(derived), "its facts are damaged");
  const rules = await openRules({ rules: stored.rules as KeptRule[] | undefined }, columns);
  const scales = scalesOf(graph, rules);
  const sourceOf = (field: number): number => fields[field].source;
  const isFormula = ({ coder, inputs }: Link): boolean =>
    Boolean(coder.needsParents) && derived.includes(sourceOf(inputs[0]));
  const ties: Ties = {
    graph,
    scales,
    typical,
    order: graph.drawingOrder(),
    formulas: new Set(links.filter(isFormula)),
    isOnlyImplied: (output, state) =>
      onlyImplied.some((pair) => pair[0] === output && pair[1] === state),
  };
  const tied = new Set(
    links.flatMap(({ inputs, parents }) => [...inputs, ...parents].map(sourceOf)),
  );

  function pointOf(column: number, cell: number): number {
    const { states = Infinity } = fields[column];
    return scales[column]?.encode(cell) ?? (cell < states ? cell : NaN);
  }

  function encode(row: Float64Array): { origin: Float64Array; broken: Set<Link> } {
    const origin = new Float64Array(fields.length).fill(NaN);
    for (const [column, cell] of row.entries()) {
      origin[column] = pointOf(column, cell);
      origin[graph.flagOf(column)] = Number(!Number.isNaN(cell));
    }
    return { origin, broken: new Set(links.filter((link) => !encodeLink(ties, link, origin))) };
  }
  const brokenBy = (row: Float64Array): number[][] =>
    Array.from(encode(row).broken, ({ inputs, parents }) => [
      ...new Set([...inputs, ...parents].map(sourceOf)),
    ]);

  function from(row: Float64Array, fixed: readonly boolean[]): Follow {
    const { origin, broken } = encode(row);
    return (changed) => {
      const chosen = columns.map((_, column) => !Object.is(changed[column], row[column]));
      if (!chosen.some((isChosen, column) => isChosen && tied.has(column))) return changed;
      const start = origin.slice();
      for (const [column, isChosen] of chosen.entries())
        if (isChosen) start[column] = pointOf(column, changed[column]);
      const points = new Update(ties, { origin, broken, fixed, chosen }, start.slice()).settle();
      if (!points) return undefined;
      // A cell that has not moved keeps its own value, which may lie off the grid.
      return changed.map((cell, column) => {
        const point = points[column];
        if (Object.is(point, start[column])) return cell;
        return Number.isNaN(point) ? NaN : (scales[column]?.decode(point) ?? point);
      });
    };
  }
  return { columns, derived, brokenBy, from };
}
