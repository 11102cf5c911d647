/** Finds dates that follow each other, and numbers of which one is never above the other. */
import type { Task } from "@tracta/core";
import type { MeasuredColumn } from "../columns/model-column.js";
import { constantTerm, gridOf, linearTerm } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { bestOf } from "./formula-forms.js";
import {
  adopt,
  adoptGreedily,
  inPartsOf,
  inStepsOf,
  numbersOf,
  resultsOf,
  type Trial,
  tryFormula,
  type Verdict,
  valuesOf,
} from "./formula-trial.js";
import { quantileOf, sortedOf, straysAmong } from "./statistics.js";
import { findMonths, findOpenTimes } from "./steps.js";
import { nameOf, spellAmount } from "./wording.js";

/** This many rows, and this share of them, must break the order once one column is shuffled. */
const LEAST_SHUFFLED = 15;
/** Dates are in order more often than not, so they need less proof. */
const LEAST_SHUFFLED_DATES = 8;
const LEAST_SHUFFLED_SHARE = 0.02;
/** A date follows another, in any order, if their difference has under this share of its spread. */
const MOST_SPREAD = 0.2;
const MOST_ORDERS = 8;
const MOST_PAIRS = 250_000;

interface Order extends Trial {
  readonly verdict: Verdict;
}

const spreadOf = (sorted: Float64Array): number =>
  quantileOf(sorted, 0.9) - quantileOf(sorted, 0.1);
const isDate = (field: Field): boolean => field.measure?.kind === "date";

const ENDS = [
  ["min", "max"],
  ["low", "high"],
  ["lower", "upper"],
  ["start", "end"],
  ["from", "to"],
  ["first", "last"],
  ["net", "gross"],
];

/** Whether two names differ only as `tmin` and `tmax` do. */
const areNamedAsEnds = (lower: string, upper: string): boolean =>
  ENDS.some(([low, high]) => lower.toLowerCase().replace(low, high) === upper.toLowerCase());

class Orders {
  readonly #draft: Draft;
  readonly #values = new Map<Field, Float64Array>();

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  /** The ways to keep a date after another. */
  ofDates(result: Field, parent: Field): Order | undefined {
    const draft = this.#draft;
    const own = this.#valuesOf(result);
    const other = this.#valuesOf(parent);
    const gaps = sortedOf(own.map((value, row) => value - other[row]));
    const exceptions = this.#exceptions(parent, result);
    const isClose =
      spreadOf(gaps) < MOST_SPREAD * spreadOf(sortedOf(own)) && quantileOf(gaps, 0.5) >= 0;
    const trial =
      (exceptions !== undefined || isClose) &&
      tryFormula(draft, result, inStepsOf(draft, result, [linearTerm(parent.index)]));
    if (!trial) return undefined;
    const [low, high] = [0.05, 0.95].map((level) =>
      spellAmount(result.measure as MeasuredColumn, quantileOf(gaps, level)),
    );
    const open = findMonths(draft, result) ?? findOpenTimes(draft, result);
    const start = exceptions === undefined ? "follows" : "is never before";
    const by = low === high ? low : `${low} to ${high}`;
    const text = `${nameOf(draft, result)} ${start} ${nameOf(draft, parent)}, and is mostly ${by} after it${open ? `; it ${open.phrase}` : ""}.`;
    return {
      ...trial,
      verdict: exceptions === undefined ? { text } : { text, exceptions, usual: [0, null] },
    };
  }

  /** The result as a share of the way from its parent to the far end of its own range. */
  ofNumbers(result: Field, parent: Field): Order | undefined {
    const draft = this.#draft;
    const ends = (result.measure?.bulk ?? result.measure?.range) as readonly number[];
    const orders = [1, -1].map((sign): Order | undefined => {
      const [lower, upper] = sign > 0 ? [parent, result] : [result, parent];
      const exceptions = this.#exceptions(lower, upper);
      if (exceptions === undefined || !this.#isTight(lower, upper)) return undefined;
      const text = `${nameOf(draft, lower)} is never above ${nameOf(draft, upper)}.`;
      const toEnd = [linearTerm(parent.index), constantTerm(-ends[sign > 0 ? 1 : 0])];
      const settings = inPartsOf(draft, result, [linearTerm(parent.index)], toEnd);
      const share = tryFormula(draft, result, settings);
      const shift = sign > 0 ? tryFormula(draft, result, { centre: settings.centre }) : undefined;
      // A profit that never passes its sales is best seen as a margin.
      const isAmount = (parent.measure?.range?.[0] ?? 0) > 0;
      const ratio = isAmount
        ? tryFormula(draft, result, inPartsOf(draft, result, settings.centre, settings.centre))
        : undefined;
      const best = bestOf([share, shift, ratio]);
      // The upper number makes the better result: a cap of the lower one then holds for any row.
      return (
        best && {
          ...best,
          gain: best.gain + sign * 0.1,
          verdict: { text, exceptions, usual: sign > 0 ? [0, null] : [null, 0] },
        }
      );
    });
    return bestOf(orders);
  }

  #valuesOf(field: Field): Float64Array {
    const values = this.#values.get(field) ?? valuesOf(this.#draft, field, this.#draft.rows);
    this.#values.set(field, values);
    return values;
  }

  /** How many rows break the order, if they are strays and chance does not explain that. */
  #exceptions(lower: Field, upper: Field): number | undefined {
    const lows = this.#valuesOf(lower);
    const highs = this.#valuesOf(upper);
    const noise = 1e-6 * Math.min(gridOf(lower).step, gridOf(upper).step);
    const most = straysAmong(lows.length);
    let breaking = 0;
    let shuffled = 0;
    let rows = 0;
    let previous = NaN;
    for (let row = 0; row < lows.length && breaking <= most; row++) {
      if (Number.isNaN(lows[row] + highs[row])) continue;
      rows++;
      if (lows[row] > highs[row] + noise) breaking++;
      if (lows[row] > previous + noise) shuffled++;
      previous = highs[row];
    }
    const least = isDate(lower) ? LEAST_SHUFFLED_DATES : LEAST_SHUFFLED;
    const holds =
      breaking <= straysAmong(rows) &&
      shuffled >= Math.max(least + 20 * breaking, LEAST_SHUFFLED_SHARE * rows);
    return holds ? breaking : undefined;
  }

  /** Whether rows press against the bound. Two correlated numbers of unlike size only happen to be in order. */
  #isTight(lower: Field, upper: Field): boolean {
    if (areNamedAsEnds(nameOf(this.#draft, lower), nameOf(this.#draft, upper))) return true;
    const lows = this.#valuesOf(lower);
    const least = lower.measure?.range?.[0];
    const gaps = sortedOf(
      this.#valuesOf(upper).map((high, row) => (lows[row] === least ? NaN : high - lows[row])),
    );
    const near = gaps.filter((gap) => gap <= 0.1 * quantileOf(gaps, 0.6)).length;
    return near >= Math.max(8, 0.03 * gaps.length);
  }
}

export async function find(draft: Draft, task: Task): Promise<void> {
  const results = resultsOf(draft);
  const parents = numbersOf(draft);
  const orders = new Orders(draft);
  const withNumbers = results.length * parents.length <= MOST_PAIRS;
  async function propose(result: Field): Promise<Order | undefined> {
    await task.pause();
    const alike = parents.filter(
      (parent) => isDate(parent) === isDate(result) && (isDate(result) || withNumbers),
    );
    const found = alike.map((parent) =>
      isDate(result) ? orders.ofDates(result, parent) : orders.ofNumbers(result, parent),
    );
    return bestOf(found.filter((order) => order && draft.canRead(result, order.parents[0])));
  }
  await adoptGreedily(draft, results, MOST_ORDERS, propose, (order) =>
    adopt(draft, "order", order, order.verdict),
  );
}
