import { invalidData, option, quote } from "@tracta/core";
import type { ColumnSchema, DateFormat, NumberFormat } from "../columns/column.js";
import { countEntries, type RawColumn, type RawTable } from "../raw/raw-column.js";
import type { TableOptions } from "../reading/options.js";
import { USUAL_FIRST_YEAR } from "../spelling/days.js";
import { MissingTokens } from "../spelling/missing.js";
import type { MissingCount } from "../table.js";
import type { Conventions } from "./conventions.js";
import { type DateSurvey, surveyDates } from "./date-survey.js";
import { namesBirth } from "./identifiers.js";
import { type NumberSurvey, type Reading, surveyDurations, surveyNumbers } from "./survey.js";

/** What the columns of one table or chunk share while they are typed. */
export interface TypingContext {
  readonly table: RawTable;
  readonly options: TableOptions;
  readonly conventions: Conventions;
  readonly notices: string[];
  readonly missingTokens: MissingCount[];
  /** Whether some column has `NA` where it can only mean an empty cell. */
  writesNaForEmpty(): boolean;
}

/** What the entries of one raw column could be read as. Each survey is made on first use. */
export class ColumnSurvey {
  readonly missing: MissingTokens;
  /** The tokens for an empty cell that the column's schema is to remember. */
  readonly ownTokens: string[];
  #counts?: Int32Array;
  #numbers?: NumberSurvey;
  #dates?: DateSurvey;
  #durations?: Reading<NumberFormat>;

  constructor(
    readonly raw: RawColumn,
    readonly context: TypingContext,
    readonly fitted?: ColumnSchema,
  ) {
    this.ownTokens = [
      ...new Set([
        ...(fitted?.missing ?? []),
        ...(raw.missing ?? []),
        ...(context.options.missing ?? []),
      ]),
    ];
    this.missing = new MissingTokens(this.ownTokens);
  }

  get counts(): Int32Array {
    this.#counts ??= this.raw.counts ?? countEntries(this.raw);
    return this.#counts;
  }

  get numbers(): NumberSurvey {
    this.#numbers ??= surveyNumbers(this.raw.entries, this.missing);
    return this.#numbers;
  }

  get dates(): DateSurvey {
    const fitted = this.fittedFormat<DateFormat>();
    const hasShortYears = /(?<!Y)YY(?!Y)/.test(fitted?.pattern ?? "");
    this.#dates ??= surveyDates(this.raw.entries, this.missing, {
      // A Date is a moment, and needs no zone.
      offsetMinutes: this.raw.valueType === "date" ? 0 : fitted?.offsetMinutes,
      firstYear: hasShortYears ? (fitted?.firstYear ?? USUAL_FIRST_YEAR) : undefined,
      arePast: namesBirth(this.raw.name),
    });
    return this.#dates;
  }

  get durations(): Reading<NumberFormat> {
    this.#durations ??= surveyDurations(this.raw.entries, this.missing);
    return this.#durations;
  }

  /** Names an entry and the place where it first stands, to begin a message. */
  cite(entry: number): string {
    const { name, entries, codes } = this.raw;
    const place = (this.raw.locate ?? this.context.table.locate)(codes.indexOf(entry));
    return `Column ${quote(name)} has ${quote(entries.text(entry))} in ${place}`;
  }

  fittedFormat<Format>(): Format | undefined {
    return this.fitted && "format" in this.fitted ? (this.fitted.format as Format) : undefined;
  }

  refuseFailures({ failures }: Reading<unknown>, expected: string, setting?: string): void {
    if (failures.length === 0) return;
    const respell = setting ? `, or name the file's spelling with ${option(setting)}` : "";
    throw invalidData(
      `${this.cite(failures[0])}, which is not ${expected}. Correct it, ${setting ? "" : "or "}mark it as empty with ${option("missing")}${respell}.`,
    );
  }
}
