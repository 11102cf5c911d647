import { parseDate } from "./dates.js";

/** What labels such as `<10`, `10..20` and `>=20` stand for. Each includes its lower bound. */
export interface Intervals {
  readonly kind: "real" | "date";
  /** Where each label but the first begins. */
  readonly cuts: readonly number[];
  /** The position of the label that holds a value or a time, or -1 for NaN. */
  codeOf(value: number): number;
}

const ISO_DATE = /^\d{4}-\d\d-\d\d/;

/** Undefined unless the labels, in their order, cut all numbers or all times into intervals. */
export function intervalsOf(labels: readonly string[]): Intervals | undefined {
  if (labels.length < 2 || !labels[0].startsWith("<")) return undefined;
  const bounds = labels.slice(1).map((label) => label.replace(/^>=|\.\..*/g, ""));
  const last = bounds.length - 1;
  const adjoin = bounds.every(
    (bound, at) => labels[at + 1] === (at < last ? `${bound}..${bounds[at + 1]}` : `>=${bound}`),
  );
  if (!adjoin || labels[0] !== `<${bounds[0]}`) return undefined;
  const kind = ISO_DATE.test(bounds[0]) ? "date" : "real";
  const cuts = bounds.map((bound) =>
    kind === "date" ? (parseDate(bound, "dmy")?.value ?? NaN) : Number(bound || NaN),
  );
  if (!cuts.every((cut, at) => cut > (cuts[at - 1] ?? -Infinity))) return undefined;
  return {
    kind,
    cuts,
    codeOf: (value) => (Number.isNaN(value) ? -1 : cuts.findLastIndex((cut) => cut <= value) + 1),
  };
}
