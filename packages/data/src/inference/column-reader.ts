import { invalidData, limitExceeded, option, quote } from "@tracta/core";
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
import { originals } from "../raw/raw-column.js";
import { type Intervals, intervalsOf } from "../spelling/intervals.js";
import { MissingTokens } from "../spelling/missing.js";
import { withDecimalMark } from "../spelling/numbers.js";
import { type Labelling, labelAsKnown, labelFreely, tallyLabels } from "./categories.js";
import { ColumnSurvey } from "./column-survey.js";
import { readDates } from "./date-reading.js";
import { readNumbers } from "./number-reading.js";
import { codesBesideNa, isNaACode } from "./placeholders.js";
import type { Reading } from "./survey.js";

/** Turns one raw column into a column of a given kind. */
export class ColumnReader extends ColumnSurvey {
  /** The tokens that are empty among this column's labels. */
  labelTokens(): MissingTokens {
    const { missing, fitted, raw, context } = this;
    if (!missing.builtIn || this.ownTokens.includes("NA")) return missing;
    const own = codesBesideNa(raw.entries, (text) => missing.amongLabels(text));
    const codes = fitted?.kind === "category" ? fitted.labels : own;
    if (!own || !codes || codes.includes("NA")) return missing;
    if (!isNaACode(codes, context.writesNaForEmpty)) return missing;
    context.notices.push(
      `Column ${quote(raw.name)} reads "NA" as a label like its other two-letter codes; ${option("missing", ["NA"])} marks it as empty.`,
    );
    return new MissingTokens(this.ownTokens, "NA");
  }

  as(kind: ColumnKind): Column {
    if (kind === "text") return this.asText();
    if (kind === "date") return this.asDates();
    if (kind !== "category") return this.asNumbers(kind, readNumbers(this));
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
      throw limitExceeded(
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
    format = this.fittedFormat<NumberFormat>(),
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
      throw invalidData(
        `${this.cite(fraction)}, which is not a whole number. Round it, or fit with ${option("types", { [this.raw.name]: "real" })}.`,
      );
    }
    const fitted = this.fittedFormat<NumberFormat>();
    if (fitted && values.every(Number.isNaN)) {
      return this.#withValues(
        kind,
        values,
        withDecimalMark(fitted, this.context.conventions.decimal.agreed),
      );
    }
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
    const { values, format } = readDates(this);
    return this.#withValues("date", values, format.pattern ? format : this.fittedFormat());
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
    const schema = { name, kind, missing: [...this.ownTokens, ...labels] };
    const reader = new ColumnReader(this.raw, { ...this.context, missingTokens: [] }, schema);
    const { values } = reader.as(kind) as NumberColumn;
    const codeOfEntry = new Int32Array(entries.count).fill(-1);
    for (const [row, entry] of codes.entries()) {
      const code = codeOf(values[row]);
      codeOfEntry[entry] = code >= 0 ? code : labels.indexOf(entries.text(entry).trim());
    }
    return { labels, codeOfEntry };
  }

  #base(
    usual: ValueType,
    natural?: ValueType,
  ): Pick<ColumnSchema, "name" | "valueType" | "missing"> {
    const valueType = this.raw.valueType ?? natural ?? this.fitted?.valueType ?? usual;
    return {
      name: this.raw.name,
      ...(valueType !== usual && { valueType }),
      ...(this.ownTokens.length > 0 && { missing: this.ownTokens }),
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
