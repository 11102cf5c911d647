import type { NumberFormat } from "../columns/column.js";
import { formatDuration } from "./durations.js";

export type DecimalMark = "." | ",";

/** A number, and how its cell spelt it. */
export interface SpeltNumber {
  readonly value: number;
  /** NaN if it has no digits. */
  readonly decimals: number;
  readonly group: string;
  readonly prefix: string;
  readonly suffix: string;
}

const CURRENCY =
  "(?:[A-Z]{0,2}\\p{Sc}|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL|kr\\.?|zł|Kč)";
const BRACKETED = /^([^()\d]*)\(([^()]*)\)([^()\d]*)$/;
let patterns: Record<DecimalMark, RegExp> | undefined;

function patternFor(mark: string, groups: string): RegExp {
  // Groups of two before the last are the Indian style.
  const grouped = `[1-9]\\d{0,2}([${groups}'’ \\u00a0\\u202f\\u2009])(?:(?:\\d{3}\\5)*|(?:\\d{2}\\5)+)\\d{3}`;
  return new RegExp(
    `^([-+−]?)(${CURRENCY}\\s{0,20})?([-+−]?)(${grouped}|\\d*)(?:[${mark}](\\d*))?(?:[eE]([-+]?\\d{1,3}))?(\\s?(?:%|${CURRENCY}))?(-?)$`,
    "u",
  );
}

/** Reads a finite number in any usual spelling with the given decimal mark. */
export function parseNumber(text: string, mark: DecimalMark): SpeltNumber | undefined {
  if (text.length > 400) return undefined;
  patterns ??= { ".": patternFor(".", ","), ",": patternFor(",", ".") };
  // Accountants write a loss in brackets, and some ledgers put the minus last.
  const brackets = text.includes("(") ? BRACKETED.exec(text) : null;
  const bracketed = brackets !== null;
  const match = patterns[mark].exec(brackets ? brackets.slice(1).join("") : text);
  if (!match) return undefined;
  const [, outer, prefix = "", inner, whole, group = "", fraction = "", power, suffix = "", last] =
    match;
  const sign = outer + inner + last + (bracketed ? "-" : "");
  if (sign.length > 1) return undefined;
  if (whole + fraction === "") {
    // An accountant's zero is a currency sign and a dash.
    const isZero = sign === "-" && /^[^\d.,%()]+$/.test(text) && prefix + suffix !== "";
    return isZero ? { value: 0, decimals: NaN, group, prefix: prefix.trim(), suffix } : undefined;
  }
  const digits = group ? whole.replaceAll(group, "") : whole;
  // Two-digit groups after points are an address or a version, not a number.
  if (group && group !== "," && whole.split(group)[1].length === 2) return undefined;
  const size = Number(`${digits || 0}.${fraction}e${power ?? 0}`);
  if (!Number.isFinite(size)) return undefined;
  return {
    value: sign === "" || sign === "+" ? size : 0 - size,
    decimals: Math.max(0, fraction.length - Number(power ?? 0)),
    group,
    prefix: prefix.replace(/\s+$/, (spaces) => spaces[0]),
    suffix,
  };
}

const UNITS =
  "[kmµ]?g|kgs|lbs?|oz|t|[kcmµn]?m[²³23]?|mi|miles?|ft|in|yd|sq ?ft|ha|[mcdh]?[lL]|gal|cc|[kMGm]?W|[kMG]?Wh|[km]?[VA]|mAh|[kMG]?Hz|[kKMGT]i?B|[kKMG]bps|°[CF]?|K|km/h|kmph|mph|m/s|kmpl|mpg|rpm|b?hp|Nm|[hkM]?Pa|m?bar|psi|mmHg|bpm|k?cal|[kM]?J|ppm|dB|px|m?g/d?[lL]|mmol/[lL]|ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|weeks?|months?|yrs?|years?|pcs|units?";
let quantity: RegExp | undefined;

/** Whether a word is a unit of measure. */
export const isUnit = (word: string): boolean => parseQuantity(`1 ${word}`, ".") !== undefined;

/** Like `parseNumber`, but also reads a unit of measure after the digits, as in `12.5 kg`. */
export function parseQuantity(text: string, mark: DecimalMark): SpeltNumber | undefined {
  const number = parseNumber(text, mark);
  if (number || text.length > 400) return number;
  quantity ??= new RegExp(`^(.*?\\d)(\\s?(?:${UNITS}))$`);
  const [, digits, suffix] = quantity.exec(text) ?? [];
  // Without a space, 12A and 5K are names.
  if (digits === undefined || /^(?:[A-Z]|[hst])$/.test(suffix)) return undefined;
  const size = parseNumber(digits, mark);
  return size && !size.prefix ? { ...size, suffix } : undefined;
}

/** What a number is counted in, alike for `1 day` and `2 days`; empty for a bare number. */
export function unitOf({ prefix = "", suffix = "" }: { prefix?: string; suffix?: string }): string {
  return (prefix + suffix).trim().replace(/(?<=[a-z]{2})s$/, "");
}

export function isNumber(text: string): boolean {
  return (parseNumber(text, ".") ?? parseNumber(text, ",")) !== undefined;
}

/** Past this many decimals, a column holds unrounded doubles. */
export const MAX_DECIMALS = 15;

export function formatNumber(value: number, format: NumberFormat = {}): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "" : String(value);
  if (format.duration) return formatDuration(value, format.duration, format.decimals);
  const { decimal = ".", decimals, padded, group, prefix = "", suffix = "" } = format;
  const size = Math.abs(value);
  let digits = decimals === undefined ? String(size) : size.toFixed(decimals);
  const rounded = decimals === undefined ? size : Number(digits);
  if (decimals !== undefined && !padded) digits = String(rounded);
  if (group || decimal !== ".") {
    const [whole, fraction] = digits.split(".");
    const grouped = group ? whole.replace(/\B(?=(\d{3})+$)/g, () => group) : whole;
    digits = fraction === undefined ? grouped : grouped + decimal + fraction;
  }
  return (value < 0 && rounded > 0 ? "-" : "") + prefix + digits + suffix;
}

/** The format with another decimal mark, if one is given. */
export function withDecimalMark(
  format: NumberFormat,
  decimal: DecimalMark | undefined,
): NumberFormat {
  const own = format.decimal ?? ".";
  if (!decimal || decimal === own) return format;
  return { ...format, decimal, ...(format.group === decimal && { group: own }) };
}
