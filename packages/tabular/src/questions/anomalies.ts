/** The rows that most probably hold a wrong cell. */
import { type CellValue, cellValue, Table } from "@tracta/data";
import { logAddExp, sigmoid } from "@tracta/numerics";
import { Judge, type Reading } from "../checking/cells/judge.js";
import type { Screened } from "../checking/cells/screen.js";
import {
  CHANCES,
  expectCells,
  PRECISION,
  type Suspect,
  weigh,
  without,
} from "../checking/cells/weigh.js";
import { type AnyRows, encodeRows } from "../columns/encode.js";
import { type Context, inBatches, rowNumbers } from "./context.js";
import { scoreRows } from "./score.js";
import { surpriseOf } from "./surprise.js";
import { expectedPoint } from "./typical.js";

/** A cell, beside what the rest of its row leads one to expect. */
export interface OddCell {
  readonly column: string;
  readonly value: CellValue;
  /** The most probable label, or the mean. */
  readonly expected: CellValue;
  /**
   * -log Σ min(P(v), P(value)), over all values v of the column given the rest of the row. It is 0
   * for the most probable value, and does not grow with a column's precision.
   */
  readonly surprise: number;
}

export interface Anomaly {
  /** Counts data rows from 1. */
  readonly row: number;
  /** That one of its cells is wrong. */
  readonly probability: number;
  /** `-Infinity` if it is impossible. Its cells are then those that alone could mend it. */
  readonly logLikelihood: number;
  /** The most surprising first. */
  readonly cells: readonly OddCell[];
}

interface Candidate {
  readonly row: number;
  readonly logLikelihood: number;
  readonly suspect: Suspect;
  /** By column. */
  readonly values: readonly CellValue[];
  /** The columns to explain it by, the most suspect first. */
  readonly columns: readonly number[];
  /** The log-odds that one of its cells is lost or has a wrong label, whatever the others are. */
  readonly alone: number;
  readonly isNotable: boolean;
  logOdds: number;
}

/** The screen only estimates, so this many more rows are weighed than are asked for. */
const SPARE_ROWS = 100;

/** A cell with less suspicion is not explained, and a row with no other is not weighed. */
const NOTABLE = 1.5;

/** The log-odds of at least one of two independent things. */
const either = (a: number, b: number): number =>
  logAddExp(logAddExp(a, b), Math.min(a, b) > -Infinity ? a + b : -Infinity);

const byOdds = (a: Candidate, b: Candidate): number => b.logOdds - a.logOdds || a.row - b.row;

/** The columns of a row that stand out, with its lost cells and new labels first. */
function oddColumns(
  { sheet }: Reading,
  screened: Screened,
  row: number,
  found: readonly number[],
  most: number,
): number[] {
  const suspicionOf = (column: number): number => screened.suspicions[column][row];
  const suspects = [...sheet.points.keys()]
    .filter((column) => suspicionOf(column) > -Infinity)
    .sort((a, b) => suspicionOf(b) - suspicionOf(a) || a - b)
    .filter((column, rank) => rank === 0 || suspicionOf(column) >= NOTABLE);
  return [...new Set([...found, ...suspects])].slice(
    0,
    screened.worst[row] === Infinity ? undefined : most,
  );
}

/** The rows that the screen suspects most, of chunks of any number. */
async function gatherCandidates(
  judge: Judge,
  chunks: Iterable<AnyRows> | AsyncIterable<AnyRows>,
  count: number,
  cells: number,
): Promise<Candidate[]> {
  const { context } = judge;
  const { layout } = context;
  let kept: Candidate[] = [];
  let offset: number | undefined;
  for await (const chunk of chunks) {
    const encoded = encodeRows(layout, chunk, context.warn);
    const { table } = encoded;
    const first: number = offset ?? table.rowOffset;
    offset = first + encoded.rows;
    const reading = judge.read(encoded);
    const screened = await judge.screen.run(reading.sheet);
    const alone = new Float64Array(encoded.rows).fill(-Infinity);
    const found = new Map<number, number[]>();
    for (const { row, column, logOdds } of reading.findings) {
      alone[row] = either(alone[row], logOdds);
      if (logOdds > -3) found.set(row, [...(found.get(row) ?? []), layout.indexOf(column)]);
    }
    const guesses = alone.map((own, row) =>
      logAddExp(own, screened.worst[row] + Math.log(CHANCES.any)),
    );
    const bar = kept[count - 1]?.logOdds ?? -Infinity;
    const rows = rowNumbers(encoded.rows)
      .filter((row) => guesses[row] >= bar)
      .sort((a, b) => guesses[b] - guesses[a] || a - b)
      .slice(0, count);
    const chosen = encodeRows(layout, table.take(rows), () => {}, { partial: true });
    const scores = await scoreRows({ ...context, task: context.task.part(0, 0) }, chosen);
    const added = rows.map((row, at) => ({
      row: first + row + 1,
      logLikelihood: scores[at],
      suspect: judge.suspectAt(reading, row, screened),
      values: layout.columns.map(({ name }) => (table.has(name) ? table.value(name, row) : null)),
      columns: oddColumns(reading, screened, row, found.get(row) ?? [], cells),
      alone: alone[row],
      isNotable: screened.worst[row] >= NOTABLE,
      logOdds: guesses[row],
    }));
    kept = [...kept, ...added].sort(byOdds).slice(0, count);
  }
  return kept;
}

async function explainRows(
  judge: Judge,
  candidates: readonly Candidate[],
  most: number,
): Promise<OddCell[][]> {
  const { context } = judge;
  const { layout, solver, task, unseenMass } = context;
  const cells = candidates.flatMap(({ suspect: { known }, columns }, owner) =>
    columns.slice(0, most > 0 ? undefined : 0).map((column) => {
      const rest = without(layout, known, column);
      // A value is surprising among the filled cells, however seldom its column is filled.
      const flag = layout.tellingFlagOf(column);
      if (flag !== undefined) rest.points[flag] = 1;
      return { owner, column, rest };
    }),
  );
  const rows = candidates.map(({ suspect }) => ({ cases: [suspect.known] }));
  const joints = await solver.solve(rows, PRECISION, task);
  const expected = await expectCells(context, cells);
  const explained = candidates.map((): OddCell[] => []);
  for (const [at, { owner, column: index }] of cells.entries()) {
    const { distribution, logProbability } = expected[at];
    if (!distribution) continue;
    const { suspect, values } = candidates[owner];
    const point = suspect.known.points[index];
    const label =
      distribution.kind === "category" ? (distribution.probabilities[point] ?? unseenMass) : 0;
    const logRatio = joints[owner].logProbability - logProbability;
    const emptiness = judge.emptinessOf(index);
    const surprise =
      values[index] === null
        ? Math.max(0, emptiness === undefined ? -logRatio : -Math.log(emptiness))
        : surpriseOf(distribution, point, label > 0 ? Math.log(label) : logRatio);
    const usual = expectedPoint(distribution);
    const scale = layout.scales[index];
    const column = layout.columns[index];
    explained[owner].push({
      column: column.name,
      value: values[index],
      expected: cellValue(column, scale ? scale.decode(usual) + suspect.offsets[index] : usual),
      surprise,
    });
  }
  return explained.map((own) => own.sort((a, b) => b.surprise - a.surprise).slice(0, most));
}

/** The rows that most probably hold a wrong cell, each with the cells that the rest of it explains worst. */
export async function findAnomalies(
  context: Context,
  data: AnyRows | AsyncIterable<AnyRows>,
  { top, cells }: { top: number; cells: number },
): Promise<Anomaly[]> {
  const { task } = context;
  const whole = data instanceof Table || !(Symbol.asyncIterator in Object(data));
  const chunks = whole ? [data as AnyRows] : (data as AsyncIterable<AnyRows>);
  const judge = await Judge.open(context);
  const candidates = await gatherCandidates(judge, chunks, top + SPARE_ROWS, cells);
  await inBatches(
    { ...context, task: task.part(0.1, 0.6) },
    candidates.filter(({ isNotable, logLikelihood }) => isNotable || logLikelihood === -Infinity),
    "Weighing rows",
    async (batch) => {
      const weighings = await weigh(
        context,
        judge.baseline,
        batch.map(({ suspect }) => suspect),
      );
      for (const [at, candidate] of batch.entries()) {
        const isImpossible = candidate.logLikelihood === -Infinity;
        candidate.logOdds = isImpossible
          ? Infinity
          : either(candidate.alone, weighings[at].logOdds);
      }
    },
  );

  const anomalies: Anomaly[] = [];
  const oddest = candidates.sort(byOdds).slice(0, top);
  await inBatches(
    { ...context, task: task.part(0.6, 1) },
    oddest,
    "Inferring cells",
    async (batch) => {
      const explained = await explainRows(judge, batch, cells);
      for (const [at, { row, logOdds, logLikelihood }] of batch.entries())
        anomalies.push({ row, probability: sigmoid(logOdds), logLikelihood, cells: explained[at] });
    },
  );
  return anomalies;
}
