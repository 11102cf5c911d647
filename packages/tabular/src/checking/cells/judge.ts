/** What a model makes of the cells of a table. `check` and `anomalies` both ask it. */
import { quote } from "@tracta/core";
import type { CategoryColumn, Table } from "@tracta/data";
import type { EncodedRows } from "../../columns/cells.js";
import type { Layout } from "../../columns/layout.js";
import type { MeasuredColumn } from "../../columns/model-column.js";
import type { Case } from "../../encodings/case.js";
import type { Link } from "../../encodings/graph.js";
import type { Fact } from "../../facts/finder.js";
import type { Context } from "../../questions/context.js";
import type { Finding, Verdict } from "../finding.js";
import { type Counts, Spelling } from "../texts/spelling.js";
import { bringBack } from "./advance.js";
import { type Baseline, baselineOf } from "./baseline.js";
import { Screen, type Screened } from "./screen.js";
import { Sheet, valueIn } from "./sheet.js";
import { CHANCES, type Suspect, UNEXPLAINED_ODDS } from "./weigh.js";

/** What training has not shown counts as this part of one row. */
const UNSEEN_ROWS = 0.05;
/** The share of rows in which an error breaks a given fact. */
const FACT_ERRORS = 2e-3;
/** A factor that rests on so many rows is trusted in full. */
const TRUSTED_ROWS = 50;
const MOST_BLAMED = 4;
/** A column is not weighed if its suspicion is this far below its row's worst. */
const OUTSHONE = 5;

/** A table's cells, ready to be screened, and what can be said of them one by one. */
export interface Reading {
  readonly sheet: Sheet;
  readonly table: Table<unknown>;
  /** Of lost cells, and of labels that are new or misspelt. */
  readonly findings: Finding[];
  /** The dates and counters that have moved on, and the columns that are tied to those dates. */
  readonly advanced: ReadonlySet<number>;
  readonly tied: ReadonlySet<number>;
}

/**
 * By column, the columns for each of whose labels a formula about it has learned a factor, such as a
 * product's price. Training rows fit such factors far better than new ones do.
 */
function lookedUpBy({ graph, columns, fields }: Layout, screen: Screen): number[][] {
  const labelled = columns.map((): number[] => []);
  for (const link of graph.links.filter(({ coder }) => coder.needsParents)) {
    const keys = link.parents.filter((parent) => fields[parent].column?.kind === "category");
    const tied = graph.links.filter(({ inputs }) =>
      inputs.some((input) => link.outputs.includes(input)),
    );
    for (const column of new Set([link, ...tied].flatMap((own) => screen.columnsOf(own))))
      labelled[column].push(...keys);
  }
  return labelled;
}

export class Judge {
  readonly #spellings = new Map<number, Spelling>();
  readonly #lookedUp: readonly number[][];

  private constructor(
    readonly context: Context,
    readonly baseline: Baseline,
    readonly screen: Screen,
  ) {
    this.#lookedUp = lookedUpBy(context.layout, screen);
  }

  static async open(context: Context): Promise<Judge> {
    return new Judge(context, await baselineOf(context), await Screen.open(context));
  }

  /** About how many training rows had each of a column's labels. */
  countsOf(column: number): Counts {
    const { layout, rows } = this.context;
    const { labels, empty = 0 } = layout.columns[column] as CategoryColumn & { empty?: number };
    const shares = this.baseline.shares[column] as Float64Array;
    return new Map(labels.map((label, code) => [label, shares[code] * (rows - empty)]));
  }

  /** The share of later cells to expect with a new label: that of the labels seen once (Good, 1953). */
  noveltyOf(column: number): number {
    const { census, codes } = this.baseline;
    const shares = codes.get(column)?.values();
    const counts = shares
      ? Array.from(shares, (share) => share * this.context.rows)
      : census.columns[column].counts;
    const singles = counts.filter((count) => count > 0 && count < 1.5).length;
    return (singles + UNSEEN_ROWS) / (counts.reduce((sum, count) => sum + count) + 1);
  }

  /** The share of a column's cells that are empty by chance, unless that is unknown or depends on the row. */
  emptinessOf(column: number): number | undefined {
    const { layout, rows } = this.context;
    const { empty } = layout.columns[column];
    if (empty === undefined || layout.tellingFlagOf(column) !== undefined) return undefined;
    return (empty + UNSEEN_ROWS) / (rows + 1);
  }

  /** The fact that a row breaks, among those that a link keeps about a column. */
  factOf(link: Link, column: number, known: Case): Fact | undefined {
    const { layout, facts } = this.context;
    const nameOf = (field: number): string => layout.columns[layout.fields[field].source].name;
    const names = this.screen.columnsOf(link).map(nameOf);
    const { kind } = layout.graph.uses[layout.graph.links.indexOf(link)];
    // A lookup keeps a fact for each column that its key fixes.
    const [key, ...fixed] = kind === "lookup" ? link.inputs : [];
    const holds = (input: number): boolean =>
      link.coder.encode(
        Float64Array.from(known.points, (point, at) => (at === key || at === input ? point : NaN)),
      );
    const breaking = fixed.filter((input) => !holds(input)).map(nameOf);
    const own = facts.filter(
      (fact) =>
        fact.columns.includes(nameOf(column)) &&
        fact.columns.every((name) => names.includes(name)) &&
        !["empty", "heaps", "wild", "code", "labels"].includes(fact.kind) &&
        (breaking.length === 0 || breaking.some((name) => fact.columns.includes(name))),
    );
    return own.sort(
      (a, b) => b.columns.length - a.columns.length || a.exceptions - b.exceptions,
    )[0];
  }

  read(encoded: EncodedRows): Reading {
    const { layout } = this.context;
    const { table } = encoded;
    const sheet = Sheet.of(layout, encoded);
    const findings: Finding[] = [];
    for (const [column, { name, kind }] of layout.columns.entries()) {
      if (!table.has(name)) continue;
      const lost = this.#lostVerdict(column);
      for (let row = 0; lost && row < sheet.rows; row++)
        if (sheet.flags[column][row] === 0) findings.push({ ...lost, row, column: name });
      this.#setNewCodesAside(sheet, column);
      if (kind !== "category") continue;
      const { labels, codes } = table.column(name) as CategoryColumn;
      const verdicts = this.#labelVerdicts(column, labels);
      for (let row = 0; row < sheet.rows; row++) {
        const verdict = codes[row] < 0 ? undefined : verdicts(codes[row]);
        if (verdict) findings.push({ ...verdict, row, column: name });
      }
    }
    return { sheet, table, findings, ...bringBack(sheet, table, this.baseline) };
  }

  /** @param place - The row's place in what was screened, which may be part of the sheet. */
  suspectAt({ sheet, table }: Reading, row: number, screened: Screened, place = row): Suspect {
    const { layout } = this.context;
    const worst = screened.worst[place];
    const suspicionOf = (column: number): number => screened.suspicions[column][place];
    const links = screened.broken.get(place) ?? [];
    const inFacts = new Set(links.flatMap((link) => this.screen.columnsOf(link)));
    const columns = [...layout.columns.keys()]
      .filter(
        (at) =>
          suspicionOf(at) > -Infinity && (suspicionOf(at) >= worst - OUTSHONE || inFacts.has(at)),
      )
      .sort((a, b) => suspicionOf(b) - suspicionOf(a) || a - b)
      .slice(0, worst === Infinity ? undefined : Math.max(MOST_BLAMED, Math.min(8, inFacts.size)));
    const values = layout.columns.map(({ name }) =>
      table.has(name) ? valueIn(table, name, row) : NaN,
    );
    const offsets = layout.columns.map((_, at) => sheet.offsets[at]?.[row] ?? 0);
    const known = sheet.caseAt(row);
    const ceilings = columns.map((column) =>
      this.#ceilingOf(column, values[column] - offsets[column], known, links),
    );
    const breaksFact = links.some((link) => columns.some((at) => this.factOf(link, at, known)));
    const formulas = this.context.facts.filter(({ kind }) => kind === "formula");
    const inFormula = columns.map((at) =>
      formulas.some((fact) => fact.columns.includes(layout.columns[at].name)),
    );
    return { known, values, offsets, columns, ceilings, breaksFact, inFormula };
  }

  /** The most that a cell's odds can be without a slip to explain it. @param broken - The links whose facts its row breaks. */
  #ceilingOf(column: number, value: number, known: Case, broken: readonly Link[]): number {
    const { layout, rows } = this.context;
    const [low, high] = (layout.columns[column] as MeasuredColumn).range ?? [-Infinity, Infinity];
    const spans = Math.max(low - value, value - high) / (high - low || Math.abs(high) || 1);
    const ceilings = spans > 0 ? [UNEXPLAINED_ODDS * (1 + Math.min(spans, 100)) ** 2] : [];
    const trust = Math.min(
      1,
      ...this.#lookedUp[column].map(
        (label) =>
          (this.baseline.shares[label]?.[known.points[label]] ?? 0) * (rows / TRUSTED_ROWS),
      ),
    );
    // A fact that training rows break too is weak evidence, and one that none breaks is strong.
    for (const fact of broken.flatMap((link) => this.factOf(link, column, known) ?? [])) {
      const odds = (FACT_ERRORS * rows) / (fact.exceptions + 0.2);
      ceilings.push(
        trust < 1 && fact.kind !== "lookup"
          ? Math.min(odds, UNEXPLAINED_ODDS * trust + 0.01)
          : odds,
      );
    }
    return ceilings.length > 0 ? Math.max(...ceilings) : UNEXPLAINED_ODDS * trust + 0.01;
  }

  /** Where new codes keep coming, one of the usual size says nothing. Any other is weighed, as it may be a slip. */
  #setNewCodesAside({ points }: Sheet, column: number): void {
    const codes = this.baseline.codes.get(column);
    if (!codes || this.noveltyOf(column) < CHANCES.any) return;
    const known = [...codes.keys()];
    const low = known.reduce((a, b) => Math.min(a, b));
    const high = known.reduce((a, b) => Math.max(a, b));
    for (const [row, point] of points[column].entries())
      if (!codes.has(point) && Math.abs(point - (low + high) / 2) < high - low)
        points[column][row] = NaN;
  }

  #lostVerdict(column: number): Verdict | undefined {
    const emptiness = this.emptinessOf(column);
    if (emptiness === undefined) return undefined;
    const { name, empty } = this.context.layout.columns[column];
    const reason = `${quote(name)} is empty, which it ${empty ? "seldom" : "never"} is in other rows.`;
    return { kind: "empty", logOdds: Math.log(CHANCES.lost / emptiness), reason };
  }

  /** @param labels - The model's, and then any new ones. */
  #labelVerdicts(column: number, labels: readonly string[]): (code: number) => Verdict | undefined {
    const { layout, rows } = this.context;
    const known = (this.baseline.shares[column] as Float64Array).length;
    const spelling = this.#spellings.get(column) ?? new Spelling(this.countsOf(column));
    this.#spellings.set(column, spelling);
    const newOdds = 1 / (this.noveltyOf(column) / CHANCES.any + 1 / UNEXPLAINED_ODDS);
    const verdicts: (Verdict | null)[] = new Array(labels.length);
    function verdictOf(code: number): Verdict | undefined {
      const misspelt = rows > 0 ? spelling.judge(labels[code]) : undefined;
      if (code < known) return misspelt && misspelt.logOdds > 0 ? misspelt : undefined;
      if (misspelt && misspelt.logOdds > Math.log(newOdds)) return misspelt;
      const reason = `${quote(labels[code])} is not among the labels of ${quote(layout.columns[column].name)}.`;
      return { kind: "new-label", logOdds: Math.log(newOdds), reason };
    }
    return (code) => {
      if (verdicts[code] === undefined) verdicts[code] = verdictOf(code) ?? null;
      return verdicts[code] ?? undefined;
    };
  }
}
