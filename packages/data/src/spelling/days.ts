/** The part of a date before its time: a day, or the week, month or quarter that starts on one. */
import { monthNamed } from "./months.js";

/** Whether the day or the month comes first in a date such as 03/04/2026. */
export type DateOrder = "dmy" | "mdy";

export const DAY = 86_400_000;
/** The POSIX rule for two-digit years. */
export const USUAL_FIRST_YEAR = 1969;

export interface SpeltDay {
  readonly value: number;
  readonly pattern: string;
  /** Whether reading it relied on the order of day and month. */
  readonly ordered: boolean;
  readonly monthWord?: string;
  /** The year, if it was written with two digits. */
  readonly shortYear?: number;
}

const WEEKDAY =
  /^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?:lun|mar|mer|jeu|ven|sam|dim|mo|di|mi|do|fr|sa|so)\p{L}*\.?,? (?=\d\d?(?:\.? \p{L}{3}|\.\d)))/iu;
const FIELD = "(\\d{1,4}|\\p{L}{3,9})(?:(?<=\\d)(?:st|nd|rd|th|er|º))?";
const SEPARATOR = "( del? | of | ?'|\\.-|[-/.]|[.,]? )";
const FIELDS = new RegExp(`^${FIELD}${SEPARATOR}${FIELD}(?:${SEPARATOR}(\\d{1,4}))?$`, "iu");
const COMPACT =
  /^(?:(\d{4})(\d\d)(\d\d)|((?:18|19|20|21)\d\d)(\d\d)|(\d\d)([a-z]{3})(\d\d|\d{4}))$/i;
const YEAR_THEN_PERIOD = /^(\d{4})([-/ ]?[QKTWM])(\d\d?)$/i;
const QUARTER_THEN_YEAR = /^(?:([QKT])([1-4])([-/ ]| ?')|([1-4])(Q[-/ ']?))(\d\d|\d{4})$/i;

const isWord = (field: string): boolean => field.charCodeAt(0) > 57;
export const literal = (text: string): string => (/[a-z]/i.test(text) ? `[${text}]` : text);

function yearOf(digits: string, firstYear: number): number {
  if (digits.length === 4) return Number(digits);
  return firstYear + ((((Number(digits) - firstYear) % 100) + 100) % 100);
}

function startOf(year: number, month: number, day: number): number | undefined {
  if (!(month >= 1 && month <= 12 && day >= 1)) return undefined;
  const date = new Date(0);
  const value = date.setUTCFullYear(year, month - 1, day);
  return date.getUTCDate() === day ? value : undefined;
}

/** The year and the week of ISO 8601, which are those of the week's Thursday. */
export function isoWeekOf(value: number): { year: number; week: number } {
  const thursday = value + (3 - ((new Date(value).getUTCDay() + 6) % 7)) * DAY;
  const year = new Date(thursday).getUTCFullYear();
  return { year, week: 1 + Math.floor((thursday - (startOf(year, 1, 1) ?? NaN)) / (7 * DAY)) };
}

function startOfWeek(year: number, week: number): number | undefined {
  const inFirstWeek = startOf(year, 1, 4) ?? NaN;
  const monday =
    inFirstWeek + (7 * (week - 1) - ((new Date(inFirstWeek).getUTCDay() + 6) % 7)) * DAY;
  return isoWeekOf(monday).year === year ? monday : undefined;
}

/** Such as `2018-Q1`, `Q1 2018`, `1Q18`, `2018M03` or `2018-W09`. */
function parsePeriod(text: string, firstYear: number): SpeltDay | undefined {
  const spelt = (value: number | undefined, pattern: string, year: string): SpeltDay | undefined =>
    value === undefined
      ? undefined
      : { value, pattern, ordered: false, shortYear: year.length === 2 ? Number(year) : undefined };
  const leading = YEAR_THEN_PERIOD.exec(text);
  if (leading) {
    const [, year, joint, digits] = leading;
    const count = Number(digits);
    if (/w$/i.test(joint)) return spelt(startOfWeek(Number(year), count), `GGGG[${joint}]WW`, year);
    const isMonth = /m$/i.test(joint);
    if (!isMonth && digits.length > 1) return undefined;
    const value = startOf(Number(year), isMonth ? count : 3 * count - 2, 1);
    return spelt(value, `YYYY[${joint}]${isMonth ? "M".repeat(digits.length) : "Q"}`, year);
  }
  const trailing = QUARTER_THEN_YEAR.exec(text);
  if (!trailing) return undefined;
  const [, letter, after, separator, before, joint, year] = trailing;
  const value = startOf(yearOf(year, firstYear), 3 * Number(after ?? before) - 2, 1);
  const quarter = letter ? `[${letter}]Q${separator}` : `Q[${joint}]`;
  return spelt(value, quarter + "Y".repeat(year.length), year);
}

/** The role of each field in turn, such as `DMY`. */
function rolesOf(fields: string[], separators: string[], order: DateOrder): string | undefined {
  const [first, second, third] = fields;
  const named = isWord(first) || isWord(second);
  const yearFirst = first.length === 4 && !isWord(first);
  if (third === undefined) {
    if (named && yearFirst) return "YM";
    // "Jan-22" is how spreadsheets show a month, whereas "Jan 22" is a day.
    if (named)
      return !isWord(second) && (second.length === 4 || /[-/']$/.test(separators[0]))
        ? "MY"
        : undefined;
    if (!/^[-/]$/.test(separators[0])) return undefined;
    if (yearFirst) return second.length === 2 ? "YM" : undefined;
    return first.length === 2 && second.length === 4 ? "MY" : undefined;
  }
  if (!named && (separators[0] !== separators[1] || !/^[-/.]$/.test(separators[0])))
    return undefined;
  if (yearFirst) return "YMD";
  if (named) return isWord(first) ? "MDY" : "DMY";
  // 1.2.10 is a version.
  if (separators[0] === "." && third.length + first.length + second.length < 6) return undefined;
  return order === "dmy" ? "DMY" : "MDY";
}

interface Fields {
  readonly fields: readonly string[];
  readonly separators: readonly string[];
  readonly roles: string | undefined;
}

function splitFields(text: string, order: DateOrder): Fields | undefined {
  const compact = COMPACT.exec(text);
  if (compact) {
    const roles = compact[1] ? "YMD" : compact[4] ? "YM" : "DMY";
    return { fields: compact.slice(1).filter(Boolean), separators: [], roles };
  }
  const match = FIELDS.exec(text.replace(WEEKDAY, ""));
  if (!match) return undefined;
  const fields = [match[1], match[3], match[5]];
  const separators = [match[2], match[4] ?? ""];
  return { fields, separators, roles: rolesOf(fields, separators, order) };
}

/** @param firstYear - The first of the hundred years that two digits stand for. */
export function parseDay(text: string, order: DateOrder, firstYear: number): SpeltDay | undefined {
  const { fields, separators, roles } = splitFields(text, order) ?? {};
  if (!fields || !roles) return parsePeriod(text, firstYear);
  let year = 0;
  let month = 0;
  let day = 1;
  let pattern = "";
  let monthWord: string | undefined;
  let shortYear: number | undefined;
  for (let index = 0; index < roles.length; index++) {
    const role = roles[index];
    const field = fields[index];
    let width = field.length;
    if (role === "Y") {
      if (width !== 2 && width !== 4) return undefined;
      year = yearOf(field, firstYear);
      if (width === 2) shortYear = Number(field);
    } else if (role === "M" && isWord(field)) {
      const named = monthNamed(field);
      if (!named) return undefined;
      month = named.month;
      monthWord = field;
      width = [...named.languages.values()].includes(false) ? 3 : 4;
    } else if (width > 2) return undefined;
    else if (role === "M") month = Number(field);
    else day = Number(field);
    pattern += role.repeat(width) + literal(separators?.[index] ?? "");
  }
  const value = startOf(year, month, day);
  const ordered = roles.length === 3 && roles[0] !== "Y" && monthWord === undefined;
  return value === undefined ? undefined : { value, pattern, ordered, monthWord, shortYear };
}
