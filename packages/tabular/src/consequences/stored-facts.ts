/** A table's facts apart from its circuit, for other models to keep. */
import { createEngine } from "@tracta/circuits";
import { createRandom, createTask, type Registry, type TaskOptions } from "@tracta/core";
import { Table } from "@tracta/data";
import { contextOf } from "../circuit-model.js";
import { conform, pointsOf } from "../columns/encode.js";
import { scalesOf } from "../columns/layout.js";
import type { ModelColumn } from "../columns/model-column.js";
import type { EncodingUse } from "../encodings/encoding.js";
import type { FieldGraph } from "../encodings/graph.js";
import { FactList } from "../facts/fact-list.js";
import type { Fact } from "../facts/finder.js";
import { sortedOf } from "../facts/statistics.js";
import { FieldCells } from "../fitting/field-cells.js";
import { openLearner } from "../fitting/learning.js";
import { Pages } from "../fitting/pages.js";
import { planModel, tableOf } from "../fitting/plan.js";
import { gatherRows, sampleRows } from "../fitting/training-rows.js";
import type { TabularModel } from "../model.js";
import { largestAt } from "../questions/distribution.js";
import type { ModelRules } from "../rules/model-rules.js";

/** Plain JSON, which `openFacts` puts to work. */
export interface StoredFacts {
  readonly columns: readonly ModelColumn[];
  readonly continuous: readonly number[];
  readonly encodings: readonly EncodingUse[];
  /** The rules of a model, which are checked when they are opened. */
  readonly rules?: readonly object[];
  /** The columns that a formula gives. */
  readonly derived: readonly number[];
  /** By field, its commonest state or its median. */
  readonly typical: readonly number[];
  /** Pairs of an output and a state that occurs only where it is implied, as "no internet" does. */
  readonly onlyImplied: readonly (readonly [number, number])[];
}

export interface StoreFactsOptions extends TaskOptions {
  /** For a table, it must offer the finders of facts, the learner `auto` and a backend. */
  readonly registry: Registry;
  readonly seed?: number;
}

interface Found {
  readonly graph: FieldGraph;
  readonly facts: readonly Fact[];
  readonly rules?: ModelRules;
  readonly rows: Table<unknown>;
}

const MOST_ROWS = 20_000;
const DRAWS = 4000;
/** A state that has less than this share of its rows where it is not implied has them by error. */
const STRAY_SHARE = 0.02;

const unheard = (): void => {};

async function findInTable(table: Table<unknown>, options: StoreFactsOptions): Promise<Found> {
  const { registry, seed = 0 } = options;
  const task = createTask(options);
  const pages = new Pages(Infinity);
  const engine = await createEngine({ registry, threads: 1 });
  try {
    const shared = { task, warn: unheard };
    const rows = await gatherRows([table], pages, { ignore: [], named: [] }, shared);
    const size = Math.min(rows.count, MOST_ROWS);
    const sample = await sampleRows(rows, size, createRandom(seed), task);
    const { learner } = await openLearner("auto", {}, registry);
    const list = new FactList();
    const { backend } = engine;
    const planning = { rows, sample, learner, backend, registry, leaves: new Map() };
    const { graph } = await planModel({ ...planning, ...shared, thorough: true }, list);
    return { graph, facts: list.facts, rows: tableOf(rows, sample) };
  } finally {
    await Promise.all([pages.close(), engine.close()]);
  }
}

async function findInModel(model: TabularModel, { seed }: StoreFactsOptions): Promise<Found> {
  const { graph, rules } = contextOf(model, {}).layout;
  const rows = await model.sample(DRAWS, { seed });
  return { graph, rules, facts: model.facts, rows: conform(rows, model.columns) };
}

function countStates(points: Float64Array, states: number): number[] {
  const counts = new Array<number>(states).fill(0);
  for (const point of points) if (point >= 0) counts[point]++;
  return counts;
}

function typicalOf(points: Float64Array, states?: number): number {
  if (states !== undefined) return largestAt(countStates(points, states));
  const sorted = sortedOf(points);
  return sorted[sorted.length >> 1] ?? 0;
}

function findOnlyImplied({ links, fields }: FieldGraph, cells: FieldCells): [number, number][] {
  return links.flatMap(({ inputs: [input], parents, outputs: [output] }) => {
    const { states } = fields[input];
    if (parents.length === 0 || states === undefined || fields[output]?.states !== states)
      return [];
    const all = countStates(cells.of(input), states);
    const free = countStates(cells.of(output), states);
    return [...all.keys()]
      .filter((state) => free[state] < STRAY_SHARE * all[state])
      .map((state): [number, number] => [output, state]);
  });
}

/**
 * The facts of a fitted model, or those that `fit` would find in a table.
 *
 * @returns Nothing if no fact limits what a cell can be.
 */
export async function storeFacts(
  source: TabularModel | Table<unknown>,
  options: StoreFactsOptions,
): Promise<StoredFacts | undefined> {
  const { graph, facts, rules, rows } = await (source instanceof Table
    ? findInTable(source, options)
    : findInModel(source, options));
  const { columns, fields, uses } = graph;
  if (uses.every(({ kind }) => kind === "empty")) return undefined;

  const scales = scalesOf(graph, rules);
  const cells = new FieldCells(graph, scales, pointsOf(columns, scales, rows, unheard)).encodeAll();
  const results = facts.flatMap(({ kind, columns: [result] }) =>
    kind === "formula" || kind === "learned" ? result : [],
  );
  return {
    columns,
    continuous: [...columns.keys()].filter((column) => fields[column].continuous),
    encodings: uses,
    rules: rules?.rules.map(({ text, statement }) => ({ text, statement })),
    derived: [...columns.keys()].filter((column) => results.includes(columns[column].name)),
    typical: fields.map(({ index, states }) => typicalOf(cells.of(index), states)),
    onlyImplied: findOnlyImplied(graph, cells),
  };
}
