/** Puts into words how far an estimate can be trusted. */
import { count } from "../../wording/text.js";

interface Trust {
  readonly support?: number;
  readonly interval?: readonly [number, number];
}

const FEW_ROWS = 3;

/** What comes before an answer that next to no row stands behind. */
export const caution = ({ support = Infinity }: Trust): string[] =>
  support < FEW_ROWS
    ? ["Next to no training row meets this condition, so what follows is a guess."]
    : [];

/** @param subject - Whose interval it is, such as `the mean's `. */
export function describeTrust(
  { support, interval }: Trust,
  show: (end: number) => string,
  subject = "the ",
): string[] {
  if (support === undefined) return [];
  const range = interval
    ? `; ${subject}90% interval is ${interval.map((end) => show(end)).join(" to ")}`
    : "";
  return [`The model's estimate, from about ${count(Math.round(support), "row")}${range}.`];
}
