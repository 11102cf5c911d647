import type { Distribution, NumberDistribution } from "@tracta/circuits";
import type { Layout } from "../columns/layout.js";
import type { AnyRow, ColumnName, MeasuredColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import { impossibleConditions } from "../conditions/conditions.js";
import { parseConditions } from "../conditions/parse.js";
import { lastPointOf, readExtent, readValue } from "../conditions/values.js";
import type { Case } from "../encodings/case.js";
import { Mixture } from "../inference/mixture.js";
import type { Answer } from "../inference/solver.js";
import { fieldsBehind } from "../inference/terms.js";
import type { Context } from "./context.js";
import { estimate, standardError, weightsOf } from "./estimate.js";
import { probabilityOfGiven, whereFilled } from "./query.js";
import type { Interval } from "./support.js";

/** The distribution of a category. */
export interface LabelDistribution<Label extends string = string> {
  readonly kind: "category";
  readonly probabilities: Readonly<Record<Label, number>>;
  /** The most probable label. */
  readonly mode: Label;
  /** About how many training rows meet what is given. */
  readonly support?: number;
  /** For each probability, where it lies with a chance of 90% among all rows like the table's. */
  readonly intervals?: Readonly<Record<Label, Interval>>;
  /** If it had to be sampled, the largest standard error of a probability. */
  readonly error?: number;
  /** Only where every label is a number, as those of a flag are. */
  readonly mean?: number;
  readonly sd?: number;
  readonly quantiles?: undefined;
}

/** The distribution of a number or a date. Dates come back as milliseconds since 1970. */
export interface ValueDistribution extends Trust {
  readonly kind: "integer" | "real" | "date";
  readonly mean: number;
  readonly sd: number;
  readonly quantiles: Readonly<Record<"0.05" | "0.5" | "0.95", number>>;
  /** Over the training rows that meet what is given. */
  readonly sum?: number;
  /** If it had to be sampled, the standard error of the mean. */
  readonly error?: number;
  readonly probabilities?: undefined;
  /** The least value whose `cdf` reaches `level`. */
  quantile(level: number): number;
  /** The probability of a value up to and including `value`. */
  cdf(value: number | Date | string): number;
  /** For a real, the probability per unit around `value`. Otherwise that of `value` itself. */
  density(value: number | Date | string): number;
}

export type ColumnDistribution = LabelDistribution | ValueDistribution;

/** The distribution of a column whose cells have this type. */
export type DistributionOf<Value> = [NonNullable<Value>] extends [string]
  ? LabelDistribution<NonNullable<Value> & string>
  : [NonNullable<Value>] extends [boolean]
    ? LabelDistribution
    : [NonNullable<Value>] extends [number | Date]
      ? ValueDistribution
      : ColumnDistribution;

export function largestAt(values: ArrayLike<number>): number {
  let best = 0;
  for (let at = 1; at < values.length; at++) if (values[at] > values[best]) best = at;
  return best;
}

export function byLabel(
  labels: readonly string[],
  probabilities: ArrayLike<number>,
): Record<string, number> {
  return Object.fromEntries(labels.map((label, state) => [label, probabilities[state]]));
}

function inUnits(
  column: MeasuredColumn,
  scale: Scale,
  points: NumberDistribution,
  error?: number,
): ValueDistribution {
  const quantile = (level: number): number => scale.decode(points.quantile(level));
  let quantiles: ValueDistribution["quantiles"] | undefined;
  return {
    kind: column.kind,
    ...(error !== undefined && { error: error * scale.unit }),
    get mean() {
      return scale.toUnits(points.mean);
    },
    get sd() {
      return scale.unit * Math.sqrt(points.variance);
    },
    get quantiles() {
      quantiles ??= { "0.05": quantile(0.05), "0.5": quantile(0.5), "0.95": quantile(0.95) };
      return quantiles;
    },
    quantile,
    cdf: (value) => points.cdf(lastPointOf(scale, readExtent(column, value))),
    density(spelt) {
      const value = readValue(column, spelt);
      const density = points.density(scale.encode(value));
      if (column.kind === "real") return density / scale.unit;
      const [low, high] = [scale.from(value), scale.to(value)];
      if (scale.discrete) return low === high ? density : 0;
      return Math.max(0, points.cdf(high) - points.cdf(low));
    },
  };
}

/** A column's distribution in its labels or units. */
function describe(
  layout: Layout,
  index: number,
  of: Distribution,
  error?: number,
): ColumnDistribution {
  const column = layout.columns[index];
  if (of.kind !== "category") {
    return inUnits(column as MeasuredColumn, layout.scales[index] as Scale, of, error);
  }
  const labels = column.kind === "category" ? column.labels : [];
  const numbers = labels.map((label) => (label.trim() === "" ? NaN : Number(label)));
  const expected = (power: number, centre = 0): number =>
    numbers.reduce(
      (sum, value, state) => sum + of.probabilities[state] * (value - centre) ** power,
      0,
    );
  const mean = expected(1);
  return {
    ...(Number.isFinite(mean) && { mean, sd: Math.sqrt(expected(2, mean)) }),
    kind: "category",
    probabilities: byLabel(labels, of.probabilities),
    mode: labels[largestAt(of.probabilities)],
    ...(error !== undefined && { error }),
  };
}

/** The distribution of the wanted field at `place` over all runs, and its error if there are several. */
function pool(runs: readonly Answer[], place: number): { pooled: Distribution; error?: number } {
  const mixtures = runs.map((run) => run.mixtures[place] as Mixture | undefined);
  const [first] = mixtures.filter((mixture) => mixture !== undefined);
  if (runs.length === 1) return { pooled: first.distribution };
  const merged = new Mixture(first.field);
  for (const mixture of mixtures) if (mixture) merged.merge(mixture);
  const pooled = merged.distribution;
  const figuresOf = (of: Distribution): ArrayLike<number> =>
    of.kind === "category" ? of.probabilities : [of.mean];
  const weights = weightsOf(runs);
  const figures = mixtures.map((mixture) => figuresOf(mixture?.distribution ?? pooled));
  const errors = Array.from(figuresOf(pooled), (figure, at) =>
    standardError(figures.map((own, run) => weights[run] * (own[at] - figure))),
  );
  return { pooled, error: errors[largestAt(errors)] };
}

/** A mean's error counts for a fifth, as it is in deviations and not in probability. */
function largestError(runs: readonly Answer[], wanted: readonly number[]): number {
  const errors = wanted.map((_, place) => {
    const { pooled, error = 0 } = pool(runs, place);
    return pooled.kind === "category" ? error : error / (5 * Math.sqrt(pooled.variance)) || 0;
  });
  return errors[largestAt(errors)];
}

/** Whether asking for a column changes the question, so that it must be asked by itself. */
export function standsAlone(layout: Layout, column: number): boolean {
  const links = [...fieldsBehind(layout, [column])].map((field) => layout.graph.explainerOf(field));
  return (
    layout.tellingFlagOf(column) !== undefined ||
    links.some((link) => link?.parents.length || link?.coder.splits)
  );
}

/** The columns' distributions where they are filled. Undefined if the cases are impossible. */
export async function distributionsIn(
  context: Context,
  cases: readonly Case[],
  columns: readonly number[],
): Promise<Map<number, ColumnDistribution> | undefined> {
  const { layout } = context;
  const alone = new Set(columns.filter((column) => standsAlone(layout, column)));
  const groups = [
    columns.filter((column) => !alone.has(column)),
    ...Array.from(alone, (column) => [column]),
  ];
  const found = new Map<number, ColumnDistribution>();
  for (const wanted of groups.filter(({ length }) => length > 0)) {
    const flag = layout.tellingFlagOf(wanted[0]);
    const filled = whereFilled(cases, flag === undefined ? [] : [flag]);
    // Where the column is given as empty, the answer is what it would hold.
    const question = { cases: filled.length > 0 ? filled : cases, wanted };
    const [runs] = await estimate(context, [question], ([own]) => largestError(own, wanted));
    if (runs.every(({ logProbability }) => logProbability === -Infinity)) return undefined;
    for (const [place, column] of wanted.entries()) {
      const { pooled, error } = pool(runs, place);
      found.set(column, describe(layout, column, pooled, error));
    }
  }
  return found;
}

export interface AllDistributions<Row = AnyRow> {
  /** Of what is given. */
  readonly probability: number;
  readonly logProbability: number;
  readonly columns: { readonly [Name in ColumnName<Row>]: DistributionOf<Row[Name]> };
}

export async function allDistributions(
  context: Context,
  given: unknown,
): Promise<AllDistributions> {
  const { layout } = context;
  const parsed = parseConditions(layout, given, "given");
  const cases = parsed.narrow([layout.newCase()]);
  const found = await distributionsIn(context, cases, [...layout.columns.keys()]);
  if (!found) throw impossibleConditions(given);
  let logProbability = (await probabilityOfGiven(context, parsed))?.log ?? -Infinity;
  for (const [index, scale] of layout.scales.entries()) {
    if (scale && cases[0].isPoint(index)) logProbability += scale.logWidth;
  }
  const entries = layout.columns.map(({ name }, index) => [name, found.get(index)]);
  return {
    probability: Math.exp(logProbability),
    logProbability,
    columns: Object.fromEntries(entries),
  };
}

/** How far to trust an estimate. A model that was not fitted to rows has neither. */
export interface Trust {
  /** About how many training rows meet what is given. */
  readonly support?: number;
  /** Where the probability or the mean lies, with a chance of 90%, among all rows like the table's. */
  readonly interval?: Interval;
}
