/** One answer for each group of rows: by labels, by stretches of a number, or by a part of a date. */
import { option, TractaError } from "@tracta/core";
import { formatCell } from "@tracta/data";
import { DAY, offsetOf } from "../columns/calendar.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import { type DatePart, listOf } from "../conditions/conditions.js";
import { DATE_PARTS } from "../conditions/date-parts.js";
import { readSubject } from "../conditions/parse.js";
import type { Context } from "./context.js";
import { distributionsIn, type ValueDistribution } from "./distribution.js";
import { answerQuery } from "./query.js";

/** An answer for one group. */
export type Group<Answer> = Answer & {
  /** By what the rows were grouped by: its label, number or stretch, such as `20..35`. */
  readonly group: Readonly<Record<string, string | number>>;
  /** The group's probability, under what is given. */
  readonly share: number;
};

export interface Groups<Answer> {
  readonly groups: readonly Group<Answer>[];
}

interface Slice {
  readonly label: string | number;
  readonly condition: unknown;
  /** Whether no training row can lie in it. */
  readonly isBeyond?: boolean;
}

const MOST_GROUPS = 1000;
const MOST_VALUES = 12;
const STRETCHES = 5;
/** A group is left out if fewer training rows are expected in it. */
const LEAST_ROWS = 0.4;
/** A month that training did not reach holds only the model's tail, unless what is given points there. */
const LEAST_SHARE_BEYOND = 0.05;

const range = (least: number, most: number): number[] =>
  Array.from({ length: most - least + 1 }, (_, at) => least + at);

function partSlices(column: MeasuredColumn, name: DatePart): Slice[] {
  const { least, most, of, names } = DATE_PARTS[name];
  if (name === "weekday")
    return (names ?? []).map((own) => ({ label: own.slice(0, 3), condition: own }));
  const [first, last] =
    name === "year"
      ? (column.bulk ?? column.range ?? [0, 0]).map((end) => of(end + offsetOf(column)))
      : [least, most];
  const [start, end] = column.range ?? [0, Infinity];
  const isPartial = (name === "month" || name === "quarter") && end - start < 366 * DAY;
  const days = isPartial ? range(0, Math.ceil((end - start) / DAY)) : undefined;
  const reached = days?.map((day) => of(Math.min(end, start + day * DAY) + offsetOf(column)));
  return range(first, last).map((value) => ({
    label: value,
    condition: value,
    isBeyond: reached && !reached.includes(value),
  }));
}

/** Each value of a number that has few, and else stretches of about equal share between round cuts. */
function numberSlices(
  column: MeasuredColumn,
  scale: Scale,
  { quantile }: ValueDistribution,
): Slice[] {
  const spell = (value: number): string => formatCell(column, value);
  const [first, last] = (column.range ?? [quantile(1e-6), quantile(1 - 1e-6)]).map((end) =>
    scale.encode(end),
  );
  if (scale.discrete && last - first < MOST_VALUES) {
    const values = range(first, last).map((point) => scale.decode(point));
    return values.map((value) => ({
      label: column.kind === "date" ? spell(value) : value,
      condition: value,
    }));
  }
  const quantiles = range(0, STRETCHES).map((at) =>
    quantile(Math.min(0.99, Math.max(0.01, at / STRETCHES))),
  );
  const rounded = quantiles.slice(1, -1).map((value, at) => {
    const room = Math.min(value - quantiles[at], quantiles[at + 2] - value);
    const unit = 10 ** Math.floor(Math.log10(room));
    const isRounded = column.kind !== "date" && unit > (scale.grid?.step ?? 0);
    return isRounded ? Number((Math.round(value / unit) * unit).toPrecision(12)) : value;
  });
  // A value that many rows share, such as 0, is a stretch by itself.
  const heaps = rounded
    .filter((cut, at) => cut === quantiles[at] && scale.discrete)
    .map((cut) => scale.decode(scale.encode(cut) + 1));
  const cuts = [...new Set([...rounded, ...heaps])].sort((a, b) => a - b);
  return [undefined, ...cuts].map((atLeast, at) => {
    const below: number | undefined = cuts[at];
    const label =
      atLeast === undefined
        ? `<${spell(cuts[0])}`
        : below === undefined
          ? `>=${spell(atLeast)}`
          : `${spell(atLeast)}..${spell(below)}`;
    return { label, condition: { atLeast, below } };
  });
}

async function slicesOf(context: Context, name: string): Promise<Slice[]> {
  const { layout } = context;
  const { column: index, part } = readSubject(layout, name);
  const column = layout.columns[index];
  if (part === "empty") return ["no", "yes"].map((label) => ({ label, condition: label }));
  if (column.kind === "category")
    return column.labels.map((label) => ({ label, condition: label }));
  if (part) return partSlices(column, part);
  const overall = (await distributionsIn(context, [layout.newCase()], [index]))?.get(index);
  return numberSlices(column, layout.scales[index] as Scale, overall as ValueDistribution);
}

/** @param answer - Answers the question under some conditions. */
export async function byGroups<Answer extends object>(
  context: Context,
  by: unknown,
  given: unknown,
  answer: (context: Context, given: unknown) => Promise<Answer>,
): Promise<Groups<Answer>> {
  const names = [...new Set(listOf(by))];
  if (names.length === 0 || !names.every((name) => typeof name === "string"))
    throw new TractaError(
      "invalid-option",
      `Give ${option("by")} the name of a column, or a list of them.`,
    );
  let found: { group: Group<object>["group"]; conditions: object[]; share: number }[] = [
    { group: {}, conditions: [], share: 1 },
  ];
  for (const name of names) {
    const slices = await slicesOf(context, name);
    if (found.length * slices.length > MOST_GROUPS * (found.length > 1 ? 4 : 1))
      throw tooMany(found.length * slices.length);
    const parents = found;
    found = [];
    for (const parent of parents) {
      for (const { label, condition, isBeyond } of slices) {
        const conditions = [...parent.conditions, { [name]: condition }];
        const { probability: share } = await answerQuery(context, conditions, given);
        const isSeen = context.rows > 0 ? share * context.rows >= LEAST_ROWS : share > 0;
        const isTail = isBeyond && share < LEAST_SHARE_BEYOND * parent.share;
        if (isSeen && !isTail)
          found.push({ group: { ...parent.group, [name]: label }, conditions, share });
        await context.task.pause();
      }
    }
    if (found.length > MOST_GROUPS) throw tooMany(found.length);
  }

  const groups: Group<Answer>[] = [];
  for (const { group, conditions, share } of found) {
    // Sampling need be no surer than the group's rows are, and many fine answers would take minutes.
    const groupError = context.rows > 0 ? 1 / Math.sqrt(share * context.rows) : 0;
    const own = await answer({ ...context, groupError }, [...listOf(given), ...conditions]);
    groups.push({ group, share, ...own });
    context.task.report("Answering groups", groups.length / found.length);
    await context.task.pause();
  }
  return { groups };
}

const tooMany = (count: number): TractaError =>
  new TractaError(
    "limit-exceeded",
    `That makes ${count} groups, and the limit is ${MOST_GROUPS}. Group by fewer or coarser columns.`,
  );
