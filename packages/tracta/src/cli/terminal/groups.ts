/** Small charts of an answer for each group of rows. */
import type {
  ColumnDistribution,
  Groups,
  LabelDistribution,
  Probability,
  ValueDistribution,
} from "@tracta/tabular";
import { percent, shorten, withCommas } from "../../wording/text.js";
import { bar, tabulate } from "./text.js";

type Grouped<Answer> = Groups<Answer>["groups"];

const MOST_LABELS = 6;

/** A table with the groups on the left, and then the columns that `cellsOf` gives. */
function chart<Answer extends { readonly support?: number }>(
  groups: Grouped<Answer>,
  titles: readonly string[],
  cellsOf: (answer: Answer) => string[],
): string[] {
  if (groups.length === 0) return ["No group has any rows."];
  const names = Object.keys(groups[0].group);
  const rows = groups.map((own) => [
    ...Object.values(own.group).map((value) => shorten(String(value), 30)),
    percent(own.share),
    own.support === undefined ? "" : withCommas(Math.round(own.support)),
    ...cellsOf(own),
  ]);
  const numbers = ["Share", "Rows", ...titles].flatMap((title, at) =>
    title === "" ? [] : names.length + at,
  );
  return tabulate(
    [[...names.map((name) => shorten(name, 30)), "Share", "Rows", ...titles], ...rows],
    numbers,
  );
}

export function probabilityGroups(groups: Grouped<Probability>): string[] {
  const tallest = Math.max(...groups.map(({ probability }) => probability));
  return chart(groups, ["Probability", "90% interval", ""], ({ probability, interval = [] }) => [
    percent(probability),
    interval.map(percent).join(" to "),
    bar(probability / tallest, 20),
  ]);
}

function labelGroups(groups: Grouped<LabelDistribution>): string[] {
  const overall = (label: string): number =>
    groups.reduce((sum, own) => sum + own.share * own.probabilities[label], 0);
  const all = Object.keys(groups[0].probabilities).map((label) => ({
    label,
    share: overall(label),
  }));
  const labels = all
    .sort((a, b) => b.share - a.share)
    .slice(0, MOST_LABELS)
    .map(({ label }) => label);
  const titles = labels.flatMap((label) => [shorten(label, 14), ""]);
  return chart(groups, titles, ({ probabilities }) =>
    labels.flatMap((label) => [percent(probabilities[label]), bar(probabilities[label], 6)]),
  );
}

function meanGroups(groups: Grouped<ValueDistribution>, show: (value: number) => string): string[] {
  const means = groups.map(({ mean }) => mean);
  // Amounts are drawn from 0, and dates from the earliest.
  const base = Math.min(...means, groups[0].kind === "date" ? Infinity : 0);
  const reach = Math.max(...means) - base;
  return chart(groups, ["Mean", "90% interval", ""], ({ mean, interval = [] }) => [
    show(mean),
    interval.map((end) => show(end)).join(" to "),
    bar((mean - base) / reach, 20),
  ]);
}

export function distributionGroups(
  groups: Grouped<ColumnDistribution>,
  show: (value: number) => string,
): string[] {
  if (groups.length === 0) return chart(groups, [], () => []);
  return groups[0].kind === "category"
    ? labelGroups(groups as Grouped<LabelDistribution>)
    : meanGroups(groups as Grouped<ValueDistribution>, show);
}
