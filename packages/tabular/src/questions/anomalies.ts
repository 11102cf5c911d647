import type { Distribution } from "@tracta/circuits";
import { type CellValue, cellValue, Table } from "@tracta/data";
import { logSumExp } from "@tracta/numerics";
import { type AnyRows, caseReader, encodeRows } from "../columns/encode.js";
import type { Case } from "../encodings/case.js";
import { type Context, inBatches } from "./context.js";
import { scoreRows } from "./score.js";
import { cutPoints, expectedPoint } from "./typical.js";

const PRECISION = { particles: 16, detail: "rough" } as const;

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
  /** `-Infinity` if it is impossible. Its cells are then those that alone could mend it. */
  readonly logLikelihood: number;
  /** The most surprising first. */
  readonly cells: readonly OddCell[];
}

interface Suspect {
  readonly row: number;
  readonly logLikelihood: number;
  readonly known: Case;
  /** By column. */
  readonly values: readonly CellValue[];
}

async function leastLikely(
  context: Context,
  chunks: Iterable<AnyRows> | AsyncIterable<AnyRows>,
  top: number,
): Promise<Suspect[]> {
  let kept: Suspect[] = [];
  let offset: number | undefined;
  for await (const chunk of chunks) {
    const encoded = encodeRows(context.layout, chunk, context.warn);
    const first: number = offset ?? encoded.table.rowOffset;
    const scores = await scoreRows(context, encoded);
    const { table } = encoded;
    const caseAt = caseReader(context.layout, encoded, false);
    const bar = kept[top - 1]?.logLikelihood ?? Infinity;
    const added = Array.from(scores.keys())
      .filter((row) => scores[row] < bar)
      .sort((a, b) => scores[a] - scores[b])
      .slice(0, top)
      .map((row) => ({
        row: first + row + 1,
        logLikelihood: scores[row],
        known: caseAt(row),
        values: context.layout.columns.map(({ name }) =>
          table.has(name) ? table.value(name, row) : null,
        ),
      }));
    kept = [...kept, ...added].sort((a, b) => a.logLikelihood - b.logLikelihood).slice(0, top);
    offset = first + encoded.rows;
  }
  return kept;
}

/** @param logMass - Of the observed point, which may be too small for a double. */
function surpriseOf(distribution: Distribution, point: number, logMass: number): number {
  const capped = (mass: number, width: number): number =>
    Math.min(Math.log(Math.max(0, mass)), logMass + Math.log(width));
  if (distribution.kind === "category") {
    return Math.max(0, -logSumExp(distribution.probabilities.map((mass) => capped(mass, 1))));
  }
  const least = distribution.kind === "integer" ? 1 : Number.MIN_VALUE;
  const cuts = cutPoints(distribution);
  const below = [0, ...cuts.map((cut) => distribution.cdf(cut)), 1];
  const tail = Math.max(least, Math.sqrt(distribution.variance));
  const terms = new Float64Array(cuts.length + 1).map((_, at) =>
    capped(
      below[at + 1] - below[at],
      at === 0
        ? tail + Math.max(0, cuts[0] - point)
        : at === cuts.length
          ? tail + Math.max(0, point - cuts[at - 1])
          : cuts[at] - cuts[at - 1],
    ),
  );
  return Math.max(0, -logSumExp(terms));
}

/** The least likely rows, each with the cells that the rest of it explains worst. */
export async function findAnomalies(
  context: Context,
  data: AnyRows | AsyncIterable<AnyRows>,
  { top, cells: most }: { top: number; cells: number },
): Promise<Anomaly[]> {
  const { layout, solver, task, unseenMass } = context;
  const whole = data instanceof Table || !(Symbol.asyncIterator in Object(data));
  const chunks = whole ? [data as AnyRows] : (data as AsyncIterable<AnyRows>);
  const suspects = await leastLikely({ ...context, task: task.part(0, 0.5) }, chunks, top);
  const odd = new Map(suspects.map((suspect): [Suspect, OddCell[]] => [suspect, []]));
  const joints = await solver.solve(
    suspects.map(({ known }) => ({ cases: [known] })),
    PRECISION,
    task,
  );
  const cells = suspects.flatMap((suspect, at) =>
    suspect.values.flatMap((value, index) =>
      most > 0 && value !== null ? { suspect, index, joint: joints[at].logProbability } : [],
    ),
  );
  // A batch then holds the flows of few columns.
  cells.sort((a, b) => a.index - b.index);

  await inBatches(
    { ...context, task: task.part(0.5, 1) },
    cells,
    "Inferring cells",
    async (batch) => {
      const questions = batch.map(({ suspect, index }) => {
        const blanked = suspect.known.copy();
        blanked.points[index] = NaN;
        return { cases: [blanked], wanted: [index] };
      });
      const answers = await solver.solve(questions, PRECISION, task);
      for (const [at, { suspect, index, joint }] of batch.entries()) {
        const distribution = answers[at].mixtures[0]?.distribution;
        if (!distribution) continue;
        const point = suspect.known.points[index];
        const label =
          distribution.kind === "category" ? (distribution.probabilities[point] ?? unseenMass) : 0;
        const logMass = label > 0 ? Math.log(label) : joint - answers[at].logProbability;
        const expected = expectedPoint(distribution);
        const column = layout.columns[index];
        const own = odd.get(suspect) as OddCell[];
        own.push({
          column: column.name,
          value: suspect.values[index],
          expected: cellValue(column, layout.scales[index]?.decode(expected) ?? expected),
          surprise: surpriseOf(distribution, point, logMass),
        });
        own.sort((a, b) => b.surprise - a.surprise).splice(most);
      }
    },
  );
  return Array.from(odd, ([{ row, logLikelihood }, own]) => ({ row, logLikelihood, cells: own }));
}
