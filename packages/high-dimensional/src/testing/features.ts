import { invalidOption, is } from "@tracta/core";
import { type Rows, toTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { Designer } from "../linear/sample.js";
import { COLUMN, type CommonOptions, startTableWork } from "../options.js";
import { nameOf, readFeatures } from "../tables/features.js";
import { readClasses } from "../tables/outcomes.js";
import { adjustPValues } from "./adjust.js";
import { type Permuted, permute } from "./permutations.js";

export interface TestOptions extends CommonOptions {
  readonly target: string;
  /** The default is 1,000. */
  readonly permutations?: number;
}

export interface FeatureTest {
  readonly name: string;
  /** Pooled-variance t of the second class against the first. With more classes, the F of a one-way analysis of variance. */
  readonly statistic: number;
  /** The share of all features' permuted statistics that are at least as large. 0 means less than one of them. */
  readonly pValue: number;
  /** From this feature's permutations alone: (count + 1) / (permutations + 1). */
  readonly ownPValue: number;
  /** The plug-in false discovery rate of calling this feature and all stronger ones. */
  readonly fdr: number;
  /** The least `nullShare` times `fdr` among the cuts that call this feature. */
  readonly qValue: number;
}

/** What SAM calls at one Delta. A side may have no cut. */
export interface SamResult {
  readonly called: string[];
  readonly lowerCut?: number;
  readonly upperCut?: number;
  /** The mean number of permuted statistics beyond the cuts, over the number called; 0 if none is. */
  readonly fdr: number;
}

export interface FeatureTests {
  readonly classes: readonly string[];
  /** From the strongest down. */
  readonly features: readonly FeatureTest[];
  /** The estimated share of features that do not differ between the classes. */
  readonly nullShare: number;
  /** Tusher, Tibshirani and Chu's significance analysis (2001), which lets the two sides differ. */
  sam(delta: number): SamResult;
}

function sam(
  permuted: Permuted,
  names: readonly string[],
  signed: boolean,
  delta: number,
): SamResult {
  if (!(delta >= 0)) throw invalidOption(`Delta must be a number of at least 0, not ${delta}.`);
  const { statistics, above, below } = permuted;
  const expected = permuted.expected();
  const rising = range(names.length).sort((a, b) => statistics[a] - statistics[b]);
  // F has no sign, so its origin is the middle rank.
  const isUpper = (rank: number): boolean =>
    signed ? expected[rank] >= 0 : 2 * rank >= names.length - 1;
  const upper = rising.find(
    (column, rank) => isUpper(rank) && statistics[column] - expected[rank] > delta,
  );
  const lower = rising.findLast(
    (column, rank) => signed && !isUpper(rank) && expected[rank] - statistics[column] > delta,
  );
  const [lowerCut, upperCut] = [lower, upper].map((column) =>
    column === undefined ? undefined : statistics[column],
  );
  const called = rising.filter(
    (column) =>
      statistics[column] <= (lowerCut ?? -Infinity) || statistics[column] >= (upperCut ?? Infinity),
  );
  const byChance =
    (upper === undefined ? 0 : above[upper]) + (lower === undefined ? 0 : below[lower]);
  return {
    called: called.map((column) => names[column]),
    lowerCut,
    upperCut,
    fdr: Math.min(1, byChance / Math.max(1, called.length)),
  };
}

/**
 * Tests each feature for a difference between the classes, by permuting the labels.
 *
 * @example
 * ```ts
 * const { features } = await testFeatures(samples, { target: "state" });
 * ```
 */
export async function testFeatures(data: Rows, options: TestOptions): Promise<FeatureTests> {
  const work = startTableWork("testFeatures", options, {
    target: COLUMN,
    permutations: is.whole(1, 1_000_000),
  });
  const table = toTable(data);
  const dense = await loadDense();
  const { target, permutations = 1000, ignore = [] } = options;
  const outcome = readClasses(table, target, work.warn);
  const found = readFeatures(table, outcome.rows, [target, ...ignore], work.warn);
  const permuted = await permute(
    new Designer(found, true, dense).design(range(outcome.y.length)),
    outcome,
    permutations,
    dense,
    work,
  );
  const { statistics, own, above, below } = permuted;
  const names = found.features.map(nameOf);
  const count = statistics.length;
  const signed = outcome.classes.length === 2;

  const pValues = above.map((mean, column) => Math.min(1, (mean + below[column]) / count));
  // Half of the null features lie between the permuted quartiles of t, or below the permuted median of F.
  const central = statistics.filter((value, column) => {
    const tail = (value < 0 ? below : above)[column] / count;
    return signed ? tail >= 0.25 && tail <= 0.75 : tail >= 0.5;
  });
  // With none there, as among a few strong features, a share of 0 would make every q-value 0.
  const nullShare = Math.min(1, Math.max(1, central.length) / (count / 2));
  const adjusted = adjustPValues(pValues);
  const falling = range(count).sort((a, b) => Math.abs(statistics[b]) - Math.abs(statistics[a]));
  let called = 0;
  const features = falling.map((column) => {
    while (called < count && Math.abs(statistics[falling[called]]) >= Math.abs(statistics[column]))
      called++;
    return {
      name: names[column],
      statistic: statistics[column],
      pValue: pValues[column],
      ownPValue: (own[column] + 1) / (permutations + 1),
      fdr: Math.min(1, (pValues[column] * count) / called),
      qValue: nullShare * adjusted[column],
    };
  });
  return {
    classes: outcome.classes,
    features,
    nullShare,
    sam: (delta) => sam(permuted, names, signed, delta),
  };
}
