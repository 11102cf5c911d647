/** Keeps the findings of all chunks in bounded memory, and decides whether the table passes. */
import { quote } from "@tracta/core";
import type { Table } from "@tracta/data";
import { sigmoid } from "@tracta/numerics";
import { counted } from "../facts/wording.js";
import type { Replacement } from "./cell-texts.js";
import type { DriftReport } from "./drift/drift.js";
import { isBeyondChance, percent } from "./drift/shares.js";
import { confidenceOf, type Finding, logit, mergeFindings } from "./finding.js";
import type { CheckResult, WrongCell } from "./result.js";

const EXCERPTS = 200;
const SURE_SPELLING = logit(0.99);
/** About the share of cells that the judges take to be wrong before they have seen any. */
const PRIOR_ERRORS = 5e-4;

export interface GateSettings {
  readonly falseAlarmRate: number;
  readonly cellTolerance: number;
  readonly allowedErrors: number;
  readonly maxCells: number;
  readonly repairThreshold: number;
}

interface Kept {
  readonly cell: WrongCell;
  readonly logOdds: number;
  readonly texts?: readonly string[];
}

const surestFirst = (a: Kept, b: Kept): number => b.logOdds - a.logOdds || a.cell.row - b.cell.row;

export class Gate {
  rows = 0;
  readonly #settings: GateSettings;
  /** By column, in the order of the data. */
  readonly #counts = new Map<string, number>();
  #kept: Kept[] = [];
  #malformed = 0;
  #repairs = 0;

  constructor(settings: GateSettings) {
    this.#settings = settings;
  }

  /** @returns The confident repairs. */
  add(
    chunk: Table<unknown>,
    found: readonly Finding[],
    unlisted: ReadonlyMap<string, number> = new Map(),
  ): Replacement[] {
    const { maxCells, repairThreshold } = this.#settings;
    for (const { name } of chunk.columns)
      this.#counts.set(name, (this.#counts.get(name) ?? 0) + (unlisted.get(name) ?? 0));
    const repairs: Replacement[] = [];
    const findings = mergeFindings(found).sort((a, b) => b.logOdds - a.logOdds || a.row - b.row);
    for (const [rank, finding] of findings.entries()) {
      const { row, column, kind, reason, logOdds, repair } = finding;
      const value = chunk.text(column, row);
      const suggestion =
        repair && repair.certainty >= 0.5 && repair.text !== value.trim() ? repair.text : null;
      const confident = suggestion !== null && confidenceOf(finding) >= repairThreshold;
      if (confident) repairs.push({ row, column, text: suggestion });
      this.#counts.set(column, (this.#counts.get(column) ?? 0) + 1);
      if (kind === "unreadable" || (kind === "misspelt" && logOdds >= SURE_SPELLING))
        this.#malformed++;
      const probability = sigmoid(logOdds);
      this.#kept.push({
        cell: {
          row: this.rows + row + 1,
          column,
          value,
          kind,
          reason,
          probability,
          suggestion,
          confident,
        },
        logOdds,
        texts: rank < EXCERPTS ? chunk.columns.map(({ name }) => chunk.text(name, row)) : undefined,
      });
    }
    if (this.#kept.length > 2 * Math.max(maxCells, EXCERPTS)) this.#prune();
    this.rows += chunk.rowCount;
    this.#repairs += repairs.length;
    return repairs;
  }

  close(drift: DriftReport, repeatedRows: number): CheckResult {
    this.#prune();
    const kept = this.#kept.slice(0, this.#settings.maxCells);
    const names = new Set([...this.#counts.keys(), ...drift.columns.keys()]);
    const columns = Array.from(names, (name) => ({
      name,
      drifted: drift.columns.has(name),
      ...drift.columns.get(name),
      wrongCells: this.#counts.get(name) ?? 0,
    }));
    const failures = [
      ...(this.rows === 0 ? ["The data has no rows."] : []),
      ...columns.flatMap(({ name, reason }) => (reason ? `Column ${quote(name)}: ${reason}` : [])),
      ...drift.dependencies.flatMap(({ reason }) => reason ?? []),
      ...(drift.repeats ? [drift.repeats] : []),
      ...this.#cellFailures(drift),
    ];
    const excerpts = new Map(
      kept.slice(0, EXCERPTS).map(({ cell, texts = [] }) => [cell.row, texts]),
    );
    return {
      passed: failures.length === 0,
      failures,
      rows: this.rows,
      cells: kept.map(({ cell }) => cell),
      wrongCells: columns.reduce((total, { wrongCells }) => total + wrongCells, 0),
      repairs: this.#repairs,
      columns,
      dependencies: drift.dependencies,
      repeatedRows,
      excerpts: Array.from(excerpts, ([row, texts]) => ({ row, texts })),
    };
  }

  #prune(): void {
    this.#kept = this.#kept
      .sort(surestFirst)
      .slice(0, Math.max(this.#settings.maxCells, EXCERPTS))
      .map((kept, rank) => (rank < EXCERPTS ? kept : { ...kept, texts: undefined }));
  }

  #cellFailures(drift: DriftReport): string[] {
    const { falseAlarmRate, cellTolerance, allowedErrors } = this.#settings;
    const { rows } = this;
    // By Markov's inequality, sound cells reach these odds in no more tables than the rate allows.
    const sure = Math.log((rows * this.#counts.size * PRIOR_ERRORS) / falseAlarmRate);
    const gross = this.#kept.filter(
      ({ cell, logOdds }) =>
        logOdds >= Math.max(sure, logit(0.999)) && !["unreadable", "misspelt"].includes(cell.kind),
    );
    const certain = this.#malformed + gross.length;
    const failures =
      certain > allowedErrors
        ? [`${counted(certain, "cell")} ${certain > 1 ? "are" : "is"} almost certainly wrong.`]
        : [];
    for (const [name, count] of this.#counts) {
      const found = { share: count / rows, rows };
      const isTooMany =
        found.share > cellTolerance &&
        isBeyondChance(
          { share: cellTolerance, rows: Infinity },
          found,
          falseAlarmRate / this.#counts.size,
        );
      if (isTooMany && !drift.columns.has(name))
        failures.push(
          `Column ${quote(name)}: ${counted(count, "cell")}, or ${percent(found.share)}, ${count > 1 ? "are" : "is"} probably wrong.`,
        );
    }
    return failures;
  }
}
