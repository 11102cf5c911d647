/** Spells the values of Parquet and Arrow that JavaScript has no exact type for. */
import { formatDuration } from "../spelling/durations.js";

/** Reads single-precision cells as the decimals that they stand for: 39.1, not 39.099998. */
export function widenFloat(cell: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(cell.toPrecision(digits));
    if (Math.fround(short) === cell) return short;
  }
  return cell;
}

/** A time of day that is stored as a count of `perSecond` units since midnight. */
export function spellTime(count: number | bigint, perSecond: number): string {
  const moment = new Date((Number(count) / perSecond) * 1000);
  return moment.toISOString().slice(11, -1).replace(".000", "");
}

/** As a data frame prints it, down to microseconds. */
export function spellLength(count: number | bigint, perSecond: number): string {
  const seconds = Number(count) / perSecond;
  return formatDuration(seconds, "1 days", Number.isInteger(seconds) ? 0 : 6);
}

/** In ISO 8601, since months have no one length. */
export function spellInterval(months: number, days: number, seconds: number): string {
  const date = `${months ? `${months}M` : ""}${days ? `${days}D` : ""}`;
  return `P${date}${seconds || !date ? `T${seconds}S` : ""}`;
}

/** A number where a double holds all its digits, and otherwise the digits. */
export function exactDecimal(unscaled: bigint | number, scale: number): number | string {
  const digits = String(unscaled).replace("-", "");
  const sign = unscaled < 0 ? "-" : "";
  const value = Number(`${sign}${digits}e${-scale}`);
  if (digits.replace(/0+$/, "").length <= 15 && Math.abs(value) < 2 ** 53) return value;
  if (Math.abs(scale) > 100) throw new Error("a decimal has an impossible scale");
  if (scale <= 0) return sign + digits + "0".repeat(-scale);
  const padded = digits.padStart(scale + 1, "0");
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

/** In hexadecimal after `\x`, as PostgreSQL writes bytes. */
export function spellBytes(bytes: Uint8Array): string {
  return `\\x${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
