import { type CellValue, type Column, cellValue, createColumn, Table } from "@tracta/data";
import { appendColumns } from "../columns/append.js";
import { DAY } from "../columns/calendar.js";
import type { EncodedRows } from "../columns/cells.js";
import { type AnyRows, caseReader, encodeRows } from "../columns/encode.js";
import type { ModelColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import type { Case } from "../encodings/case.js";
import type { Answer } from "../inference/solver.js";
import { type Context, impossibleRow, inBatches, rowNumbers } from "./context.js";
import { byLabel, largestAt } from "./distribution.js";
import { type Reason, shapleyValues } from "./explain.js";
import { nearestPossible } from "./typical.js";

/** A target that formulas read is known only at the sampled points, and so needs more of them. */
const PARTICLES = { parent: 48, other: 20 };
const SHOWN_REASONS = 3;

/** What the other cells of a row say about one column. */
export interface Prediction<Value = CellValue> {
  /** The most probable label, or the mean. */
  readonly predicted: Value;
  /** For a category. */
  readonly probabilities?: Readonly<Record<string, number>>;
  /** For a number or a date, the ends of the central interval. */
  readonly low?: Value;
  readonly high?: Value;
  /** If it had to be sampled, about how far that may have moved the mean or the top probability. */
  readonly error?: number;
  /** With `explain`, every filled cell, from the one that moved it most. */
  readonly reasons?: readonly Reason[];
}

/** A mean lies between the column's values, so it is written more finely than they are. */
function meanSchema(target: ModelColumn): ModelColumn {
  if (target.kind === "category" || target.kind === "date") return target;
  const known = target.grid?.decimals;
  const decimals = known !== undefined && known < 12 ? known + 3 : undefined;
  return { ...target, kind: "real", format: { ...target.format, decimals, padded: false } };
}

const knownNames = new WeakMap<readonly string[], string[]>();

/** They are the same for every chunk of a file, and may be very many. */
function probabilityNames(labels: readonly string[]): string[] {
  const names = knownNames.get(labels) ?? labels.map((label) => `p_${label}`);
  knownNames.set(labels, names);
  return names;
}

/** The row as evidence for one of its columns: without that cell, but with its being filled. */
function askFor({ layout }: Context, known: Case, index: number): Case {
  known.points[index] = NaN;
  const flag = layout.tellingFlagOf(index);
  if (flag !== undefined) known.points[flag] = 1;
  return known;
}

/** Visits the answer for a column in each of some rows. Its own cells are not used. */
export async function forEachPrediction(
  context: Context,
  encoded: EncodedRows,
  index: number,
  rows: readonly number[],
  visit: (row: number, answer: Answer, known: Case) => void | Promise<void>,
): Promise<void> {
  const { layout, solver, task } = context;
  const { name } = layout.columns[index];
  const others = encoded.table.columns.filter((column) => column.name !== name);
  const caseAt = caseReader(layout, {
    ...encoded,
    table: new Table(others, { rowCount: encoded.rows }),
  });
  const isParent = layout.links.some(
    ({ coder, parents }) => coder.needsParents && parents.includes(index),
  );
  const particles = isParent ? PARTICLES.parent : PARTICLES.other;
  await inBatches(context, rows, "Predicting", async (batch) => {
    const cases = batch.map((row) => askFor(context, caseAt(row), index));
    const questions = cases.map((known) => ({ cases: [known], wanted: [index] }));
    const answers = await solver.solve(questions, { particles }, task);
    for (const [at, row] of batch.entries()) {
      const pending = visit(row, answers[at], cases[at]);
      if (pending) await pending;
    }
  });
}

/** The cells that moved a prediction, the strongest first. */
async function reasonsFor(
  context: Context,
  known: Case,
  index: number,
  best: number,
  cellIn: (column: string) => CellValue,
): Promise<Reason[]> {
  const { columns, scales } = context.layout;
  const unit = (scales[index]?.unit ?? 1) / (columns[index].kind === "date" ? DAY : 1);
  const effects = await shapleyValues(context, known, index, (of) =>
    of.kind === "category" ? of.probabilities[best] : of.mean * unit,
  );
  const reasons = Array.from(effects, ([at, effect]) => ({
    column: columns[at].name,
    value: cellIn(columns[at].name),
    effect,
  }));
  return reasons.sort((a, b) => Math.abs(b.effect) - Math.abs(a.effect));
}

function spellReasons(table: Table<unknown>, row: number, reasons: readonly Reason[]): string {
  const spell = ({ column, effect }: Reason): string =>
    `${column}=${table.text(column, row).trim()} (${effect < 0 ? "" : "+"}${Number(effect.toPrecision(3))})`;
  return reasons.slice(0, SHOWN_REASONS).map(spell).join("; ");
}

export async function predictRows(
  context: Context,
  data: AnyRows,
  index: number,
  { level, explain }: { level: number; explain: boolean },
): Promise<Table<unknown> | Prediction[]> {
  const { layout, solver, warn } = context;
  const target = layout.columns[index];
  const scale = layout.scales[index] as Scale;
  const encoded = encodeRows(layout, data, warn, { skip: index });
  const { table } = encoded;
  const labels = target.kind === "category" ? target.labels : undefined;
  const predicted = new Float64Array(encoded.rows);
  const allDetails = new Float64Array((labels?.length ?? 2) * encoded.rows);
  const details = (labels ?? ["low", "high"]).map((_, at) =>
    allDetails.subarray(at * encoded.rows, (at + 1) * encoded.rows),
  );
  const errors = new Float64Array(encoded.rows);
  const reasons: Reason[][] = [];

  function record(row: number, { mixtures: [mixture], sampled }: Answer): void {
    if (!mixture) throw impossibleRow(table.rowOffset + row);
    const { distribution } = mixture;
    if (sampled) errors[row] = mixture.error * (scale?.unit ?? 1);
    if (distribution.kind === "category") {
      predicted[row] = largestAt(distribution.probabilities);
      for (let state = 0; state < details.length; state++)
        details[state][row] = distribution.probabilities[state];
      return;
    }
    predicted[row] =
      target.kind === "date"
        ? scale.decode(nearestPossible(distribution))
        : scale.toUnits(scale.centre(distribution));
    details[0][row] = scale.decode(distribution.quantile((1 - level) / 2));
    details[1][row] = scale.decode(distribution.quantile((1 + level) / 2));
  }
  async function recordWithReasons(row: number, answer: Answer, known: Case): Promise<void> {
    record(row, answer);
    reasons[row] = await reasonsFor(context, known, index, predicted[row], (name) =>
      table.value(name, row),
    );
    context.task.report("Explaining", (row + 1) / encoded.rows);
  }
  await forEachPrediction(
    context,
    encoded,
    index,
    rowNumbers(encoded.rows),
    explain ? recordWithReasons : record,
  );

  const centre = meanSchema(target);
  if (!(data instanceof Table)) {
    return Array.from(predicted, (value, row) => {
      const own = details.map((detail) => detail[row]);
      const rest = labels
        ? { probabilities: byLabel(labels, own) }
        : { low: cellValue(target, own[0]), high: cellValue(target, own[1]) };
      return {
        predicted: cellValue(centre, value),
        ...rest,
        ...(errors[row] > 0 && { error: errors[row] }),
        ...(explain && { reasons: reasons[row] }),
      };
    });
  }
  const names = labels ? probabilityNames(labels) : [];
  const columns = details.map(
    (values, at): Column =>
      labels
        ? { name: names[at], kind: "real", values }
        : createColumn({ ...target, name: at === 0 ? "low" : "high" }, values),
  );
  const first = createColumn({ ...centre, name: "predicted" }, predicted);
  // Every chunk of a file must have the same columns, so this follows the model and not the rows.
  if (solver.samples)
    columns.push({
      name: "sampling_error",
      kind: "real",
      values: errors.map((error) => Number(error.toPrecision(2))),
    });
  if (explain)
    columns.push({
      name: "reasons",
      kind: "text",
      cells: reasons.map((own, row) => spellReasons(table, row, own)),
    });
  return appendColumns(data, [first, ...columns], warn);
}
