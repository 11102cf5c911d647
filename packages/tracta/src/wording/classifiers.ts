/** What `classify` found, in words, for the terminal and the page. */
import type {
  ChosenFeature,
  ClassPrediction,
  FeatureTest,
  FeatureTests,
  LinearModel,
} from "@tracta/high-dimensional";
import { count, percent, shorten, significant, withCommas } from "./text.js";

export type Classifier = LinearModel<ClassPrediction>;

export type RankedFeature = ChosenFeature &
  Partial<Pick<FeatureTest, "statistic" | "pValue" | "qValue">>;

export interface Classification {
  readonly model: Classifier;
  /** The chosen ones, from the most influential down. */
  readonly features: readonly RankedFeature[];
  readonly permutations: number;
  readonly tests?: FeatureTests;
  readonly test?: { readonly rows: number; readonly errors: number };
}

/** The false discovery rate at which features are counted. */
const LEVEL = 0.05;

/** The output that a feature moves most. Of two, one falls as the other rises, and it is the latter. */
export function shownOutput({ weights }: ChosenFeature): number {
  const sizes = weights.length === 2 ? weights : weights.map(Math.abs);
  return sizes.indexOf(Math.max(...sizes));
}

/** How far one standard deviation of a feature moves that output. */
export const influenceOf = (feature: ChosenFeature, output = shownOutput(feature)): number =>
  feature.weights[output] * feature.spread;

export function rankFeatures(model: Classifier, tests?: FeatureTests): RankedFeature[] {
  const tested = new Map(tests?.features.map((test) => [test.name, test]));
  return model
    .features()
    .sort((a, b) => Math.abs(influenceOf(b)) - Math.abs(influenceOf(a)))
    .map((feature) => {
      const { statistic, pValue, qValue } = tested.get(feature.name) ?? {};
      return { ...feature, statistic, pValue, qValue };
    });
}

export function describeClassifier({ model, features, tests, test }: Classification): string[] {
  const { method, rows, candidates, setting, value = 0, folds, curve, nestedError } = model.summary;
  const chosen = curve?.find((point) => point.value === value);
  const choice = curve && curve.length > 1 ? `, chosen by ${folds}-fold cross-validation` : "";
  const found = (list: readonly { qValue?: number }[]): string =>
    withCommas(list.filter(({ qValue = 1 }) => qValue <= LEVEL).length);
  return [
    `${count(rows, "sample")} in ${model.classes?.length} classes of ${shorten(model.target)}, and ${count(candidates, "feature")}.`,
    `Method ${method}${setting ? ` with ${setting} ${significant(value, 3)}${choice}` : ""}: it uses ${count(features.length, "feature")}.`,
    nestedError !== undefined
      ? `Expected error: ${percent(nestedError)}, by cross-validation around the whole fit.`
      : chosen &&
        `Cross-validated error: ${percent(chosen.error)}${choice && ", which flatters, as it made the choice"}.`,
    test && `Test error: ${percent(test.errors / test.rows)}, ${test.errors} of ${test.rows}.`,
    tests &&
      `At a false discovery rate of ${100 * LEVEL}%, the classes differ in ${found(tests.features)} of all features, and in ${found(features)} of those used.`,
  ].filter((line) => line !== undefined);
}

/** A header, and the most influential features. */
export function featureRows(
  { model, features, permutations, tests }: Classification,
  most: number,
): string[][] {
  const finest = significant(1 / permutations, 1);
  const rows = features.slice(0, most).map((feature) => {
    const { name, statistic = 0, qValue = 1 } = feature;
    return [
      shorten(name),
      shorten(model.outputs[shownOutput(feature)]),
      significant(influenceOf(feature), 3),
      statistic.toFixed(2),
      qValue < 1 / permutations ? `<${finest}` : significant(qValue, 2),
    ];
  });
  return [
    ["Feature", "Towards", "Weight per SD", model.classes?.length === 2 ? "t" : "F", "q-value"],
    ...rows,
  ].map((row) => row.slice(0, tests ? 5 : 3));
}
