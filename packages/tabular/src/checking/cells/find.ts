/** The wrong cells of one chunk, as a model sees them. */
import type { Table } from "@tracta/data";
import type { Case } from "../../encodings/case.js";
import { inBatches, rowNumbers } from "../../questions/context.js";
import { modeOf } from "../../questions/typical.js";
import { textAt } from "../cell-texts.js";
import { type Finding, logit } from "../finding.js";
import { countEdits } from "../texts/spelling.js";
import type { Judge, Reading } from "./judge.js";
import { type Guess, Reasons } from "./reasons.js";
import type { Screened } from "./screen.js";
import { type Blame, expectCells, PRECISION, type Suspect, weigh, without } from "./weigh.js";

/** Even odds need about this much suspicion. */
const EVEN_ODDS = 7;
/** The most wrong cells that are sought in one row. */
const ROUNDS = 3;
/** Where this share of a column's cells is suspect, the fault is the column's and not theirs. */
const WIDESPREAD = 0.3;
const LEAST_ROWS = 30;

export interface Found {
  readonly findings: readonly Finding[];
  /** The columns that are wrong as a whole, with how many of their cells do not fit. */
  readonly misfits: ReadonlyMap<string, number>;
}

interface OpenCell {
  readonly column: number;
  readonly known: Case;
  readonly offset: number;
}

/** A sampled distribution overstates its peaks, so each peak's probability is asked for again. */
async function guessCells({ context }: Judge, cells: readonly OpenCell[]): Promise<Guess[]> {
  const { layout, solver, task } = context;
  const rests = cells.map(({ known, column }) => ({
    column,
    rest: without(layout, known, column),
  }));
  const expected = await expectCells(context, rests);
  const peaks = expected.flatMap(({ distribution }, at) => {
    if (!distribution || distribution.kind === "real") return [];
    const point = modeOf(distribution);
    const mass =
      distribution.kind === "category"
        ? distribution.probabilities[point]
        : distribution.density(point);
    const { column, rest } = rests[at];
    const filled = rest.copy();
    const flag = layout.tellingFlagOf(column);
    filled.points[column] = point;
    if (flag !== undefined) filled.points[flag] = 1;
    return mass >= 0.2 && point !== cells[at].known.points[column]
      ? { at, point, cases: [filled] }
      : [];
  });
  const answers = await solver.solve(peaks, PRECISION, task);
  const guesses: Guess[] = expected.map(({ distribution }) => ({ distribution }));
  for (const [place, { at, point }] of peaks.entries()) {
    const scale = layout.scales[cells[at].column];
    const value = scale ? scale.decode(point) + cells[at].offset : point;
    const probability = Math.min(
      1,
      Math.exp(answers[place].logProbability - expected[at].logProbability),
    );
    guesses[at] = { ...guesses[at], best: { value, probability } };
  }
  return guesses;
}

/** Screens the rows, after setting aside any column that most of them disagree with. */
async function screenWithoutMisfits(
  judge: Judge,
  { sheet, tied }: Reading,
  misfits: Map<string, number>,
): Promise<Screened> {
  const { columns, scales } = sheet.layout;
  const countIn = (cells: Float64Array, test: (cell: number) => boolean): number =>
    cells.reduce((count, cell) => count + Number(test(cell)), 0);
  const strays = (column: number): number => {
    const schema = columns[column];
    const [low, high] =
      (schema.kind !== "category" &&
        schema.range?.map((end) => scales[column]?.encode(end) ?? end)) ||
      [];
    return countIn(sheet.points[column], (point) => point < low || point > high);
  };
  for (;;) {
    const screened = await judge.screen.run(sheet);
    if (sheet.rows < LEAST_ROWS) return screened;
    const counts = screened.suspicions.map((own) =>
      countIn(own, (suspicion) => suspicion >= EVEN_ODDS && suspicion < Infinity),
    );
    const widespread = [...counts.keys()].filter((at) => counts[at] > WIDESPREAD * sheet.rows);
    if (widespread.length === 0) return screened;
    // A broken fact casts suspicion on all its columns, of which one may have left its range.
    const outside = widespread.filter((at) => strays(at) > 0.1 * sheet.rows);
    const worst = widespread.reduce((a, b) => (counts[b] > counts[a] ? b : a));
    for (const column of outside.length > 0 ? outside : [worst]) {
      if (!tied.has(column)) misfits.set(columns[column].name, counts[column]);
      sheet.points[column].fill(NaN);
      sheet.flags[column].fill(NaN);
    }
  }
}

/** Weighs suspect rows, and sets the cells that it blames aside. @returns The rows that had one. */
async function blameCells(
  judge: Judge,
  reading: Reading,
  rows: readonly number[],
  screened: Screened,
  least: number,
  findings: Finding[],
): Promise<number[]> {
  const { context, baseline } = judge;
  const { sheet } = reading;
  const reasons = new Reasons(judge, reading);
  const bar = EVEN_ODDS + Math.min(0, least);
  const places = [...rows.keys()].filter((place) => screened.worst[place] >= bar);
  const blamed: number[] = [];
  await inBatches(
    { ...context, task: context.task.part(0, 0) },
    places,
    "Weighing cells",
    async (batch) => {
      const suspects = batch.map((place) => judge.suspectAt(reading, rows[place], screened, place));
      const weighings = await weigh(context, baseline, suspects);
      const wrong = [...batch.keys()].filter((at) => weighings[at].logOdds >= least);
      const blames = wrong.map((at) => weighings[at].blames[0] ?? unmendable(suspects[at]));
      const guesses = await guessCells(
        judge,
        wrong.map((at, place) => {
          const { column } = blames[place];
          return { column, known: suspects[at].known, offset: suspects[at].offsets[column] };
        }),
      );
      for (const [place, at] of wrong.entries()) {
        const row = rows[batch[at]];
        const { column, account } = blames[place];
        const links = screened.broken.get(batch[at]) ?? [];
        const verdict = reasons.verdictOf(row, suspects[at], blames[place], links, guesses[place]);
        findings.push({ ...verdict, row, column: sheet.layout.columns[column].name });
        sheet.setAside(column, row);
        blamed.push(row);
        if (verdict.kind !== "misplaced" || account?.partner === undefined) continue;
        const repair = reasons.repairOf(
          account.partner,
          account.partnerValue as number,
          verdict.repair?.certainty ?? 0,
        );
        findings.push({
          ...verdict,
          repair,
          row,
          column: sheet.layout.columns[account.partner].name,
        });
        sheet.setAside(account.partner, row);
      }
    },
  );
  return blamed;
}

/** No one cell could make the row possible, so its suspects share the blame. */
const unmendable = ({ columns }: Suspect): Blame => ({
  column: columns[0],
  logOdds: -Math.log(Math.max(1, columns.length - 1)),
  placeholder: 0,
  any: 1,
  share: 0,
});

/** Gives the cells that are wrong for a reason of their own the value that their rows imply, if any. */
async function withGuesses(
  judge: Judge,
  reading: Reading,
  texts: Table<unknown>,
  findings: readonly Finding[],
): Promise<Finding[]> {
  const { sheet } = reading;
  const { layout } = sheet;
  const open = findings.filter(
    ({ column, repair }) =>
      layout.find(column) !== undefined && !(repair && repair.certainty >= 0.9),
  );
  const cells = open.map(({ row, column: name }) => {
    const column = layout.indexOf(name);
    return { column, known: sheet.caseAt(row), offset: sheet.offsets[column]?.[row] ?? 0 };
  });
  const reasons = new Reasons(judge, reading);
  const guessed = new Map<Finding, Finding>();
  for (const [at, { best }] of (await guessCells(judge, cells)).entries()) {
    const finding = open[at];
    if (!best || best.probability <= (finding.repair?.certainty ?? 0)) continue;
    const repair = reasons.repairOf(cells[at].column, best.value, best.probability);
    // A text unlike the guess may mean something that the model does not know.
    const written = textAt(texts, finding.column, finding.row);
    const isUnlike =
      written !== "" &&
      finding.kind !== "placeholder" &&
      countEdits(written, repair.text) > Math.max(1, written.length / 4);
    const unlike = finding.kind === "new-label" ? 0.4 : 0.55;
    guessed.set(finding, {
      ...finding,
      repair: { ...repair, certainty: repair.certainty * (isUnlike ? unlike : 1) },
    });
  }
  return findings.map((finding) => guessed.get(finding) ?? finding);
}

/**
 * @param texts - The rows as they are written.
 * @param known - The cells that are already known to be wrong.
 * @param threshold - The least probability of a cell, or of a row whose cells share the blame.
 */
export async function findCells(
  judge: Judge,
  reading: Reading,
  texts: Table<unknown>,
  known: readonly Finding[],
  threshold: number,
): Promise<Found> {
  const { sheet } = reading;
  const { layout } = sheet;
  const least = logit(threshold);
  const misfits = new Map<string, number>();
  const taken = new Set(known.map(({ row, column }) => `${row} ${column}`));
  const alone = reading.findings.filter(
    ({ row, column, logOdds }) => logOdds >= least && !taken.has(`${row} ${column}`),
  );
  const counts = new Map<string, number>();
  for (const { column, repair } of alone)
    if (!repair) counts.set(column, (counts.get(column) ?? 0) + 1);
  for (const [column, count] of counts)
    if (sheet.rows >= LEAST_ROWS && count > WIDESPREAD * sheet.rows) misfits.set(column, count);
  for (const { row, column } of [...known, ...alone]) {
    const index = layout.find(column);
    if (index !== undefined) sheet.setAside(index, row);
  }

  const findings: Finding[] = [];
  let rows = rowNumbers(sheet.rows);
  let screened = await screenWithoutMisfits(judge, reading, misfits);
  for (let round = 1; ; round++) {
    rows = await blameCells(judge, reading, rows, screened, least, findings);
    if (rows.length === 0 || round === ROUNDS) break;
    screened = await judge.screen.run(sheet.take(rows));
  }
  const listed = [
    ...known,
    ...alone.filter(({ column, repair }) => repair || !misfits.has(column)),
  ];
  return {
    findings: [...(await withGuesses(judge, reading, texts, listed)), ...findings],
    misfits,
  };
}
