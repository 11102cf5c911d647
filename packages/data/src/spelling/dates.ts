import { type DateOrder, literal, parseDay, type SpeltDay, USUAL_FIRST_YEAR } from "./days.js";
import { offsetInRegion, offsetOfName, spellOffset } from "./zones.js";

/** A moment, and how its cell spelt it. */
export interface SpeltDate extends SpeltDay {
  /** Absent if the cell names no zone. The value then takes the written time as UTC. */
  readonly offsetMinutes?: number;
}

const TIME =
  /(^|T|,? (?:at |um |à )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:([.,])(\d{1,9}))?)?( ?[ap]m)?( ?(?:(?:UTC|GMT)?([-+])(\d\d?)(?::?(\d\d))?|([a-z]{1,4})))?$/i;
/** As Unix and Java print it: `Wed Jan 03 10:00:00 CET 2024`. */
const YEAR_LAST = /^([a-z]{3} [a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d(?: [-+\w]{1,5})?) (\d{4})$/i;

/** Such as ` Europe/Berlin`, or Java's `[Europe/Berlin]` after an offset. */
const REGION = /(?<=[\dZM])[ []([A-Z][a-z]+(?:\/[A-Za-z_-]+){1,2})\]?$/;

const STAMP =
  /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z?$/;
const stampPatterns = new Map<number, string>();

/** Logs hold millions of different ISO timestamps. This takes those that need no check of the calendar. */
function parseStamp(text: string): SpeltDate | undefined {
  if (!STAMP.test(text)) return undefined;
  const pair = (at: number): number =>
    (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
  const milliseconds = text.length > 20 ? pair(20) * 10 + text.charCodeAt(22) - 48 : 0;
  const value = Date.UTC(
    pair(0) * 100 + pair(2),
    pair(5) - 1,
    pair(8),
    pair(11),
    pair(14),
    pair(17),
    milliseconds,
  );
  const shape = text.length * 256 + text.charCodeAt(10);
  let pattern = stampPatterns.get(shape);
  if (pattern === undefined) {
    pattern = parseAnyDate(text, "dmy", USUAL_FIRST_YEAR)?.pattern ?? "";
    stampPatterns.set(shape, pattern);
  }
  return { value, pattern, offsetMinutes: text.endsWith("Z") ? 0 : undefined, ordered: false };
}

/**
 * Reads a date, a time of day or both.
 *
 * @param firstYear - The first of the hundred years that two digits stand for.
 */
export function parseDate(
  text: string,
  order: DateOrder,
  firstYear: number = USUAL_FIRST_YEAR,
): SpeltDate | undefined {
  return parseStamp(text) ?? parseAnyDate(text, order, firstYear);
}

/** A region's offset changes with the seasons, so new cells name an offset instead. */
function inRegion(date: SpeltDate | undefined, region: string): SpeltDate | undefined {
  if (!date || date.offsetMinutes !== undefined) return date;
  const offsetMinutes = offsetInRegion(region, date.value);
  if (Number.isNaN(offsetMinutes)) return undefined;
  const pattern = `${date.pattern}[${spellOffset(offsetMinutes)}]`;
  return { ...date, value: date.value - 60_000 * offsetMinutes, pattern, offsetMinutes };
}

function parseAnyDate(written: string, order: DateOrder, firstYear: number): SpeltDate | undefined {
  if (written.length > 64) return undefined;
  const region = written.includes(":") ? REGION.exec(written) : null;
  if (region)
    return inRegion(parseAnyDate(written.slice(0, region.index), order, firstYear), region[1]);
  const text = written.replace(/[\u00a0\u202f]/g, " ").replace(YEAR_LAST, "$1 $2 $4 $3");
  const time = text.includes(":") ? TIME.exec(text) : null;
  const dayText = time ? text.slice(0, time.index) : text;
  const day: SpeltDay | undefined =
    time && dayText === ""
      ? { value: 0, pattern: "", ordered: false }
      : parseDay(dayText, order, firstYear);
  if (!day || !time) return day;

  const [, joint, hours, minutes, seconds, mark, fraction, half, zone, sign, ahead, extra, name] =
    time;
  let hour = Number(hours);
  if (hour > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 60) return undefined;
  if (half) hour = (hour % 12) + (/p/i.test(half) ? 12 : 0);
  let offsetMinutes: number | undefined;
  if (sign) offsetMinutes = Number(`${sign}1`) * (Number(ahead) * 60 + Number(extra ?? 0));
  else if (name) offsetMinutes = offsetOfName(name);
  if (!(Math.abs(offsetMinutes ?? 0) <= 1440)) return undefined;
  const clock =
    ((hour * 60 + Number(minutes) - (offsetMinutes ?? 0)) * 60 + Number(seconds ?? 0)) * 1000 +
    (fraction ? Number(fraction.padEnd(3, "0").slice(0, 3)) : 0);
  const pattern =
    day.pattern +
    literal(joint) +
    `${(half ? "h" : "H").repeat(hours.length)}:mm` +
    (seconds ? ":ss" : "") +
    (fraction ? `${mark}SSS` : "") +
    (half ? `${half.slice(0, -2)}A` : "") +
    (zone ? `[${zone}]` : "");
  const { ordered, monthWord, shortYear } = day;
  return { value: day.value + clock, pattern, ordered, monthWord, shortYear, offsetMinutes };
}

export function isDate(text: string): boolean {
  return (parseDate(text, "dmy") ?? parseDate(text, "mdy")) !== undefined;
}
