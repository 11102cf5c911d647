import { option, quote, TractaError } from "@tracta/core";
import type { DateFormat, NumberFormat } from "../columns/column.js";
import type { RawColumn, RawTable } from "../raw/raw-column.js";
import type { TableOptions } from "../reading/options.js";
import { orderOf } from "../spelling/date-patterns.js";
import type { DateOrder } from "../spelling/days.js";
import type { DecimalMark } from "../spelling/numbers.js";
import type { DateSurvey } from "./date-survey.js";
import type { NumberSurvey, Reading, Survey } from "./survey.js";

/** One question about a file's spelling, and what its columns have shown so far. */
class Question<Answer extends string> {
  readonly #shown = new Set<Answer>();
  /** A column keeps its answer from chunk to chunk, or its rows would not be comparable. */
  readonly #settled = new Map<string, Answer>();

  constructor(readonly given: Answer | undefined) {}

  /** The answer for the whole file, if it has been given or shown. */
  get agreed(): Answer | undefined {
    return this.given ?? (this.#shown.size === 1 ? [...this.#shown][0] : undefined);
  }

  observe(survey: Survey<Answer, unknown>): void {
    const [answer, rival] = survey.best;
    if (!rival && survey.reading(answer).failures.length === 0) this.#shown.add(answer);
  }

  /** The option, the column itself, the other columns and `assume` are asked in turn. */
  answer(name: string, survey: Survey<Answer, unknown>, assume: () => Answer): Answer {
    const known = this.given ?? this.#settled.get(name);
    if (known) return known;
    const { agreed } = this;
    if (survey.indifferent) return agreed ?? survey.best[0];
    const answer = survey.best.length === 1 ? survey.best[0] : (agreed ?? assume());
    this.#settled.set(name, answer);
    return answer;
  }
}

/** The first entry that two readings disagree on. */
function example(column: RawColumn, a: Reading<unknown>, b: Reading<unknown>): string {
  const entry = a.values.findIndex((value, at) => !Object.is(value, b.values[at]));
  return quote(column.entries.text(Math.max(entry, 0)));
}

/** Whether 950 stands beside 1.200. Whoever drops the decimals of the one would write 1.2. */
function dropsZerosUnevenly({ entries }: RawColumn): boolean {
  const texts = Array.from({ length: Math.min(entries.count, 1000) }, (_, entry) =>
    entries.text(entry),
  );
  const numbers = texts.filter((text) => /\d/.test(text));
  if (!numbers.every((text) => /^-?[\d.]+$/.test(text))) return false;
  return (
    numbers.some((text) => /^-?[1-9]\d*$/.test(text)) &&
    numbers.some((text) => /\.\d\d0$/.test(text))
  );
}

/**
 * The decimal mark of a column such as 1,234 or 1.234, if its currency, its training file or its
 * file's separator leaves no real doubt.
 *
 * @param point - The column as read with a decimal point.
 */
function assumeMark(
  column: RawColumn,
  { format }: Reading<NumberFormat>,
  delimiter: string | undefined,
  fitted: NumberFormat | undefined,
): DecimalMark | undefined {
  const written = format.group === "," ? "," : ".";
  if (fitted?.group === written) return written === "," ? "." : ",";
  if (fitted && fitted.decimals !== 0 && (fitted.decimal ?? ".") === written) return written;
  if (/[$£¥₹]|USD|GBP/.test(format.prefix ?? "") && !format.prefix?.startsWith("R$")) return ".";
  // 194.900 € is a house, and 1.949 € a litre of fuel.
  if (/\p{Sc}|^\s?(?:[A-Z]{3}|kr|zł|Kč)/u.test((format.prefix ?? "") + (format.suffix ?? "")))
    return undefined;
  if (written === ",") return delimiter === "," ? "." : undefined;
  // Semicolons are how spreadsheets make room for decimal commas.
  return delimiter === ";" || (!fitted && dropsZerosUnevenly(column)) ? undefined : ".";
}

/** Settles a file's decimal mark and its order of day and month, or says that it cannot. */
export class Conventions {
  readonly decimal: Question<DecimalMark>;
  readonly dateOrder: Question<DateOrder>;

  constructor({ decimal, dateOrder }: TableOptions) {
    this.decimal = new Question<DecimalMark>(decimal && (decimal === "point" ? "." : ","));
    this.dateOrder = new Question(dateOrder);
  }

  /** @param fitted - How the column was spelt when the model was fitted. */
  readNumbers(
    column: RawColumn,
    survey: NumberSurvey,
    { dialect }: RawTable,
    notices: string[],
    fitted?: NumberFormat,
  ): Reading<NumberFormat> {
    if (column.valueType === "number") return survey.reading(".");
    const mark = this.decimal.answer(column.name, survey, () => {
      const assumed = assumeMark(column, survey.reading("."), dialect?.delimiter, fitted);
      if (assumed) return assumed;
      const cell = example(column, survey.reading("."), survey.reading(","));
      throw new TractaError(
        "ambiguous-data",
        `In column ${quote(column.name)}, ${cell} could have a decimal mark or a thousands separator. Name the decimal mark with ${option("decimal", "point")} or ${option("decimal", "comma")}.`,
      );
    });
    const reading = survey.reading(mark);
    const { group, prefix } = reading.format;
    const doubtful = survey.best.length > 1 && !survey.indifferent && !this.decimal.given;
    if (doubtful && group && !prefix && reading.failures.length === 0) {
      notices.push(
        `Column ${quote(column.name)} reads ${quote(group)} as a thousands separator; ${option("decimal", group === "," ? "comma" : "point")} makes it the decimal mark.`,
      );
    }
    return reading;
  }

  readDates(
    column: RawColumn,
    survey: DateSurvey,
    notices: string[],
    fitted?: DateFormat,
  ): Reading<DateFormat> {
    const order = this.dateOrder.answer(column.name, survey, () => {
      const dayFirst = survey.reading("dmy");
      // No country writes the month first between points.
      if (/^DD?\./.test(dayFirst.format.pattern ?? "")) return "dmy";
      const cell = example(column, dayFirst, survey.reading("mdy"));
      const assumed = orderOf(fitted?.pattern);
      if (!assumed) {
        throw new TractaError(
          "ambiguous-data",
          `In column ${quote(column.name)}, ${cell} could have the day or the month first. Say which with ${option("dateOrder", "dmy")} or ${option("dateOrder", "mdy")}.`,
        );
      }
      notices.push(
        `In column ${quote(column.name)}, ${cell} is read with the ${assumed === "dmy" ? "day" : "month"} first, as when the model was fitted; ${option("dateOrder")} overrules that.`,
      );
      return assumed;
    });
    return survey.reading(order);
  }
}
