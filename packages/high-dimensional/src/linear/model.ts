import {
  BaseModel,
  checkStored,
  loadKind,
  type ModelContents,
  type ModelKind,
  type ModelSource,
  type Outline,
  storedArray,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { toTable } from "@tracta/data";
import { dot, range, softmax } from "@tracta/numerics";
import type { CommonOptions } from "../options.js";
import { areTexts } from "../options.js";
import {
  type Feature,
  featureColumns,
  nameOf,
  storedFeatures,
  valuesOf,
  warnOfUnseen,
} from "../tables/features.js";
import type { CurvePoint, Validation } from "../validation.js";
import { placeOfLargest } from "../vectors.js";
import { type Calibration, calibrated } from "./calibration.js";
import type { Link } from "./method.js";
import { classScores, type LinearRule, outputNames, outputsOf } from "./rule.js";

export interface ClassPrediction {
  readonly predicted: string;
  /** Absent where the method gives none, as a support vector machine does. */
  readonly probabilities?: Record<string, number>;
}

/** A value; or for survival, the log of the hazard relative to an average training sample. */
export interface ValuePrediction {
  readonly predicted: number;
}

export interface FitSummary extends Validation {
  readonly method: string;
  readonly rows: number;
  /** How many features there were to choose from. */
  readonly candidates: number;
  /** The option that sets the model's size, such as `penalty`, and its `value` here. */
  readonly setting?: string;
  readonly value?: number;
  readonly converged: boolean;
  /** What turns the outputs into probabilities, if there were folds to learn it from. */
  readonly calibration?: Calibration;
  /** With the number of features that each value uses on all rows. */
  readonly curve?: readonly (CurvePoint & { readonly features: number })[];
}

export interface ChosenFeature {
  /** A column, or `column=label` for one label of a category. */
  readonly name: string;
  /** One for each output, per unit of the column. */
  readonly weights: number[];
  /** Its standard deviation in training. Times this, the weights of different features compare. */
  readonly spread: number;
  /** For a Cox model. */
  readonly standardError?: number;
}

export interface Description {
  readonly target: string;
  readonly classes?: readonly string[];
  readonly link: Link;
  /** What the rule's places refer to. */
  readonly features: readonly Feature[];
}

export function predictClass(
  scores: Float64Array,
  classes: readonly string[],
  probabilistic: boolean,
): ClassPrediction {
  const predicted = classes[placeOfLargest(scores)];
  if (!probabilistic) return { predicted };
  const shares = scores.slice();
  softmax(shares);
  return {
    predicted,
    probabilities: Object.fromEntries(classes.map((label, at) => [label, shares[at]])),
  };
}

/** A classifier, a regression or a risk score: each output is an intercept plus a weighted sum of features. */
export class LinearModel<Prediction = ClassPrediction | ValuePrediction> extends BaseModel {
  readonly kind = "linear-model";
  /** The column of classes, values or times. */
  readonly target: string;
  readonly classes?: readonly string[];
  /** What each output speaks for: the target, a class, or one class over another. */
  readonly outputs: readonly string[];
  readonly #description: Description;
  readonly #rule: LinearRule;

  constructor(
    description: Description,
    rule: LinearRule,
    readonly summary: FitSummary,
  ) {
    super();
    this.target = description.target;
    this.classes = description.classes;
    this.outputs = outputNames(rule.offsets.length, description.link, this.target, this.classes);
    this.#description = description;
    this.#rule = rule;
  }

  get intercepts(): number[] {
    const { offsets, centres, weights } = this.#rule;
    return Array.from(
      offsets,
      (offset, output) =>
        offset -
        dot(
          centres,
          weights.filter((_, cell) => cell % offsets.length === output),
        ),
    );
  }

  /** Those with a weight other than zero, in the table's order. */
  features(): ChosenFeature[] {
    const {
      places,
      weights,
      spreads,
      offsets: { length },
      standardErrors,
    } = this.#rule;
    return Array.from(places, (place, at) => ({
      name: nameOf(this.#description.features[place]),
      weights: [...weights.subarray(at * length, (at + 1) * length)],
      spread: spreads[at],
      ...(standardErrors && { standardError: standardErrors[at] }),
    }));
  }

  /** The rows need only the chosen features. An empty cell or an unseen label counts as the training mean. */
  predict(data: Rows, options: Pick<CommonOptions, "onWarning"> = {}): Prediction[] {
    const table = toTable(data);
    const { features, link, classes } = this.#description;
    if (table.rowCount === 0) return [];
    warnOfUnseen(
      table,
      Array.from(this.#rule.places, (place) => features[place]),
      options,
    );
    return outputsOf(
      this.#rule,
      (place) => valuesOf(table, features[place]),
      range(table.rowCount),
    ).map(
      (outputs) =>
        (classes
          ? predictClass(
              calibrated(classScores(outputs, link, classes.length), this.summary.calibration),
              classes,
              link === "softmax",
            )
          : { predicted: outputs[0] }) as Prediction,
    );
  }

  protected outline(): Outline {
    const { target, link, features } = this.#description;
    const used = Array.from(this.#rule.places, (place) => features[place]);
    const strength = ({ weights, spread }: ChosenFeature): number => Math.abs(weights[0]) * spread;
    const strongest = this.classes
      ? undefined
      : this.features()
          .sort((a, b) => strength(b) - strength(a))
          .slice(0, 10)
          .map(({ name, weights }) => `${name} (${weights[0].toPrecision(3)})`)
          .join(", ");
    const details = { target, link, classes: this.classes?.length, ...this.summary, strongest };
    return { title: "A linear model", columns: featureColumns(used), verbs: ["predict"], details };
  }

  protected toFile(): ModelContents {
    const { places, centres, spreads, weights, offsets, standardErrors } = this.#rule;
    const { target, classes, link, features } = this.#description;
    return {
      version: linearKind.version,
      meta: {
        target,
        classes,
        link,
        features: Array.from(places, (place) => features[place]),
        summary: this.summary,
      },
      arrays: { centres, spreads, weights, offsets, ...(standardErrors && { standardErrors }) },
    };
  }
}

export const linearKind: ModelKind<LinearModel> = {
  version: 2,
  open({ meta, arrays }) {
    const { summary, ...description } = meta as Description & { summary: FitSummary };
    const { target, classes, link } = description;
    const count = storedFeatures(description.features).length;
    const outputs = arrays.offsets.length;
    checkStored(
      typeof target === "string" && typeof summary.method === "string",
      "its target and summary are damaged",
    );
    checkStored(
      classes
        ? areTexts(classes) &&
            classes.length >= 2 &&
            classes.length <= 1000 &&
            ["softmax", "largest", "votes"].includes(link)
        : link === "identity",
      "its classes are damaged",
    );
    checkStored(
      outputs === 1
        ? (classes?.length ?? 2) === 2
        : outputNames(outputs, link, target, classes).length === outputs,
      "its outputs are damaged",
    );
    const { slope = 1, shifts = classes?.map(() => 0) ?? [] } = summary.calibration ?? {};
    checkStored(
      shifts.length === (classes?.length ?? 0) && [slope, ...shifts].every(Number.isFinite),
      "its calibration are damaged",
    );
    const rule = {
      places: Int32Array.from(range(count)),
      centres: storedArray(arrays.centres, count),
      spreads: storedArray(arrays.spreads, count),
      weights: storedArray(arrays.weights, count * outputs),
      offsets: storedArray(arrays.offsets, outputs),
      converged: summary.converged,
      standardErrors: arrays.standardErrors && storedArray(arrays.standardErrors, count),
    };
    return new LinearModel(description, rule, summary);
  },
};

/** Opens what `fitClassifier`, `fitRegression` or `fitRiskScore` made. */
export function loadLinearModel<Prediction = ClassPrediction | ValuePrediction>(
  source: ModelSource,
): Promise<LinearModel<Prediction>> {
  return loadKind(source, "linear-model", linearKind) as Promise<LinearModel<Prediction>>;
}
