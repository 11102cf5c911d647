/** Writing dates by a column's pattern. */
import type { DateFormat } from "../columns/column.js";
import { DAY, type DateOrder, isoWeekOf, USUAL_FIRST_YEAR } from "./days.js";
import { monthName } from "./months.js";

/** The pattern of a spreadsheet's day numbers, in which 45292 is the first day of 2024. */
export const SERIAL = "serial";
const SERIAL_OF_1970 = 25_569;

/** Day numbers hold no more than whole seconds. */
export const timeOfSerial = (serial: number): number =>
  Math.round((serial - SERIAL_OF_1970) * 86_400) * 1000;

const TOKENS = /\[[^\]]*\]|YYYY|YY|GGGG|WW|Q|M{1,4}|DD?|HH?|hh?|mm|ss|SSS|A/g;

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

function spellMonth(
  month: number,
  short: boolean,
  { language = "en", monthCase }: DateFormat,
): string {
  const name = monthName(month, language, short);
  if (monthCase === "title") return name[0].toUpperCase() + name.slice(1);
  return monthCase === "upper" ? name.toUpperCase() : monthCase ? name.toLowerCase() : name;
}

export function formatDate(value: number, format: DateFormat = {}): string {
  const { pattern, offsetMinutes = 0, firstYear = USUAL_FIRST_YEAR } = format;
  if (!(Math.abs(value) <= MAX_TIME)) return "";
  if (pattern === undefined) return formatIsoDate(value);
  if (pattern === SERIAL) return String(Number((value / DAY + SERIAL_OF_1970).toFixed(6)));
  const date = new Date(value + offsetMinutes * 60_000);
  const hour = date.getUTCHours();
  const fields: Record<string, number> = {
    Y: date.getUTCFullYear(),
    Q: Math.floor(date.getUTCMonth() / 3) + 1,
    M: date.getUTCMonth() + 1,
    D: date.getUTCDate(),
    H: hour,
    h: hour % 12 || 12,
    m: date.getUTCMinutes(),
    s: date.getUTCSeconds(),
    S: date.getUTCMilliseconds(),
  };
  if (pattern.startsWith("GGGG")) ({ year: fields.G, week: fields.W } = isoWeekOf(+date));
  // A name that needs no shortening takes no point either.
  const isWhole =
    /MMM\.[ -]/.test(pattern) &&
    spellMonth(fields.M, true, format) === spellMonth(fields.M, false, format);
  return (isWhole ? pattern.replace("MMM.", "MMM") : pattern).replace(TOKENS, (token) => {
    if (token[0] === "[") return token.slice(1, -1);
    if (token === "A") return hour < 12 ? "AM" : "PM";
    if (token.startsWith("MMM")) return spellMonth(fields.M, token === "MMM", format);
    // Outside their hundred years, two digits would read back as another year.
    const short = token === "YY" && fields.Y >= firstYear && fields.Y < firstYear + 100;
    return String(short ? fields.Y % 100 : fields[token[0]]).padStart(token.length, "0");
  });
}
