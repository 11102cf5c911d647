import type { Choice, Plot } from "./protocol.js";
import { isLabels } from "./selection.js";

export const DAY = 86_400_000;

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** For a bar: never 0% or 100% for what is merely close. */
export function percent(probability: number): string {
  if (probability > 0 && probability < 0.0005) return "<0.1%";
  if (probability >= 0.9995) return probability > 1 - 1e-7 ? "100%" : ">99.9%";
  return probability > 0 ? `${(100 * probability).toFixed(1)}%` : "0%";
}

/** For the selection: three digits, however rare it is. */
export function chance(probability: number): string {
  if (probability >= 0.1 || probability === 0) return percent(probability);
  return probability < 1e-5
    ? probability.toExponential(2)
    : `${(100 * probability).toPrecision(3)}%`;
}

/** A value in full. Dates are in UTC. */
export function exactValue(kind: Plot["kind"], value: number): string {
  if (kind !== "date") return String(value);
  return new Date(value)
    .toISOString()
    .replace(/T00:00:00\.000Z|(:00)?\.000Z|Z/, "")
    .replace("T", " ");
}

/** A value to about a hundredth of `span`. */
export function shortValue(kind: Plot["kind"], value: number, span: number): string {
  if (kind === "date") {
    const unit = span > 10 * DAY ? DAY : 1000;
    return exactValue(kind, Math.round(value / unit) * unit);
  }
  if (span >= 1e5 && span > Math.abs(value) / 20) return compact.format(value);
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(span || 1)));
  return decimals > 8 ? value.toPrecision(3) : String(Number(value.toFixed(decimals)));
}

export function describeChoice({ kind }: Plot, choice: Choice): string {
  if (isLabels(choice)) return `is ${choice.join(" or ")}`;
  const [low, high] = [choice.atLeast, choice.atMost].map((bound) =>
    bound === undefined ? undefined : exactValue(kind, bound),
  );
  if (low === high) return `is ${low}`;
  return low && high ? `from ${low} to ${high}` : low ? `≥ ${low}` : `≤ ${high}`;
}
