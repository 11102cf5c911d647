import { option, quote, TractaError } from "@tracta/core";
import { formatCell } from "../columns/cells.js";
import type {
  Column,
  ColumnKind,
  ColumnSchema,
  DateFormat,
  NumberColumn,
  NumberFormat,
  ValueType,
} from "../columns/column.js";
import { LIMITS } from "../limits.js";
import { HIDDEN_LABEL, hideDetails } from "../privacy/hidden-labels.js";
import { lookUpCodes, lookUpValues } from "../raw/look-up.js";
import { countEntries, originals, type RawColumn, type RawTable } from "../raw/raw-column.js";
import type { TableOptions } from "../reading/options.js";
import { SERIAL, timeOfSerial } from "../spelling/date-patterns.js";
import { USUAL_FIRST_YEAR } from "../spelling/days.js";
import { type Intervals, intervalsOf } from "../spelling/intervals.js";
import { MissingTokens } from "../spelling/missing.js";
import { unitOf } from "../spelling/numbers.js";
import type { MissingCount } from "../table.js";
import { type Labelling, labelAsKnown, labelFreely, tallyLabels } from "./categories.js";
import type { Conventions } from "./conventions.js";
import { type DateSurvey, surveyDates } from "./date-survey.js";
import { namesBirth } from "./identifiers.js";
import { codesBesideNa, findNone, findPlaceholder, isNaACode } from "./placeholders.js";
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

/** Turns one raw column into a column of a given kind. */
export class ColumnReader {
  readonly missing: MissingTokens;
  readonly #ownTokens: string[];
  #counts?: Int32Array;
  #numbers?: NumberSurvey;
  #dates?: DateSurvey;
  #durations?: Reading<NumberFormat>;

  constructor(
    readonly raw: RawColumn,
    readonly context: TypingContext,
    readonly fitted?: ColumnSchema,
  ) {
    this.#ownTokens = [
      ...new Set([
        ...(fitted?.missing ?? []),
        ...(raw.missing ?? []),
        ...(context.options.missing ?? []),
      ]),
    ];
    this.missing = new MissingTokens(this.#ownTokens);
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
    const fitted = this.#fittedFormat<DateFormat>();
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

  readNumbers(): Reading<NumberFormat> {
    const { conventions, table, notices } = this.context;
    const fitted = this.#fittedFormat<NumberFormat>();
    const areNumbers = this.numbers.reading(this.numbers.best[0]).failures.length === 0;
    const mayBeDurations = fitted?.duration || (!this.fitted && !areNumbers);
    if (mayBeDurations && this.durations.failures.length === 0) return this.durations;
    if (fitted?.duration && !areNumbers)
      this.#refuseFailures(this.durations, "a length of time like the others");
    const reading = conventions.readNumbers(this.raw, this.numbers, table, notices, fitted);
    this.#refuseFailures(reading, "a number like the others", "decimal");
    if (fitted) this.#refuseOtherUnit(reading, fitted);
    if (!fitted?.decimals) this.#settleNone(reading);
    return this.fitted || !this.missing.builtIn ? reading : this.#withoutPlaceholders(reading);
  }

  /** The tokens that are empty among this column's labels. */
  labelTokens(): MissingTokens {
    const { missing, fitted, raw, context } = this;
    if (!missing.builtIn || this.#ownTokens.includes("NA")) return missing;
    const own = codesBesideNa(raw.entries, (text) => missing.amongLabels(text));
    const codes = fitted?.kind === "category" ? fitted.labels : own;
    if (!own || !codes || codes.includes("NA")) return missing;
    if (!isNaACode(codes, context.writesNaForEmpty)) return missing;
    context.notices.push(
      `Column ${quote(raw.name)} reads "NA" as a label like its other two-letter codes; ${option("missing", ["NA"])} marks it as empty.`,
    );
    return new MissingTokens(this.#ownTokens, "NA");
  }

  as(kind: ColumnKind): Column {
    if (kind === "text") return this.asText();
    if (kind === "date") return this.asDates();
    if (kind !== "category") return this.asNumbers(kind, this.readNumbers());
    const { options, notices } = this.context;
    const missing = this.labelTokens();
    if (this.fitted?.kind === "category") {
      const known = this.fitted.labels;
      const intervals = intervalsOf(known);
      if (intervals) return this.asCategory(this.#labelByInterval(known, intervals));
      const labelling = labelAsKnown(this.raw, known, missing, options.labelCase, notices);
      return this.asCategory(
        labelling.labels === known ? labelling : this.withoutDetails(labelling, known.length),
      );
    }
    const tally = tallyLabels(this.raw, this.counts, missing, LIMITS.labels);
    if (tally.size > LIMITS.labels) {
      throw new TractaError(
        "limit-exceeded",
        `Column ${quote(this.raw.name)} has more than ${LIMITS.labels} labels. Group them, or leave the column out.`,
      );
    }
    return this.asCategory(labelFreely(this.raw, tally, options.labelCase, notices));
  }

  withoutDetails(labelling: Labelling, settled = 0): Labelling {
    const hidden = hideDetails(labelling, settled);
    if (!hidden) return labelling;
    this.context.notices.push(
      `Column ${quote(this.raw.name)} has a few people's details, which models know only as ${quote(HIDDEN_LABEL)}.`,
    );
    return hidden;
  }

  asCategory(
    { labels, codeOfEntry }: Labelling,
    valueType?: ValueType,
    format = this.#fittedFormat<NumberFormat>(),
  ): Column {
    const { codes: entries } = this.raw;
    this.#countMissing(codeOfEntry, 0);
    const codes = lookUpCodes(entries, codeOfEntry, labels.length);
    const column: Column = {
      ...this.#base("string", valueType),
      kind: "category",
      labels,
      ...(format && { format }),
      codes,
    };
    // Most categories are spelt just like their labels, and need no second copy.
    const asLabelled = codeOfEntry.every(
      (code, entry) => this.raw.entries.text(entry) === formatCell(column, code),
    );
    return asLabelled ? column : this.#withText(column);
  }

  asNumbers(kind: "integer" | "real", { values, format }: Reading<NumberFormat>): Column {
    const fraction = kind === "integer" ? values.findIndex((value) => Math.abs(value % 1) > 0) : -1;
    if (fraction >= 0) {
      throw new TractaError(
        "invalid-data",
        `${this.cite(fraction)}, which is not a whole number. Round it, or fit with ${option("types", { [this.raw.name]: "real" })}.`,
      );
    }
    const fitted = this.#fittedFormat<NumberFormat>();
    if (fitted && values.every(Number.isNaN)) return this.#withValues(kind, values, fitted);
    if (fitted?.duration && !format.duration) return this.#withValues(kind, values, fitted);
    // A few rows may show fewer decimals than the column has.
    const coarser = fitted && (format.decimals ?? Infinity) < (fitted.decimals ?? Infinity);
    const spelling =
      coarser && kind === "real"
        ? { ...format, decimals: fitted.decimals, padded: fitted.padded }
        : format;
    return this.#withValues(kind, values, spelling);
  }

  asDates(): Column {
    const { conventions, notices } = this.context;
    const fitted = this.#fittedFormat<DateFormat>();
    const days = this.#asDayNumbers();
    if (days) return this.#withValues("date", days.map(timeOfSerial), { pattern: SERIAL });
    const reading = conventions.readDates(this.raw, this.dates, notices, fitted);
    this.#refuseFailures(reading, "a date like the others", "dateOrder");
    const { values, format } = reading;
    if (format.firstYear !== undefined && !fitted) this.#noticeCentury(values);
    return this.#withValues("date", values, format.pattern ? format : fitted);
  }

  asText(valueType?: ValueType): Column {
    const { entries, codes } = this.raw;
    const { missing } = this;
    const at = (row: number): string | null => {
      const text = entries.text(codes[row] ?? 0);
      return missing.amongLabels(text.trim()) ? null : text;
    };
    const column: Column = {
      ...this.#base("string", valueType),
      kind: "text",
      cells: { length: codes.length, at },
    };
    originals.set(column, this.raw);
    return column;
  }

  /** Cells may be the labels themselves, or values, which are read as any such column is. */
  #labelByInterval(labels: readonly string[], { kind, codeOf }: Intervals): Labelling {
    const { name, entries, codes } = this.raw;
    const schema = { name, kind, missing: [...this.#ownTokens, ...labels] };
    const reader = new ColumnReader(this.raw, { ...this.context, missingTokens: [] }, schema);
    const { values } = reader.as(kind) as NumberColumn;
    const codeOfEntry = new Int32Array(entries.count).fill(-1);
    for (const [row, entry] of codes.entries()) {
      const code = codeOf(values[row]);
      codeOfEntry[entry] = code >= 0 ? code : labels.indexOf(entries.text(entry).trim());
    }
    return { labels, codeOfEntry };
  }

  #fittedFormat<Format>(): Format | undefined {
    return this.fitted && "format" in this.fitted ? (this.fitted.format as Format) : undefined;
  }

  #base(
    usual: ValueType,
    natural?: ValueType,
  ): Pick<ColumnSchema, "name" | "valueType" | "missing"> {
    const valueType = this.raw.valueType ?? natural ?? this.fitted?.valueType ?? usual;
    return {
      name: this.raw.name,
      ...(valueType !== usual && { valueType }),
      ...(this.#ownTokens.length > 0 && { missing: this.#ownTokens }),
    };
  }

  #withValues(
    kind: ColumnKind,
    valueOfEntry: Float64Array,
    format?: NumberFormat | DateFormat,
  ): Column {
    this.#countMissing(valueOfEntry, -Infinity);
    const values = lookUpValues(this.raw.codes, valueOfEntry);
    const base = this.#base(kind === "date" ? "date" : "number");
    return this.#withText({ ...base, kind, format: format ?? {}, values } as Column);
  }

  #withText(column: Column): Column {
    if (this.context.options.keepText !== false) originals.set(column, this.raw);
    return column;
  }

  /** The cells, if all are a spreadsheet's numbers for days from 1927 to 2173. */
  #asDayNumbers(): Float64Array | undefined {
    const { values, failures } = this.numbers.reading(this.numbers.best[0]);
    const fit = failures.length === 0 && values.every((value) => !(value < 1e4 || value >= 1e5));
    return fit && !values.every(Number.isNaN) ? values : undefined;
  }

  #noticeCentury(times: Float64Array): void {
    const years = times
      .filter((time) => !Number.isNaN(time))
      .map((time) => new Date(time).getUTCFullYear());
    const first = years.reduce((a, b) => Math.min(a, b));
    const last = years.reduce((a, b) => Math.max(a, b));
    if (first >= USUAL_FIRST_YEAR && last < USUAL_FIRST_YEAR + 100) return;
    this.context.notices.push(
      `Column ${quote(this.raw.name)} reads its two-digit years as ${first} to ${last}. If that is wrong, write them with four digits.`,
    );
  }

  #withoutPlaceholders(reading: Reading<NumberFormat>): Reading<NumberFormat> {
    const { values } = reading;
    const rowsWith = (wanted: number): number =>
      values.reduce((sum, value, entry) => sum + (value === wanted ? this.counts[entry] : 0), 0);
    const placeholder = findPlaceholder(this.raw.name, reading, rowsWith);
    if (placeholder === undefined) return reading;
    const rows = rowsWith(placeholder);
    this.#ownTokens.push(String(placeholder));
    this.context.notices.push(
      `Column ${quote(this.raw.name)} has the placeholder ${placeholder} in ${rows} ${rows === 1 ? "row" : "rows"}, which is read as empty; ${option("missing", [""])} keeps it.`,
    );
    const emptied = values.map((value) => (value === placeholder ? NaN : value));
    return this.#withoutPlaceholders({ ...reading, values: emptied });
  }

  #settleNone({ values }: Reading<NumberFormat>): void {
    const { entries } = this.raw;
    const none = findNone(entries, values, (token) => this.#ownTokens.includes(token));
    if (!none) return;
    const token = entries.text(none.entry).trim();
    if (none.ambiguous) {
      throw new TractaError(
        "ambiguous-data",
        `${this.cite(none.entry)}, which could mean 0 or an empty cell. Write 0 for it, or mark it as empty with ${option("missing", [token])}.`,
      );
    }
    // A later file may lack the 0 that tells the two apart.
    this.#ownTokens.push(token);
  }

  #refuseOtherUnit({ values, format }: Reading<NumberFormat>, fitted: NumberFormat): void {
    const unit = unitOf(format);
    const known = unitOf(fitted);
    const entry = values.findIndex((value) => Math.abs(value) > 0);
    if (unit === known || entry < 0 || this.raw.valueType === "number") return;
    // A bare 12 may stand for 12 kg or 12%, but a bare 0.12 could be 12% as well as 0.12%.
    const areShares = known === "%" && values.every((value) => !(Math.abs(value) >= 1));
    if (!(unit && known) && unit !== "%" && !areShares) return;
    throw new TractaError(
      "ambiguous-data",
      `${this.cite(entry)}, but the model learned it ${known ? `in ${quote(known)}` : "as bare numbers"}. Write the column as in the training file, or fit the model again.`,
    );
  }

  #refuseFailures({ failures }: Reading<unknown>, expected: string, setting?: string): void {
    if (failures.length === 0) return;
    const respell = setting ? `, or name the file's spelling with ${option(setting)}` : "";
    throw new TractaError(
      "invalid-data",
      `${this.cite(failures[0])}, which is not ${expected}. Correct it, ${setting ? "" : "or "}mark it as empty with ${option("missing")}${respell}.`,
    );
  }

  /** Counts the entries whose number is NaN or below `least`. */
  #countMissing(numberOfEntry: Int32Array | Float64Array, least: number): void {
    const { name, entries } = this.raw;
    const tally = new Map<string, number>();
    for (let entry = 1; entry < entries.count; entry++) {
      if (numberOfEntry[entry] >= least) continue;
      const token = entries.text(entry).trim();
      if (token && this.counts[entry] > 0)
        tally.set(token, (tally.get(token) ?? 0) + this.counts[entry]);
    }
    for (const [token, count] of tally)
      this.context.missingTokens.push({ column: name, token, count });
  }
}
