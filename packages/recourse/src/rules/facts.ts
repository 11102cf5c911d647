/** A table's facts, as they bear on rows of features. */
import { createRegistry, type Registry } from "@tracta/core";
import type { Follow, StoredFacts } from "@tracta/tabular";
import type { RecourseSummary } from "../advice/types.js";
import type { Feature } from "../space/features.js";

export interface Facts {
  /** The features that a formula gives. */
  readonly derived: readonly number[];
  /** @param fixed - By feature, whether it must stay. */
  from(row: Float64Array, fixed: readonly boolean[]): Follow;
}

const placesIn = (labels: readonly string[], others: readonly string[]): number[] => {
  const places = new Map(others.map((label, place) => [label, place]));
  return labels.map((label) => places.get(label) ?? others.length);
};

/** @param target - Facts that read it get its wanted label, which a plan is to bring about. */
export async function bindFacts(
  stored: StoredFacts,
  features: readonly Feature[],
  target: RecourseSummary["target"],
  registry: Registry,
): Promise<Facts> {
  const { Encoding, openFacts, tabularModels } = await import("@tracta/tabular");
  const hasEncodings = registry.names(Encoding).length > 0;
  const keeper = await openFacts(
    stored,
    hasEncodings ? registry : createRegistry([tabularModels()]),
  );
  const wires = keeper.columns.map((column) => {
    const at = features.findIndex(({ schema }) => schema.name === column.name);
    const schema = features[at]?.schema;
    if (column.kind !== "category") return { at, constant: NaN };
    if (schema?.kind !== "category") {
      const code = column.name === target?.name ? column.labels.indexOf(target.want) : -1;
      return { at, constant: code < 0 ? NaN : code };
    }
    const there = placesIn(schema.labels, column.labels);
    return { at, constant: NaN, there, back: placesIn(column.labels, schema.labels) };
  });

  function translate(row: Float64Array): Float64Array {
    const cells = new Float64Array(wires.length);
    for (let column = 0; column < cells.length; column++) {
      const { at, constant, there } = wires[column];
      const cell = at < 0 ? constant : row[at];
      cells[column] = there && !Number.isNaN(cell) ? (there[cell] ?? Infinity) : cell;
    }
    return cells;
  }

  function from(row: Float64Array, fixed: readonly boolean[]): Follow {
    const follow = keeper.from(
      translate(row),
      wires.map(({ at }) => fixed[at] ?? false),
    );
    return (candidate) => {
      const asked = translate(candidate);
      const followed = follow(asked);
      if (!followed || followed === asked) return followed && candidate;
      const outcome = candidate.slice();
      for (const [column, { at, back }] of wires.entries()) {
        const cell = followed[column];
        if (at >= 0 && !Object.is(cell, asked[column])) outcome[at] = back?.[cell] ?? cell;
      }
      return outcome;
    };
  }
  return { derived: keeper.derived.map((column) => wires[column].at), from };
}
