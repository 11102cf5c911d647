/** From the rows of a table to one value for each step of a calendar. */
import { invalidData, invalidOption, limitExceeded, quote } from "@tracta/core";
import { formatCell, type Table } from "@tracta/data";
import { numbersOf, targetOf } from "../columns.js";
import { warnerOf } from "../options.js";
import type { ForecastOptions } from "./api.js";
import {
  atMidnights,
  type Calendar,
  calendarOf,
  calendarOfPeriods,
  type Period,
} from "./calendar.js";

export const LEAST_TIMES = 8;
const STRAY_SPANS = 3;
const MOST_STEPS = 200_000;
/** A period is cut short if the others have more than this share of their rows in the part that it lacks. */
const MOST_LACKING = 0.05;

export interface Series {
  /** The calendar's step of the first value. */
  readonly first: number;
  /** With NaN for a gap. */
  readonly values: Float64Array;
  /** For each value, the time of a row that gave it, or the start of its period. */
  readonly times: Float64Array;
}

/** The times and targets of a table, on the calendar that all its groups share. */
export class Timeline {
  readonly calendar: Calendar;
  /** Those with a time. */
  readonly rows: readonly number[];
  readonly dated: boolean;
  /** On the clock of the column's zone. */
  readonly #times: Float64Array;
  readonly #targets: Float64Array;
  readonly #offset: number;
  readonly #first: number;
  readonly #last: number;

  constructor(
    readonly table: Table,
    readonly options: ForecastOptions,
  ) {
    const { time, target, every, combine } = options;
    if (time === undefined) throw invalidOption("Name the column of times in the option `time`.");
    if (time === target) throw invalidOption("Name two different columns as time and target.");
    const column = table.column(time);
    this.dated = column.kind === "date";
    this.#offset = column.kind === "date" ? 60_000 * (column.format?.offsetMinutes ?? 0) : 0;
    const own = column.kind === "date" ? column.values : numbersOf(table, time).values;
    const times = this.dated ? atMidnights(own.map((value) => value + this.#offset)) : own;
    const targets = targetOf(table, target);
    this.#times = times;
    this.#targets = targets;
    if (every && !this.dated)
      throw invalidOption(
        `The column ${quote(time)} holds numbers, not dates. Leave out the option \`every\`.`,
      );
    this.rows = [...times.keys()].filter((row) => Number.isFinite(times[row]));
    const complete = this.rows.filter((row) => Number.isFinite(targets[row]));
    const known = [...new Set(complete.map((row) => times[row]))].sort((a, b) => a - b);
    if (known.length < LEAST_TIMES) throw tooFew({ time }, known.length);
    this.#refuseStrays(known);
    const warn = warnerOf(options);
    if (complete.length < table.rowCount)
      warn({
        code: "dropped-rows",
        message: `${table.rowCount - complete.length} of ${table.rowCount} rows have an empty cell in ${quote(time)} or ${quote(target)}, and are left out.`,
      });
    this.rows = this.rows.filter(
      (row) => times[row] >= known[0] && times[row] <= known[known.length - 1],
    );
    const all = [...new Set(this.rows.map((row) => times[row]))].sort((a, b) => a - b);
    this.calendar = every ? calendarOfPeriods(every) : calendarOf(all, this.dated);
    if (this.calendar.uneven && combine === "sum")
      throw invalidData(
        `The times in ${quote(time)} are uneven, so they have no period to sum over. ${this.dated ? "Name one in the option `every`" : "Round them to their periods"}.`,
      );
    if (this.calendar.uneven && this.dated && !combine)
      warn({
        code: "uneven",
        message: `The times in ${quote(time)} are uneven, and are taken as readings of one quantity. If the rows are transactions, set the option \`every\` and the option \`combine\`.`,
      });
    const [lacksStart, lacksEnd] = every && combine === "sum" ? this.#cutShort(all, every) : [];
    this.#first = this.calendar.stepOf(all[0]) + Number(lacksStart ?? 0);
    this.#last = this.calendar.stepOf(all[all.length - 1]) - Number(lacksEnd ?? 0);
    if (this.#last - this.#first >= MOST_STEPS)
      throw limitExceeded(
        `From ${this.spell(all[0])} to ${this.spell(all[all.length - 1])} there are ${this.#last - this.#first + 1} steps, and the limit is ${MOST_STEPS}. Correct a stray time, keep the latest rows, or name a longer period in the option \`every\`.`,
      );
  }

  /** A tenth of the steps. */
  get usualHorizon(): number {
    return Math.min(10_000, Math.ceil((this.#last - this.#first + 1) / 10));
  }

  /** A time of the calendar as the user's number or moment. */
  moment(time: number): number | Date {
    return this.dated ? new Date(Math.round(time - this.#offset)) : Number(time.toPrecision(14));
  }

  spell(time: number): string {
    const moment = this.moment(time);
    return this.dated ? formatCell(this.table.column(this.options.time), +moment) : `${moment}`;
  }

  /** A mistyped year would move the whole forecast. */
  #refuseStrays(times: readonly number[]): void {
    const inner = times[times.length - 2] - times[1];
    const stray = [
      [times[0], times[1]],
      [times[times.length - 1], times[times.length - 2]],
    ].find(([end, next]) => Math.abs(end - next) > STRAY_SPANS * inner);
    if (stray)
      throw invalidData(
        `The time ${this.spell(stray[0])} in ${quote(this.options.time)} lies far from all others, of which the nearest is ${this.spell(stray[1])}. Correct it, or remove its row.`,
      );
  }

  /** Whether the first and the last period lack a part, so that their sums would be too low. */
  #cutShort(times: readonly number[], every: Period): boolean[] {
    const { stepOf, timeOf } = this.calendar;
    const phases = times.map((time) => {
      const step = stepOf(time);
      return (time - timeOf(step)) / (timeOf(step + 1) - timeOf(step));
    });
    return [0, times.length - 1].map((end) => {
      const outwards = end === 0 ? -1 : 1;
      const step = stepOf(times[end]);
      const beyond = phases.filter((phase) => outwards * (phase - phases[end]) > MOST_LACKING);
      // Among few rows a period, the outermost lies far inside by chance.
      const perPeriod = times.length / (stepOf(times[times.length - 1]) - stepOf(times[0]) + 1);
      const lacking = beyond.length / times.length;
      const regular =
        new Set(phases.map((phase) => Math.round(phase * 20))).size <= 1.5 * perPeriod;
      const isShort = lacking > MOST_LACKING && (regular || lacking * perPeriod > 3);
      if (isShort)
        warnerOf(this.options)({
          code: "left-out",
          message: `The rows cover only a part of the ${every} from ${this.spell(timeOf(step))}, so its sum is left out${end === 0 ? "" : ", and forecast"}.`,
        });
      return isShort;
    });
  }

  /** The series of some rows. It runs to the table's last step, so that all groups are forecast from there. */
  seriesOf(rows: readonly number[]): Series {
    const { time, every, combine } = this.options;
    const { stepOf, timeOf } = this.calendar;
    const sums = new Float64Array(Math.max(0, this.#last - this.#first + 1));
    const counts = new Int32Array(sums.length);
    const empty = new Uint8Array(sums.length);
    const times = sums.map((_, at) => timeOf(this.#first + at));
    const seen = new Set<number>();
    for (const row of rows) {
      const at = stepOf(this.#times[row]) - this.#first;
      if (at < 0 || at >= sums.length) continue;
      if (!Number.isFinite(this.#targets[row])) {
        empty[at] = 1;
        continue;
      }
      if (!every) times[at] = this.#times[row];
      if (!combine && seen.has(times[at]))
        throw invalidData(
          `Several rows have the ${every ?? "time"} ${this.spell(times[at])} in ${quote(time)}. Give the option \`combine: "sum"\` if they are transactions, or the option \`combine: "mean"\` if they are readings of one quantity.`,
        );
      seen.add(times[at]);
      sums[at] += this.#targets[row];
      counts[at]++;
    }
    const values = sums.map((sum, at) =>
      combine === "sum" && (counts[at] > 0 || !empty[at]) ? sum : sum / counts[at],
    );
    const start = counts.findIndex((count) => count > 0);
    const from = start < 0 ? sums.length : start;
    return { first: this.#first + from, values: values.slice(from), times: times.slice(from) };
  }
}

export const tooFew = (
  { time, every }: Pick<ForecastOptions, "time" | "every">,
  count: number,
): Error =>
  invalidData(
    `The column ${quote(time)} has ${count} different ${every ?? "time"}s with a value, and a forecast needs ${LEAST_TIMES}. Add rows.`,
  );
