import type { NumberFormat } from "../columns/column.js";

export type DecimalMark = "." | ",";

/** A number, and how its cell spelt it. */
export interface SpeltNumber {
  readonly value: number;
  readonly decimals: number;
  readonly group: string;
  readonly prefix: string;
  readonly suffix: string;
}

const CURRENCY =
  "(?:[A-Z]{0,2}\\p{Sc}|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL|kr\\.?|zł|Kč)";
let patterns: Record<DecimalMark, RegExp> | undefined;

function patternFor(mark: string, groups: string): RegExp {
  // Groups of two before the last are the Indian style.
  const grouped = `[1-9]\\d{0,2}([${groups}'’ \\u00a0\\u202f\\u2009])(?:(?:\\d{3}\\5)*|(?:\\d{2}\\5)+)\\d{3}`;
  return new RegExp(
    `^([-+−]?)(${CURRENCY}\\s?)?([-+−]?)(${grouped}|\\d*)(?:[${mark}](\\d*))?(?:[eE]([-+]?\\d{1,3}))?(\\s?(?:%|${CURRENCY}))?(-?)$`,
    "u",
  );
}

/** Reads a finite number in any usual spelling with the given decimal mark. */
export function parseNumber(text: string, mark: DecimalMark): SpeltNumber | undefined {
  if (text.length > 400) return undefined;
  patterns ??= { ".": patternFor(".", ","), ",": patternFor(",", ".") };
  // Accountants write a loss in brackets, and some ledgers put the minus last.
  const bracketed = text.startsWith("(") && text.endsWith(")");
  const match = patterns[mark].exec(bracketed ? text.slice(1, -1) : text);
  if (!match) return undefined;
  const [, outer, prefix = "", inner, whole, group = "", fraction = "", power, suffix = "", last] =
    match;
  const sign = outer + inner + last + (bracketed ? "-" : "");
  if (whole + fraction === "" || sign.length > 1) return undefined;
  const digits = group ? whole.replaceAll(group, "") : whole;
  // Two-digit groups after points are an address or a version, not a number.
  if (group && group !== "," && whole.split(group)[1].length === 2) return undefined;
  const size = Number(`${digits || 0}.${fraction}e${power ?? 0}`);
  if (!Number.isFinite(size)) return undefined;
  return {
    value: sign === "" || sign === "+" ? size : 0 - size,
    decimals: Math.max(0, fraction.length - Number(power ?? 0)),
    ...{ group, prefix, suffix },
  };
}

export function isNumber(text: string): boolean {
  return (parseNumber(text, ".") ?? parseNumber(text, ",")) !== undefined;
}

/** Past this many decimals, a column holds unrounded doubles. */
export const MAX_DECIMALS = 15;

export function formatNumber(value: number, format: NumberFormat = {}): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "" : String(value);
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
