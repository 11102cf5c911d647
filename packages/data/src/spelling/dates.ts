import type { DateFormat } from "../columns/column.js";

/** Whether the day or the month comes first in a date such as 03/04/2026. */
export type DateOrder = "dmy" | "mdy";

/** A moment, and how its cell spelt it. */
export interface SpeltDate {
  readonly value: number;
  readonly pattern: string;
  readonly offsetMinutes: number;
  /** Whether reading it relied on the order of day and month. */
  readonly ordered: boolean;
}

const MONTHS =
  "January February March April May June July August September October November December".split(
    " ",
  );
const DAY = 86_400_000;
const TIME =
  /(^|T|,? (?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:([.,])(\d{1,9}))?)?( ?[ap]m)?( ?(?:Z|UTC|GMT|(?:UTC|GMT)?([-+])(\d\d)(?::?(\d\d))?))?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const FIELDS =
  /^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/.]|[.,]? )(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?:([-/.]|[.,]? )(\d{1,4}))?$/i;

function monthNamed(word: string): number {
  const lower = word.toLowerCase();
  const abbreviated = lower.length === 3 || lower === "sept";
  const matches = (month: string): boolean =>
    abbreviated ? month.toLowerCase().startsWith(lower) : month.toLowerCase() === lower;
  return MONTHS.findIndex(matches) + 1;
}

const isWord = (field: string): boolean => field.charCodeAt(0) > 57;

/** The role of each field in turn, such as `DMY`. */
function rolesOf(fields: string[], separators: string[], order: DateOrder): string | undefined {
  const [first, second, third] = fields;
  const named = isWord(first) || isWord(second);
  const yearFirst = first.length === 4 && !isWord(first);
  if (third === undefined) {
    if (named) return yearFirst ? "YM" : second.length === 4 && !isWord(second) ? "MY" : undefined;
    if (!/^[-/]$/.test(separators[0])) return undefined;
    if (yearFirst) return second.length === 2 ? "YM" : undefined;
    return first.length === 2 && second.length === 4 ? "MY" : undefined;
  }
  if (!named && (separators[0] !== separators[1] || separators[0].endsWith(" "))) return undefined;
  if (yearFirst) return "YMD";
  if (named) return isWord(first) ? "MDY" : "DMY";
  // 1.2.10 is a version.
  if (separators[0] === "." && third.length + first.length + second.length < 6) return undefined;
  return order === "dmy" ? "DMY" : "MDY";
}

function parseDay(text: string, order: DateOrder): Omit<SpeltDate, "offsetMinutes"> | undefined {
  const compact = /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  const match = compact ? undefined : FIELDS.exec(text.replace(WEEKDAY, ""));
  const fields = compact ? compact.slice(1) : match && [match[1], match[3], match[5]];
  if (!fields) return undefined;
  const separators = [match?.[2] ?? "", match?.[4] ?? "", ""];
  const roles = compact ? "YMD" : rolesOf(fields, separators, order);
  if (!roles) return undefined;

  let [year, month, day, pattern] = [0, 0, 1, ""];
  for (let index = 0; index < roles.length; index++) {
    const [role, field] = [roles[index], fields[index]];
    let width = field.length;
    if (role === "Y") {
      if (width !== 2 && width !== 4) return undefined;
      // The POSIX rule for two-digit years.
      year = Number(field) + (width === 4 ? 0 : Number(field) < 69 ? 2000 : 1900);
    } else if (role === "M" && isWord(field)) {
      month = monthNamed(field);
      width = Math.min(width, 4);
    } else if (width > 2) return undefined;
    else if (role === "M") month = Number(field);
    else day = Number(field);
    pattern += role.repeat(width) + separators[index];
  }
  if (!(month >= 1 && month <= 12 && day >= 1)) return undefined;
  const date = new Date(0);
  const value = date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCDate() !== day) return undefined;
  const ordered = roles.length === 3 && roles[0] !== "Y" && !pattern.includes("MMM");
  return { value, pattern, ordered };
}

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
    pattern = parseAnyDate(text, "dmy")?.pattern ?? "";
    stampPatterns.set(shape, pattern);
  }
  return { value, pattern, offsetMinutes: 0, ordered: false };
}

/** Reads a date, a time of day or both. A time without a zone is taken as UTC. */
export function parseDate(text: string, order: DateOrder): SpeltDate | undefined {
  return parseStamp(text) ?? parseAnyDate(text, order);
}

function parseAnyDate(text: string, order: DateOrder): SpeltDate | undefined {
  if (text.length > 64) return undefined;
  const time = text.includes(":") ? TIME.exec(text.replace(/[\u00a0\u202f]/g, " ")) : null;
  const dayText = time ? text.slice(0, time.index) : text;
  const day =
    time && dayText === "" ? { value: 0, pattern: "", ordered: false } : parseDay(dayText, order);
  if (!day) return undefined;
  if (!time) return { ...day, offsetMinutes: 0 };

  const [, joint, hours, minutes, seconds, mark, fraction, half, zone, sign, ahead, extra] = time;
  let hour = Number(hours);
  if (hour > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 60) return undefined;
  if (half) hour = (hour % 12) + (/p/i.test(half) ? 12 : 0);
  const offsetMinutes = sign ? Number(`${sign}1`) * (Number(ahead) * 60 + Number(extra ?? 0)) : 0;
  if (Math.abs(offsetMinutes) > 1440) return undefined;
  const clock =
    ((hour * 60 + Number(minutes) - offsetMinutes) * 60 + Number(seconds ?? 0)) * 1000 +
    (fraction ? Number(fraction.padEnd(3, "0").slice(0, 3)) : 0);
  const pattern =
    day.pattern +
    (/[a-z]/i.test(joint) ? `[${joint}]` : joint) +
    `${(half ? "h" : "H").repeat(hours.length)}:mm` +
    (seconds ? ":ss" : "") +
    (fraction ? `${mark}SSS` : "") +
    (half ? `${half.slice(0, -2)}A` : "") +
    (zone ? `[${zone}]` : "");
  return { value: day.value + clock, pattern, offsetMinutes, ordered: day.ordered };
}

export function isDate(text: string): boolean {
  return (parseDate(text, "dmy") ?? parseDate(text, "mdy")) !== undefined;
}

const TOKENS = /\[[^\]]*\]|YYYY|YY|M{1,4}|DD?|HH?|hh?|mm|ss|SSS|A/g;

/** Of the patterns in one column, the one that can write every cell. */
export function fullestPattern(patterns: Iterable<string>): string | undefined {
  const rank = (pattern: string): number => {
    const tokens = pattern.match(TOKENS) ?? [];
    // 12/25 fits both MM/DD and M/D, so a single cell with a lone digit decides.
    const unpadded = tokens.filter((token) => token.length === 1).length;
    return tokens.length * 1000 + unpadded * 100 + pattern.length;
  };
  return [...patterns].sort((a, b) => rank(b) - rank(a) || (a < b ? -1 : 1))[0];
}

/** The order of day and month in a pattern where it could be mistaken. */
export function orderOf(pattern = ""): DateOrder | undefined {
  return /^DD?\WMM?\W/.test(pattern) ? "dmy" : /^MM?\WD/.test(pattern) ? "mdy" : undefined;
}

/** ISO 8601, without the time at midnight. */
export function formatIsoDate(value: number): string {
  const text = new Date(value).toISOString();
  return value % DAY === 0 ? text.slice(0, -14) : text;
}

/** The span of a `Date`, less room for a zone. */
const MAX_TIME = 8.64e15 - DAY;

export function formatDate(value: number, { pattern, offsetMinutes = 0 }: DateFormat = {}): string {
  if (!(Math.abs(value) <= MAX_TIME)) return "";
  if (pattern === undefined) return formatIsoDate(value);
  const date = new Date(value + offsetMinutes * 60_000);
  const hour = date.getUTCHours();
  const fields: Record<string, number> = {
    Y: date.getUTCFullYear(),
    M: date.getUTCMonth() + 1,
    D: date.getUTCDate(),
    H: hour,
    h: hour % 12 || 12,
    m: date.getUTCMinutes(),
    s: date.getUTCSeconds(),
    S: date.getUTCMilliseconds(),
  };
  return pattern.replace(TOKENS, (token) => {
    if (token[0] === "[") return token.slice(1, -1);
    if (token === "A") return hour < 12 ? "AM" : "PM";
    if (token.startsWith("MMM")) return MONTHS[fields.M - 1].slice(0, token === "MMM" ? 3 : 9);
    // Outside their century, two digits would read back as another year.
    const short = token === "YY" && fields.Y >= 1969 && fields.Y < 2069;
    return String(short ? fields.Y % 100 : fields[token[0]]).padStart(token.length, "0");
  });
}
