/** Lengths of time. Their value is in seconds. */
import type { DurationStyle } from "../columns/column.js";

export const DURATION_STYLES: readonly DurationStyle[] = [
  "h:mm",
  "hh:mm",
  "1h 30m",
  "h:mm:ss",
  "hh:mm:ss",
  "PT1H",
  "1 days",
];

export interface SpeltDuration {
  readonly value: number;
  readonly style: DurationStyle;
  readonly decimals: number;
}

const CLOCK =
  /^(?:(-?\d{1,7}) days?(?:,? \+?|$))?(?:(-?)(\d{1,7}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?)?$/;
const ISO =
  /^(-?)P(?:(\d{1,7})D)?(?:T(?:(\d{1,7})H)?(?:(\d{1,7})M)?(?:(\d{1,9})(?:\.(\d{1,9}))?S)?)?$/;
const LETTERS =
  /^(-?)(?:(\d{1,7}) ?d ?)?(?:(\d{1,7}) ?h(?:rs?)? ?)?(?:(\d{1,7}) ?m(?:ins?)? ?)?(?:(\d{1,9})(?:\.(\d{1,9}))? ?s)?$/;

const secondsOf = (days = "0", hours = "0", minutes = "0", seconds = "0", fraction = "0"): number =>
  Number(
    `${((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds)}.${fraction}`,
  );

/** Reads `25:30`, `46:41:00`, `1 days 02:00:00`, `PT1H30M` or `1h 30m`. */
export function parseDuration(text: string): SpeltDuration | undefined {
  if (text.length > 48 || !/\d/.test(text)) return undefined;
  // Only seconds have fractions, so 5:30.5 is a runner's minutes.
  const clock = CLOCK.exec(
    text.replace(/^([0-5]?\d):(?=\d\d\.\d+$)/, (_, minutes) => `0:${minutes.padStart(2, "0")}:`),
  );
  if (clock) {
    const [, days, sign, hours, minutes, seconds, fraction] = clock;
    const rest = secondsOf("0", hours, minutes, seconds, fraction);
    // Python counts negative days, and then forward from their start.
    const value = Number(days ?? 0) * 86_400 + (sign ? -rest : rest);
    const lead = /^0\d/.test(hours ?? "") ? "hh" : "h";
    const style = days ? "1 days" : seconds ? (`${lead}:mm:ss` as const) : (`${lead}:mm` as const);
    return { value, style, decimals: fraction?.length ?? 0 };
  }
  const iso = ISO.exec(text);
  const match = iso ?? LETTERS.exec(text);
  if (!match) return undefined;
  const [, sign, days, hours, minutes, seconds, fraction] = match;
  const size = secondsOf(days, hours, minutes, seconds, fraction);
  return {
    value: sign ? 0 - size : size,
    style: iso ? "PT1H" : "1h 30m",
    decimals: fraction?.length ?? 0,
  };
}

export function formatDuration(value: number, style: DurationStyle, decimals = 0): string {
  const toMinutes = style.endsWith(":mm");
  const rounded = toMinutes ? Math.round(value / 60) * 60 : Number(value.toFixed(decimals));
  const days = style === "1 days" ? Math.floor(rounded / 86_400) : 0;
  const size = Math.abs(rounded - days * 86_400);
  const sign = rounded < 0 ? "-" : "";
  const hours = Math.floor(size / 3600);
  const minutes = Math.floor(size / 60) % 60;
  const seconds = (size % 60).toFixed(decimals);
  if (style === "PT1H" || style === "1h 30m") {
    const parts = [`${hours}h`, `${minutes}m`, `${Number(seconds)}s`].filter(
      (part) => !/^0\D$/.test(part),
    );
    if (parts.length === 0) parts.push("0s");
    return sign + (style === "PT1H" ? `PT${parts.join("").toUpperCase()}` : parts.join(" "));
  }
  const two = (digits: number | string): string =>
    Number(digits) < 10 ? `0${digits}` : `${digits}`;
  const clock = `${style.startsWith("h:") ? hours : two(hours)}:${two(minutes)}${toMinutes ? "" : `:${two(seconds)}`}`;
  return style === "1 days" ? `${days} days ${days < 0 ? "+" : ""}${clock}` : sign + clock;
}
