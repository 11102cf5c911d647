/** A workbook stores dates, percentages and codes as plain numbers. Their format says what they are. */
import { DAY } from "../../spelling/days.js";
import { formatDuration } from "../../spelling/durations.js";

export type Cell = string | number | boolean | Date;
export type Speller = (value: number) => Cell;

const DAY_ZERO = Date.UTC(1899, 11, 30);
const DAY_ZERO_OF_1904 = Date.UTC(1904, 0, 1);
/** The number of 29 February 1900, which spreadsheets count although there was no such day. */
const FALSE_LEAP_DAY = 60;

/** The built-in formats of ECMA-376 that change a number's meaning. */
export function builtInFormat(id: number): string {
  if (id === 9) return "0%";
  if (id === 10) return "0.00%";
  if (id === 46) return "[h]:mm:ss";
  if ([18, 19, 20, 21, 32, 33, 45, 47].includes(id)) return "h:mm:ss";
  const isDate = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return isDate ? "yyyy-mm-dd" : "General";
}

/** Fractions of a day leave 12:00:00 a millisecond short. */
const millisecondsOf = (days: number): number => Math.round((days * DAY) / 10) * 10;

function spellLength(days: number, lead: "h" | "hh", showsSeconds: boolean): string {
  const seconds = millisecondsOf(days) / 1000;
  const style =
    showsSeconds || seconds % 60 !== 0 ? (`${lead}:mm:ss` as const) : (`${lead}:mm` as const);
  return formatDuration(seconds, style, Number.isInteger(seconds) ? 0 : 2);
}

function spellMoment(days: number, showsDay: boolean, from1904: boolean): Cell {
  const isTime = showsDay ? days < 1 && !from1904 : days < FALSE_LEAP_DAY;
  if (isTime)
    return days < 0 && showsDay
      ? new Date(DAY_ZERO + millisecondsOf(days))
      : spellLength(days, "hh", true);
  if (from1904) return new Date(DAY_ZERO_OF_1904 + millisecondsOf(days));
  return new Date(DAY_ZERO + millisecondsOf(days < FALSE_LEAP_DAY ? days + 1 : days));
}

/** It keeps every digit, also where the format shows fewer. */
function spellPercent(share: number, decimals: number): string {
  const value = Number((share * 100).toPrecision(15));
  const shown = value.toFixed(Math.min(decimals, 15));
  return `${Number(shown) === value ? shown : value}%`;
}

/** Fills a mask such as `00000` or `000-00-0000`. */
function spellCode(value: number, mask: string): Cell {
  const places = mask.replace(/[^0]/g, "").length;
  if (!Number.isSafeInteger(value) || value < 0) return value;
  const digits = [...String(value).padStart(places, "0")];
  const surplus = digits.splice(0, digits.length - places).join("");
  return surplus + mask.replace(/0/g, () => digits.shift() ?? "");
}

/** How to read the numbers of a format, or `undefined` if they are just numbers. */
export function spellerOf(format: string, from1904: boolean): Speller | undefined {
  const code = format.slice(0, 255);
  const mask = code.split(";")[0].replace(/["\\]/g, "");
  if (/^\(?00[0 ()-]*$/.test(mask)) return (value) => spellCode(value, mask);
  // Quoted text, escapes, padding, colours and locales say nothing about the value.
  const [bare] = code
    .replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|e[-+]/gi, "")
    .split(";");
  if (/\[[hms]+\]/i.test(bare)) {
    return (value) => spellLength(value, /hh/i.test(bare) ? "hh" : "h", /s/i.test(bare));
  }
  if (/[ymdhs]/i.test(bare)) {
    const showsDay = /[yd]/i.test(bare) || !/[hs]/i.test(bare);
    return (value) => spellMoment(value, showsDay, from1904);
  }
  const decimals = /\.(0*)/.exec(bare)?.[1].length ?? 0;
  return bare.includes("%") ? (value) => spellPercent(value, decimals) : undefined;
}
