/** Tries to read a column as numbers, under each convention that could apply. */
import type { NumberFormat } from "../columns/column.js";
import type { Entries, PlainSpelling } from "../raw/raw-column.js";
import { DURATION_STYLES, parseDuration } from "../spelling/durations.js";
import type { MissingTokens } from "../spelling/missing.js";
import { type DecimalMark, MAX_DECIMALS, parseQuantity, unitOf } from "../spelling/numbers.js";

/** A column's entries under one convention. */
export interface Reading<Format> {
  /** By entry. NaN marks missing tokens and failures. */
  readonly values: Float64Array;
  /** The entries that cannot be read. The attempt ends once there are more than a few. */
  readonly failures: readonly number[];
  readonly format: Format;
}

/** The readings of a column under two rival conventions. */
export interface Survey<Convention extends string, Format> {
  /** The conventions that read the most entries: both, if the column cannot tell. */
  readonly best: readonly Convention[];
  /** Whether the convention makes no difference to the values. */
  readonly indifferent: boolean;
  reading(convention: Convention): Reading<Format>;
}

export type NumberSurvey = Survey<DecimalMark, NumberFormat> & {
  /** Whether the digits look like codes: `00501`, `12E3`, or more than a double holds. */
  readonly codeLike: boolean;
};

export const FEW_FAILURES = 5;

export function memoised<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return made.get(key) as Value;
  };
}

export function compare<Convention extends string, Format>(
  rivals: readonly [Convention, Convention],
  reading: (convention: Convention) => Reading<Format>,
): Survey<Convention, Format> {
  const [a, b] = rivals.map(reading);
  const lead = b.failures.length - a.failures.length;
  return {
    reading,
    best: lead === 0 ? rivals : [rivals[lead > 0 ? 0 : 1]],
    indifferent: lead === 0 && a.values.every((value, entry) => Object.is(value, b.values[entry])),
  };
}

function precision(fewest: number, most: number): NumberFormat {
  if (most > MAX_DECIMALS) return {};
  return { decimals: most, ...(most > 0 && fewest === most && { padded: true }) };
}

export function surveyNumbers(entries: Entries, missing: MissingTokens): NumberSurvey {
  const plain: PlainSpelling = {
    ...{ fewestDecimals: Infinity, mostDecimals: 0 },
    ...{ doubtfulPoint: false, certainPoint: false },
  };
  const plainValues = entries.plainNumbers(plain);
  const hasPoints = plain.doubtfulPoint || plain.certainPoint;
  let [hasCommas, allPlain] = [false, true];
  let [zeroLed, overlong, onlyDigits] = [false, false, !hasPoints];

  const reading = memoised((mark: DecimalMark): Reading<NumberFormat> => {
    const reread = mark === "," && hasPoints;
    let values = plainValues;
    if (mark === ",")
      values = reread ? new Float64Array(entries.count).fill(NaN) : entries.plainNumbers(plain);
    const failures: number[] = [];
    let fewest = reread ? Infinity : plain.fewestDecimals;
    let most = reread ? 0 : plain.mostDecimals;
    const signs = { group: "", prefix: "", suffix: "" };
    const percentages = new Set<number>();
    for (let entry = 1; entry < values.length && failures.length <= FEW_FAILURES; entry++) {
      if (!Number.isNaN(values[entry])) continue;
      const text = entries.text(entry).trim();
      if (missing.amongValues(text)) continue;
      const number = parseQuantity(text, mark);
      allPlain = false;
      hasCommas ||= text.includes(",");
      // Dollars and euros in one column are not one quantity.
      const unit = number ? unitOf(number) : "";
      const known = unitOf(signs);
      if (!number || (unit && known && unit !== known)) {
        failures.push(entry);
        continue;
      }
      values[entry] = number.value;
      if (number.decimals < fewest) fewest = number.decimals;
      if (number.decimals > most) most = number.decimals;
      signs.group ||= number.group;
      if (unit === "%") percentages.add(entry);
      // Of "day" and "days", the plural is written.
      if (!known || number.suffix === `${signs.suffix}s`)
        Object.assign(signs, { prefix: number.prefix, suffix: number.suffix });
      zeroLed ||= /^(?:0\d|\d+E\d\d|\d\d+E\d|\+\d{8})/i.test(text);
      overlong ||= /^-?\d+$/.test(text) && !Number.isSafeInteger(number.value);
      onlyDigits &&= /^(?:\d+(?:E\d+)?|\+\d{8,})$/i.test(text);
    }
    for (const token of missing.numbers) {
      for (let entry = 1; entry < values.length; entry++)
        if (values[entry] === token) values[entry] = NaN;
    }
    // Beside 12%, a bare 0.5 could be a half or half a percent.
    if (percentages.size > 0) {
      const bare = values.findIndex(
        (value, entry) => Math.abs(value) > 0 && !percentages.has(entry),
      );
      if (bare >= 0) failures.push(bare);
    }
    const format: NumberFormat = {
      ...(mark === "," && { decimal: mark }),
      ...precision(fewest, most),
      ...Object.fromEntries(Object.entries(signs).filter(([, sign]) => sign)),
    };
    return { values, failures, format };
  });

  const point = reading(".");
  const codeLike =
    (overlong && !hasPoints) || (zeroLed && onlyDigits && !plainValues.some((value) => value < 0));
  // The usual columns are settled without a second, slower reading.
  if (point.failures.length === 0 && !hasCommas) {
    if (plain.certainPoint) return { reading, codeLike, best: ["."], indifferent: false };
    if (plain.doubtfulPoint || allPlain)
      return { reading, codeLike, best: [".", ","], indifferent: !hasPoints };
  }
  return { ...compare([".", ","], reading), codeLike };
}

/** The column as lengths of time. */
export function surveyDurations(entries: Entries, missing: MissingTokens): Reading<NumberFormat> {
  const values = new Float64Array(entries.count).fill(NaN);
  const failures: number[] = [];
  let fullest = 0;
  let decimals = 0;
  for (let entry = 1; entry < values.length && failures.length <= FEW_FAILURES; entry++) {
    const text = entries.text(entry).trim();
    if (missing.amongValues(text)) continue;
    const duration = parseDuration(text);
    if (duration) {
      values[entry] = duration.value;
      fullest = Math.max(fullest, DURATION_STYLES.indexOf(duration.style));
      decimals = Math.max(decimals, duration.decimals);
    } else failures.push(entry);
  }
  return { values, failures, format: { duration: DURATION_STYLES[fullest], decimals } };
}
