/**
 * Weighs the ways in which a suspect row may have come about: as it stands, with one cell replaced
 * by any other value, or by one particular slip. Each takes one exact question to the model.
 */
import type { Distribution } from "@tracta/circuits";
import { logSumExp } from "@tracta/numerics";
import type { Layout } from "../../columns/layout.js";
import type { MeasuredColumn } from "../../columns/model-column.js";
import type { Case } from "../../encodings/case.js";
import type { Context } from "../../questions/context.js";
import { type Baseline, logMarginal } from "./baseline.js";
import { isPlaceholder, slipsOf } from "./slips.js";

export const PRECISION = { particles: 6, detail: "rough" } as const;

/** The shares of a column's cells that are wrong in each way, before any row has been seen. */
export const CHANCES = { any: 3e-4, lost: 1e-3, placeholder: 3e-5, swap: 3e-5 } as const;

/**
 * A row that the model finds very unlikely may also be a true rarity, and only a slip that explains
 * it can tell the two apart. Without one, the odds of an error stop here.
 */
export const UNEXPLAINED_ODDS = 4;
/** With one, they stop this many times higher, as no model is right to more digits. */
const EXPLAINED = 500;
/** A value that the rest of its row makes this probable is the only one that keeps the row's formula. */
const IMPLIED = 0.99;
/** An impossible row counts as this many nats below its likeliest mending. */
const IMPOSSIBLE = 60;

export interface Suspect {
  readonly known: Case;
  /** By column, in its own units or as a label's code. */
  readonly values: readonly number[];
  /** By column, what was taken off its date. */
  readonly offsets: readonly number[];
  /** The columns that may be to blame. */
  readonly columns: readonly number[];
  /** For each of those, the most that its odds can be without a slip to explain it. */
  readonly ceilings: readonly number[];
  /** If so, the ceilings say how likely it is to be right. The model's own figure is only a convention. */
  readonly breaksFact: boolean;
  /** For each of the columns. A value far outside its range escapes the model's formulas, and so breaks none. */
  readonly inFormula: readonly boolean[];
}

/** A particular account of what a cell should be. */
export interface Account {
  readonly value: number;
  readonly cause?: string;
  /** The column that it was swapped with, and what that should be. */
  readonly partner?: number;
  readonly partnerValue?: number;
  readonly logChance: number;
  readonly meant: Case;
}

export interface Blame {
  readonly column: number;
  /** That this cell is wrong. */
  readonly logOdds: number;
  /** Given that it is wrong, the probabilities of a placeholder and of any value at all. */
  readonly placeholder: number;
  readonly any: number;
  /** The likeliest account, and its probability given the same. */
  readonly account?: Account;
  readonly share: number;
}

export interface Weighing {
  /** That some cell of the row is wrong. `Infinity` if the row is impossible. */
  readonly logOdds: number;
  /** The most blamed first. Cells that could not mend an impossible row are left out. */
  readonly blames: readonly Blame[];
}

/** The same row with nothing known of one column, or with its empty cell filled. */
export function without(layout: Layout, known: Case, column: number): Case {
  const blanked = known.copy();
  const flag = layout.tellingFlagOf(column);
  if (flag !== undefined) blanked.points[flag] = known.isPoint(column) ? NaN : 1;
  blanked.points[column] = NaN;
  return blanked;
}

/** What one cell's value would be in another column, if it could stand there. */
function valueAs(layout: Layout, from: number, to: number, value: number): number | undefined {
  const source = layout.columns[from];
  const target = layout.columns[to];
  if (source.kind === "category" || target.kind === "category") {
    if (source.kind !== "category" || target.kind !== "category") return undefined;
    const code = target.labels.indexOf(source.labels[value]);
    return code < 0 ? undefined : code;
  }
  const [low, high] = target.range ?? [-Infinity, Infinity];
  const fits = target.kind === "date" || (value >= low && value <= high);
  return (source.kind === "date") === (target.kind === "date") && fits ? value : undefined;
}

function accountsOf({ layout, rows }: Context, suspect: Suspect, column: number): Account[] {
  const { known, values, offsets } = suspect;
  if (!known.isPoint(column)) return [];
  const put = (row: Case, at: number, value: number): boolean => {
    const scale = layout.scales[at];
    row.points[at] = scale ? scale.encode(value - offsets[at]) : value;
    return !scale?.grid || scale.holds(value - offsets[at]);
  };
  const accounts: Account[] = [];
  const scale = layout.scales[column];
  if (scale) {
    // No training row was off the grid, yet the model scores such a value as its neighbour.
    const offGrid = scale.grid && !scale.holds(values[column] - offsets[column]) ? rows + 1 : 1;
    const schema = layout.columns[column] as MeasuredColumn;
    for (const { value, chance, cause } of slipsOf(schema, values[column], offsets[column])) {
      const meant = known.copy();
      if (put(meant, column, value))
        accounts.push({ value, cause, logChance: Math.log(chance * offGrid), meant });
    }
  }
  for (const partner of new Set([column - 1, column + 1, ...suspect.columns.slice(0, 4)])) {
    if (partner === column || !layout.columns[partner] || !known.isPoint(partner)) continue;
    const value = valueAs(layout, partner, column, values[partner]);
    const other = valueAs(layout, column, partner, values[column]);
    if (value === undefined || other === undefined || value === values[column]) continue;
    const meant = known.copy();
    if (!put(meant, column, value) || !put(meant, partner, other)) continue;
    // Where the partner is a suspect too, the same swap would count twice.
    if (suspect.columns.slice(0, suspect.columns.indexOf(column)).includes(partner)) continue;
    accounts.push({
      value,
      partner,
      partnerValue: other,
      logChance: Math.log(CHANCES.swap),
      meant,
    });
  }
  return accounts;
}

/** The log-chances that a cell reads as it does, if it was replaced by any value or by a placeholder. */
function logReplacements(
  layout: Layout,
  baseline: Baseline,
  { known, values }: Suspect,
  column: number,
): [any: number, placeholder: number] {
  if (!known.isPoint(column)) return [Math.log(CHANCES.lost), -Infinity];
  const schema = layout.columns[column];
  const any = Math.log(CHANCES.any) + logMarginal(baseline, column, known.points[column]);
  if (schema.kind === "category" || !isPlaceholder(schema, values[column])) return [any, -Infinity];
  const [low, high] = schema.bulk ?? schema.range ?? [-Infinity, Infinity];
  const isInside = values[column] >= low && values[column] <= high;
  return [
    any,
    Math.log(isInside ? CHANCES.placeholder / 100 : CHANCES.placeholder) -
      (layout.scales[column]?.logWidth ?? 0),
  ];
}

export async function weigh(
  context: Context,
  baseline: Baseline,
  suspects: readonly Suspect[],
): Promise<Weighing[]> {
  const { layout, solver, task } = context;
  const accounts = suspects.map((suspect) =>
    suspect.columns.map((column) => accountsOf(context, suspect, column)),
  );
  const cases = suspects.flatMap(({ known, columns }, at) => [
    known,
    ...columns.flatMap((column, place) => [
      without(layout, known, column),
      ...accounts[at][place].map(({ meant }) => meant),
    ]),
  ]);
  const answers = await solver.solve(
    cases.map((known) => ({ cases: [known] })),
    PRECISION,
    task,
  );
  let answered = 0;
  const next = (): number => answers[answered++].logProbability;

  return suspects.map((suspect, at) => {
    const asItStands = next();
    const ways = suspect.columns.map((column, place) => {
      const rest = next();
      const [any, placeholder] = logReplacements(layout, baseline, suspect, column).map(
        (log) => log + rest,
      );
      const logs = accounts[at][place].map(({ logChance }) => logChance + next());
      const wrong = logSumExp([any, placeholder, ...logs]);
      // A small number that stands for an empty cell in some tables is a true value in others.
      const isTrueAtTimes = Math.abs(suspect.values[column]) < 999;
      const rare =
        logSumExp([any, isTrueAtTimes ? placeholder : -Infinity, wrong - Math.log(EXPLAINED)]) -
        Math.log(suspect.ceilings[place]);
      const best = logs.indexOf(Math.max(...logs));
      const isImplied =
        logs[best] - accounts[at][place][best]?.logChance - rest > Math.log(IMPLIED);
      return {
        column,
        contradicts: suspect.inFormula[place] && isImplied,
        any,
        placeholder,
        wrong,
        rare,
        account: accounts[at][place][best],
        told: logs[best] ?? -Infinity,
      };
    });
    const possible = ways.filter(({ wrong }) => wrong > -Infinity);
    const wrong = logSumExp(possible.map((way) => way.wrong));
    const isImpossible = asItStands === -Infinity;
    if (possible.length === 0) return { logOdds: isImpossible ? Infinity : -Infinity, blames: [] };
    const right = isImpossible
      ? wrong - IMPOSSIBLE
      : logSumExp([
          suspect.breaksFact || ways.some(({ contradicts }) => contradicts)
            ? -Infinity
            : asItStands,
          ...possible.map(({ rare }) => rare),
        ]);
    const blames = possible.map((way) => ({
      column: way.column,
      logOdds:
        way.wrong -
        logSumExp([
          right,
          ...possible.filter((other) => other !== way).map((other) => other.wrong),
        ]),
      placeholder: Math.exp(way.placeholder - way.wrong),
      any: Math.exp(way.any - way.wrong),
      account: way.account,
      share: Math.exp(way.told - way.wrong),
    }));
    return {
      logOdds: isImpossible ? Infinity : wrong - right,
      blames: blames.sort((a, b) => b.logOdds - a.logOdds),
    };
  });
}

/** The distributions of some cells given the rest of their rows, where those are possible. */
export async function expectCells(
  { solver, task }: Context,
  cells: readonly { readonly rest: Case; readonly column: number }[],
): Promise<{ distribution?: Distribution; logProbability: number }[]> {
  // A batch then holds the flows of few columns.
  const order = [...cells.keys()].sort((a, b) => cells[a].column - cells[b].column);
  const expected: { distribution?: Distribution; logProbability: number }[] = [];
  for (let start = 0; start < order.length; start += 256) {
    const batch = order.slice(start, start + 256);
    const questions = batch.map((at) => ({ cases: [cells[at].rest], wanted: [cells[at].column] }));
    const answers = await solver.solve(questions, { ...PRECISION, particles: 12 }, task);
    for (const [place, { mixtures, logProbability }] of answers.entries())
      expected[batch[place]] = { distribution: mixtures[0]?.distribution, logProbability };
  }
  return expected;
}
