/** Everything of a model but its circuit: the columns, the facts, their encodings and the variables. */
import type { Evidence, Learner, Variable } from "@tracta/circuits";
import { type Registry, type Task, TractaError } from "@tracta/core";
import { type Column, Table } from "@tracta/data";
import { pointsOf } from "../columns/encode.js";
import { scalesOf } from "../columns/layout.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import { FieldGraph, openGraph } from "../encodings/graph.js";
import { findFacts } from "../facts/draft.js";
import { FactList } from "../facts/fact-list.js";
import type { Draft } from "../facts/finder.js";
import type { FitRules } from "../rules/fitting.js";
import type { ModelRules } from "../rules/model-rules.js";
import type { Warn } from "../warnings.js";
import { type Described, describeColumns } from "./columns.js";
import { FieldCells } from "./field-cells.js";
import type { Page } from "./pages.js";
import { pilotErrors } from "./pilot.js";
import type { TrainingRows } from "./training-rows.js";
import { chooseVariables } from "./variables.js";

/** Facts are sought in a sample of at most this many rows, and this many cells. */
const MOST_DRAFT_ROWS = 300_000;
const MOST_DRAFT_CELLS = 5e6;

export interface Planning {
  readonly rows: TrainingRows;
  /** In random order. */
  readonly sample: Page;
  readonly learner: Learner;
  readonly leaves: ReadonlyMap<string, string>;
  readonly rules?: FitRules;
  /** Whether the search for facts may fit a quick circuit of its own, on this backend. */
  readonly thorough: boolean;
  readonly backend: string;
  readonly registry: Registry;
  readonly task: Task;
  readonly warn: Warn;
}

export interface Plan extends Described {
  readonly graph: FieldGraph;
  readonly variables: readonly Variable[];
  readonly rules?: ModelRules;
  /** The sample, as the learner gets it. */
  readonly evidence: Evidence;
  /** Any other rows, in the same way. */
  encode(table: Table<unknown>): Evidence;
}

export function tableOf(
  { tallies }: TrainingRows,
  page: Page,
  rows = page[0].length,
): Table<unknown> {
  const columns = tallies.map(({ schema, labels }, at) => {
    const cells = page[at].subarray(0, rows);
    return (
      schema.kind === "category"
        ? { ...schema, labels, codes: cells }
        : { ...schema, values: cells }
    ) as Column;
  });
  return new Table(columns);
}

/** A table of flags alone is what circuits are best at, and its rows then go straight to the kernels. */
const areAllFlags = ({ columns }: Described): boolean =>
  columns.every(
    (column) => column.kind === "category" && column.labels.length <= 2 && !column.empty,
  );

/** Lets the encodings that list what they have seen see all rows, and not only those of the draft. */
async function learnFromAll(
  graph: FieldGraph,
  { continuous }: Described,
  { rows, registry, task }: Planning,
  cellsOf: (graph: FieldGraph, table: Table<unknown>) => FieldCells,
): Promise<FieldGraph> {
  let current = graph;
  for (
    let page = 0;
    page < rows.pages.count && graph.links.some(({ coder }) => coder.learn);
    page++
  ) {
    const cells = cellsOf(current, tableOf(rows, await rows.pages.load(page))).encodeAll();
    const uses = current.links.map(({ coder, inputs }, at) => {
      // The first page replaces the draft's counts, whose rows all come again.
      const settings = coder.learn?.(
        inputs.map((input) => cells.of(input)),
        page === 0 ? 1e-3 : 1,
      );
      return settings === undefined ? current.uses[at] : { ...current.uses[at], settings };
    });
    current = await openGraph(graph.columns, continuous, uses, registry);
    await task.pause();
  }
  return current;
}

export async function planModel(planning: Planning, facts: FactList): Promise<Plan> {
  const { rows, sample, learner, leaves, registry, task, warn } = planning;
  const described = await describeColumns(
    rows,
    sample,
    { leaves, registry, facts, continuous: learner.continuous },
    task,
  );
  const { columns, continuous, unbinned, leftOut } = described;
  const rules = planning.rules?.open(columns, leftOut, learner.obeysRules ?? false);
  if ([...(rules?.scales.keys() ?? [])].some((column) => unbinned.has(column))) {
    throw new TractaError(
      "unsupported",
      "A number that a rule names needs histogram leaves. Leave the leaf to the learner.",
    );
  }

  let graph = new FieldGraph(columns, continuous, registry);
  const scales = scalesOf(graph, rules);
  const cellsOf = (own: FieldGraph, table: Table<unknown>): FieldCells =>
    new FieldCells(own, scales, pointsOf(columns, scales, table, warn));
  if (!facts.isClosed && !areAllFlags(described)) {
    const size = Math.min(
      sample[0].length,
      MOST_DRAFT_ROWS,
      Math.max(1000, Math.floor(MOST_DRAFT_CELLS / columns.length)),
    );
    const reserved = new Set([...columns.keys()].filter((at) => leaves.has(columns[at].name)));
    const relations = rules?.relations ?? [];
    const cells = cellsOf(graph, tableOf(rows, sample, size));
    const { backend } = planning;
    const tryCircuit: Draft["tryCircuit"] = async (numbers, held, end) => {
      const plain = { facts: new FactList([]), extremesOf: () => [] };
      const variables = await chooseVariables(graph, cells, described, plain, task);
      return pilotErrors(
        { graph, cells, variables, learner, registry, backend, task: task.part(1, 1) },
        numbers,
        held,
        end,
      );
    };
    const search = {
      facts,
      reserved,
      relations,
      tryCircuit: planning.thorough ? tryCircuit : undefined,
    };
    await findFacts(graph, cells, search, registry, task);
    if (size < rows.count) graph = await learnFromAll(graph, described, planning, cellsOf);
  }

  const cells = cellsOf(graph, tableOf(rows, sample)).encodeAll();
  const extremesOf = (at: number): number[] =>
    (columns[at] as MeasuredColumn).range?.map((end) => (scales[at] as Scale).encode(end)) ?? [];
  const variables = await chooseVariables(graph, cells, described, { facts, extremesOf }, task);
  const encode = (table: Table<unknown>): Evidence =>
    cellsOf(graph, table).encodeAll().evidence(variables);
  return { ...described, graph, variables, rules, evidence: cells.evidence(variables), encode };
}
