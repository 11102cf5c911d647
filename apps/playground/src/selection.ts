import type { Choice, Plot, RangePlot, Selection } from "./protocol.js";
import { DAY, offsetOf, spellBound } from "./spelling.js";

export const isLabels = (choice: Choice): choice is readonly string[] => Array.isArray(choice);

/** A part of a date, on which the library takes conditions under `name`. */
export interface DatePart {
  readonly name: string;
  readonly title: string;
  readonly plot: RangePlot;
  readonly labels: readonly string[];
  /** The place of a time's label. */
  placeOf(time: number): number;
}

const PARTS = {
  weekday: {
    labels: "Mon Tue Wed Thu Fri Sat Sun".split(" "),
    of: (clock: Date): number => (clock.getUTCDay() + 6) % 7,
  },
  hour: {
    labels: Array.from({ length: 24 }, (_, hour) => String(hour)),
    of: (clock: Date): number => clock.getUTCHours(),
  },
  month: {
    labels: "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" "),
    of: (clock: Date): number => clock.getUTCMonth(),
  },
};

export const hasTimes = (plot: RangePlot): boolean =>
  plot.tops.some((top) => (top + offsetOf(plot)) % DAY !== 0);

export function partsOf(plots: readonly Plot[]): DatePart[] {
  const parts = plots.flatMap((plot) =>
    plot.kind === "date"
      ? Object.entries(PARTS)
          .filter(([title]) => title !== "hour" || hasTimes(plot))
          .map(([title, { labels, of }]) => ({
            name: `${plot.name}.${title}`,
            title,
            plot,
            labels,
            placeOf: (time: number) => of(new Date(time + offsetOf(plot))),
          }))
      : [],
  );
  return parts.filter(({ name }) => !plots.some((plot) => plot.name === name));
}

/** The selection with one column's choice replaced. A choice that says nothing is dropped. */
export function choose(selection: Selection, name: string, choice?: Choice): Selection {
  const next = new Map(selection);
  if (choice && Object.values(choice).some((part) => part !== undefined)) next.set(name, choice);
  else next.delete(name);
  return next;
}

export const toggled = <Item>(items: readonly Item[], item: Item): Item[] =>
  items.includes(item) ? items.filter((other) => other !== item) : [...items, item];

/** The choices that still mean the same after a table was fitted again. */
export function carriedOver(
  selection: Selection,
  before: readonly Plot[],
  after: readonly Plot[],
): Selection {
  const subjects = [...after, ...partsOf(after)];
  const isDate = (plots: readonly Plot[], name: string): boolean =>
    plots.some((plot) => plot.name === name && plot.kind === "date");
  const kept = [...selection].filter(([name, choice]) => {
    const subject = subjects.find((own) => own.name === name);
    if (!subject) return false;
    if (isLabels(choice))
      return "labels" in subject && choice.every((label) => subject.labels.includes(label));
    return !("labels" in subject) && isDate(before, name) === isDate(after, name);
  });
  return new Map(kept);
}

/** What follows the column's name in a sentence. */
export function describeChoice(name: string, choice: Choice, plots: readonly Plot[]): string {
  if (isLabels(choice)) return `is ${choice.join(" or ")}`;
  const plot = plots.find((own) => own.name === name) as RangePlot;
  const low = spellBound(plot, choice.atLeast);
  const high = spellBound(plot, choice.atMost);
  if (low === high) return `is ${low}`;
  return low && high ? `from ${low} to ${high}` : low ? `≥ ${low}` : `≤ ${high}`;
}

/** Why a selection has no answer, if its bounds alone show that. */
export function swappedBounds(selection: Selection): string | undefined {
  for (const [name, choice] of selection) {
    if (!isLabels(choice) && (choice.atLeast ?? -Infinity) > (choice.atMost ?? Infinity))
      return `The lower bound of ${name} is above its upper bound. Swap them.`;
  }
  return undefined;
}

export type Condition = readonly string[] | Record<string, number | Date>;

/** The selection as the library takes it, by column. */
export function conditionsOf(selection: Selection, plots: readonly Plot[]): [string, Condition][] {
  return Array.from(selection, ([name, choice]) => {
    if (isLabels(choice)) return [name, choice];
    const isDate = plots.find((plot) => plot.name === name)?.kind === "date";
    const bounds = Object.entries(choice).filter(([, bound]) => bound !== undefined);
    const typed = bounds.map(([side, bound]) => [side, isDate ? new Date(bound) : bound]);
    return [name, Object.fromEntries(typed)];
  });
}
