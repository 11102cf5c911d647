import { quote, TractaError } from "@tracta/core";
import type { DateFormat, NumberFormat } from "../columns/column.js";
import type { RawColumn, RawTable } from "../raw/raw-column.js";
import type { TableOptions } from "../reading/options.js";
import { type DateOrder, orderOf } from "../spelling/dates.js";
import type { DecimalMark } from "../spelling/numbers.js";
import type { DateSurvey, NumberSurvey, Reading, Survey } from "./survey.js";

/** One question about a file's spelling, and what its columns have shown so far. */
class Question<Answer extends string> {
  readonly #shown = new Set<Answer>();
  /** A column keeps its answer from chunk to chunk, or its rows would not be comparable. */
  readonly #settled = new Map<string, Answer>();

  constructor(readonly given: Answer | undefined) {}

  observe(survey: Survey<Answer, unknown>): void {
    const [answer, rival] = survey.best;
    if (!rival && survey.reading(answer).failures.length === 0) this.#shown.add(answer);
  }

  /** The option, the column itself, the other columns and `assume` are asked in turn. */
  answer(name: string, survey: Survey<Answer, unknown>, assume: () => Answer): Answer {
    const known = this.given ?? this.#settled.get(name);
    if (known) return known;
    const agreed = this.#shown.size === 1 ? [...this.#shown][0] : undefined;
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
    { delimiter }: RawTable,
    notices: string[],
    fitted?: NumberFormat,
  ): Reading<NumberFormat> {
    if (column.valueType === "number") return survey.reading(".");
    const mark = this.decimal.answer(column.name, survey, () => {
      const point = survey.reading(".");
      const hasCommas = point.format.group === ",";
      // Semicolons are how spreadsheets make room for decimal commas.
      if (!hasCommas && delimiter !== ";" && fitted?.group !== ".") return ".";

      if (/[$£¥₹]/.test(point.format.prefix ?? "") && point.format.prefix !== "R$") return ".";
      const written = hasCommas ? "," : ".";
      if (fitted?.group === written) return hasCommas ? "." : ",";
      if (fitted && fitted.decimals !== 0 && (fitted.decimal ?? ".") === written) return written;
      if (delimiter === ",") return ".";
      const cell = example(column, point, survey.reading(","));
      throw new TractaError(
        "ambiguous-data",
        `In column ${quote(column.name)}, ${cell} could have a decimal mark or a thousands separator. Name the decimal mark with --decimal point or --decimal comma (option decimal).`,
      );
    });
    const reading = survey.reading(mark);
    const { group, prefix } = reading.format;
    const doubtful = survey.best.length > 1 && !survey.indifferent && !this.decimal.given;
    if (doubtful && group && !prefix && reading.failures.length === 0) {
      notices.push(
        `Column ${quote(column.name)} reads ${quote(group)} as a thousands separator; --decimal ${group === "," ? "comma" : "point"} makes it the decimal mark.`,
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
          `In column ${quote(column.name)}, ${cell} could have the day or the month first. Say which with --date-order dmy or --date-order mdy (option dateOrder).`,
        );
      }
      notices.push(
        `In column ${quote(column.name)}, ${cell} is read with the ${assumed === "dmy" ? "day" : "month"} first, as when the model was fitted; --date-order overrules that.`,
      );
      return assumed;
    });
    return survey.reading(order);
  }
}
