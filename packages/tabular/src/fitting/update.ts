/** Teaches a fitted model more rows, without the earlier ones. */
import { type Circuit, type Engine, LeafFamily } from "@tracta/circuits";
import { option, quote, type Registry, TractaError } from "@tracta/core";
import { formatCell, type Table } from "@tracta/data";
import { type AnyRows, conform, pointsOf } from "../columns/encode.js";
import { scalesOf } from "../columns/layout.js";
import type { MeasuredColumn, ModelColumn } from "../columns/model-column.js";
import { Scale } from "../columns/scale.js";
import { checkNames } from "../columns/strangers.js";
import type { Field } from "../encodings/field.js";
import { FieldGraph } from "../encodings/graph.js";
import { straysAmong } from "../facts/statistics.js";
import type { Context } from "../questions/context.js";
import type { ModelRules } from "../rules/model-rules.js";
import type { Contents } from "../saving/contents.js";
import { openRules } from "../saving/open-layout.js";
import type { Warn } from "../warnings.js";
import { FieldCells } from "./field-cells.js";
import { Tally } from "./tally.js";
import { widenCircuit } from "./wider-circuit.js";

/** A few new values this many times the range beyond it are wild, and widen nothing. */
const WILD_SPANS = 10;

function extendNumbers(column: MeasuredColumn, values: Float64Array, warn: Warn): MeasuredColumn {
  const { name, range, bulk } = column;
  const scale = new Scale(column, true);
  const stray = column.grid && values.find((value) => !Number.isNaN(value) && !scale.holds(value));
  if (stray !== undefined) {
    const [below, above] = [scale.to(stray), scale.from(stray)].map((point) =>
      formatCell(column, scale.decode(point)),
    );
    throw new TractaError(
      "unsupported",
      `Column ${quote(name)} has the value ${column.kind === "date" ? new Date(stray).toISOString() : stray}, but the model knows none between ${below} and ${above}. Fit a new model to all the rows, or round the new ones.`,
    );
  }
  if (!range) return column;

  const [low, high] = bulk ?? range;
  const reach = WILD_SPANS * (high - low) || Infinity;
  const isFar = (value: number): boolean => value < low - reach || value > high + reach;
  const filled = values.filter((value) => !Number.isNaN(value));
  const wild = filled.filter((value) => isFar(value) && (value < range[0] || value > range[1]));
  const areWild = wild.length <= Math.max(Number(filled.length > 1), 0.03 * filled.length);
  if (wild.length > 0 && areWild) {
    const message = `${formatCell(column, wild[0])} in column ${quote(name)} is far from all other values, and left out of the update.`;
    warn({ code: "wild-value", column: name, count: wild.length, message });
  }
  const tame = areWild ? filled.filter((value) => !isFar(value)) : filled;
  const widen = ([least, most]: readonly number[], by: Float64Array): [number, number] => [
    by.reduce((a, b) => Math.min(a, b), least),
    by.reduce((a, b) => Math.max(a, b), most),
  ];
  const ordinary = tame.filter((value) => !range.includes(value));
  return { ...column, range: widen(range, tame), ...(bulk && { bulk: widen(bulk, ordinary) }) };
}

function extendColumn(column: ModelColumn, table: Table<unknown>, warn: Warn): ModelColumn {
  if (!table.has(column.name)) return column;
  const tally = new Tally(column);
  const cells = tally.add(table.column(column.name));
  const empty = (column.empty ?? 0) + table.rowCount - tally.filled;
  if (column.kind !== "category")
    return { ...extendNumbers(column, cells as Float64Array, warn), empty };
  const labels = tally.labels.filter(
    (_, code) => code < column.labels.length || tally.counts[code] > 0,
  );
  return { ...column, labels, empty };
}

/** The model's encodings once they have seen the new rows. Rows that contradict a fact are refused. */
async function extendGraph(
  { continuous, encodings, facts, summary }: Contents,
  columns: readonly ModelColumn[],
  { table, rules, keep }: { table: Table<unknown>; rules?: ModelRules; keep: number },
  { registry, warn }: { registry: Registry; warn: Warn },
): Promise<{ graph: FieldGraph; cells: FieldCells }> {
  const before = new FieldGraph(columns, continuous, registry);
  const graph = new FieldGraph(columns, continuous, registry);
  const scales = scalesOf(graph, rules);
  const cells = new FieldCells(graph, scales, pointsOf(columns, scales, table, warn));
  for (const use of encodings) {
    const { coder } = await before.add(use);
    const settings =
      coder.learn?.(
        use.inputs.map((input) => cells.of(input)),
        keep,
      ) ?? use.settings;
    const exceptions = cells.encode(await graph.add({ ...use, settings }));
    const names = [...use.inputs, ...use.parents].map(
      (field) => columns[graph.fields[field].source].name,
    );
    const fact = facts.find(
      (own) => own.columns[0] === names[0] && names.every((name) => own.columns.includes(name)),
    );
    const usual = ((fact?.exceptions ?? 0) * table.rowCount) / (summary.rows || 1);
    if (exceptions <= Math.max(straysAmong(table.rowCount), 2 + 3 * usual) || coder.learn) continue;
    throw new TractaError(
      "unsupported",
      `${exceptions} of the new rows break a fact of the model: ${fact?.text ?? `that of ${quote(names[0])}.`} Correct them, or fit a new model to all the rows.`,
    );
  }
  return { graph, cells };
}

/** The name of a leaf family of the circuit that EM cannot train. */
export async function gradientFamily(
  { blocks }: Circuit,
  { registry }: Engine,
): Promise<string | undefined> {
  for (const name of new Set(
    blocks.flatMap((block) => (block.kind === "input" ? block.family : [])),
  )) {
    if ((await registry.get(LeafFamily, name)).trainedByGradient) return name;
  }
  return undefined;
}

export async function updateContents(
  contents: Contents,
  engine: Engine,
  data: AnyRows,
  settings: { priorRows?: number; epochs?: number; dropViolations?: boolean },
  { layout, solver, task, warn }: Context,
): Promise<Contents> {
  const { summary } = contents;
  const { registry } = engine;
  const fixed = await gradientFamily(contents.circuit, engine);
  if (fixed !== undefined) {
    throw new TractaError(
      "unsupported",
      `An update is a step of EM, which does not apply to a ${quote(fixed)} model. Fit a new one to all the rows.`,
    );
  }
  const { priorRows = summary.rows, epochs = 5, dropViolations = false } = settings;
  checkNames(data, layout.columns, [...layout.columns, ...layout.leftOut]);
  const read = conform(data, contents.columns);
  const table = layout.rules?.screen(read, "Data row", dropViolations, warn) ?? read;
  if (table.rowCount === 0) {
    throw new TractaError("invalid-data", "There are no rows to learn from. Give at least one.");
  }
  if (priorRows === 0) {
    throw new TractaError(
      "invalid-option",
      `This model was not fitted to rows. Say how many it stands for, with ${option("priorRows")}.`,
    );
  }

  const columns = contents.columns.map((column) => extendColumn(column, table, warn));
  const rules = await openRules(contents, columns);
  const keep = priorRows / (summary.rows || priorRows);
  const { graph, cells } = await extendGraph(
    contents,
    columns,
    { table, rules, keep },
    { registry, warn },
  );
  function alike({ index, states }: Field, known: number): number[][] | undefined {
    if (!rules?.inCircuit && !solver.compiled.deterministic) return undefined;
    return rules?.standIns(index, known) ?? new Array(states).fill([...new Array(known).keys()]);
  }
  const wider = await widenCircuit(contents.circuit, { graph, cells, priorRows, registry, alike });

  // The present parameters are smoothed already, and each update would blur them further.
  const options = { ...task.asOptions(), priorRows, epochs, smoothing: 0 };
  const { circuit } = await engine.train(wider, cells.evidence(wider.variables), options);
  const { validationLogLikelihood: _stale, targetQuality: _alsoStale, ...rest } = summary;
  return {
    ...contents,
    census: undefined,
    columns,
    encodings: graph.uses,
    circuit,
    summary: { ...rest, rows: summary.rows + table.rowCount },
  };
}
