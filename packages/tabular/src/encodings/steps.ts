/** Counts only the points that a column can take: firsts of months, clock times, office hours. */
import type { NumberDistribution } from "@tracta/circuits";
import { offsetOf } from "../columns/calendar.js";
import { image, type Rise } from "./distributions.js";
import { demand, type Encoding, EXCEPTION_MASS } from "./encoding.js";
import { gridOf } from "./expression.js";
import { areNumbers, type Field } from "./field.js";
import { mapRanges } from "./ranges.js";

/** The stretches of each period that are open. Periods start at the point `start`. */
export interface Periods {
  readonly period: number;
  readonly start: number;
  readonly open: readonly (readonly [number, number])[];
}

/** One day in every `months` months, from the month `start`, counted from January 1970. */
export interface Months {
  readonly months: number;
  readonly start: number;
  /** 0 is the last day of the month before. */
  readonly day: number;
  /** Milliseconds after midnight. */
  readonly time: number;
}

export type Steps = Periods | Months;

/** No date is farther from 1970 than this many months. */
const MOST_MONTHS = 3e6;

function periodic({ period, start, open }: Periods): Rise {
  demand(areNumbers([period, start]) && open.length > 0);
  demand(
    open.every(
      ([low, high], at) => low > (open[at - 1]?.[1] ?? -1) && low <= high && high < period,
    ),
  );
  const before = [0];
  for (const [low, high] of open) before.push(before[before.length - 1] + high - low + 1);
  const size = before[open.length];
  return {
    to(step) {
      const turns = Math.floor(step / size);
      const rest = step - turns * size;
      const at = Math.max(
        0,
        before.findLastIndex((count, at) => count <= rest && at < open.length),
      );
      return start + turns * period + open[at][0] + rest - before[at];
    },
    first(point) {
      const turns = Math.floor((point - start) / period);
      const rest = point - start - turns * period;
      const at = open.findIndex(([, high]) => high >= rest);
      return turns * size + (at < 0 ? size : before[at] + Math.max(0, rest - open[at][0]));
    },
  };
}

function monthly({ months, start, day, time }: Months, dates: Field): Rise {
  demand(areNumbers([months, start, day, time]) && months >= 1 && dates.measure?.kind === "date");
  const { origin, step } = gridOf(dates);
  const offset = offsetOf(dates.measure);
  function to(count: number): number {
    const month = Math.max(-MOST_MONTHS, Math.min(MOST_MONTHS, start + count * months));
    return Math.round((Date.UTC(1970, month, day) + time - offset - origin) / step);
  }
  return {
    to,
    first(point) {
      const month = (origin + point * step) / (365.2425 / 12) / 86_400_000;
      let count = Math.floor((month - start) / months) - 2;
      for (const last = count + 6; count < last && count + 1 > count && to(count) < point; )
        count++;
      return count;
    },
  };
}

/** From steps to the points of the column `dates`, or of any number if the steps are periodic. */
export const riseOf = (steps: Steps, dates: Field): Rise =>
  "months" in steps ? monthly(steps, dates) : periodic(steps);

export const steps: Encoding<Steps> = {
  bind(settings, { inputs, firstOutput: output }) {
    demand(inputs.length === 1 && inputs[0].states === undefined);
    const input = inputs[0].index;
    const rise = riseOf(settings, inputs[0]);
    return {
      outputs: [{ role: "months" in settings ? "month" : "minutes", ranged: true }],
      encode(row) {
        if (Number.isNaN(row[input])) return true;
        const step = rise.first(row[input]);
        if (rise.to(step) !== row[input]) return false;
        row[output] = step;
        return true;
      },
      decode(row) {
        row[input] = rise.to(row[output]);
      },
      explain(known, { lenient }) {
        if (!known.has(input)) return [known];
        const asked = known.rangesOf(input);
        const ranges = mapRanges(asked, rise.first);
        if (ranges.length > 0) return known.restrict(output, ranges) ? [known] : [];
        const possible =
          lenient && known.weigh(EXCEPTION_MASS) && known.fix(output, rise.first(asked[0].low));
        return possible ? [known] : [];
      },
      distribution: (_, __, of) => image(of(output) as NumberDistribution, rise),
    };
  },
};
