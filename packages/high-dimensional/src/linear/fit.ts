import {
  invalidData,
  invalidOption,
  is,
  type OptionRules,
  quote,
  quoteList,
  type Warn,
  type Work,
} from "@tracta/core";
import { type Rows, type Table, toTable } from "@tracta/data";
import { range, sumOf } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { diagonalLda, shrunkenCentroids } from "../methods/centroids.js";
import { cox, supervisedComponents, thresholdedPls } from "../methods/components.js";
import { regularisedDiscriminant } from "../methods/discriminant.js";
import { elasticNet, lasso } from "../methods/elastic-net.js";
import { fusedLasso } from "../methods/fused-lasso.js";
import { ridge } from "../methods/ridge.js";
import { recursiveElimination, supportVectors } from "../methods/svm.js";
import { COLUMN, type CommonOptions, startTableWork } from "../options.js";
import { nameOf, readFeatures } from "../tables/features.js";
import { classSizes, readClasses, readTimes, readValues, type Target } from "../tables/outcomes.js";
import { collect, validate } from "../validation.js";
import type { Method } from "./method.js";
import {
  type ClassPrediction,
  type FitSummary,
  LinearModel,
  type ValuePrediction,
} from "./model.js";
import {
  type ClassifierOptions,
  METHOD_RULES,
  type MethodOptions,
  type RegressionOptions,
  type RiskOptions,
  VALIDATION_RULES,
  type ValidationOptions,
} from "./options.js";
import { givenValues, LinearPipeline, settingOf } from "./pipeline.js";
import type { LinearRule } from "./rule.js";

type Options = CommonOptions & MethodOptions & ValidationOptions & { readonly method?: string };

/** One kind of outcome. Its first method is the default. */
interface Job<Own> {
  readonly methods: Readonly<Record<string, Method>>;
  readonly columns: OptionRules;
  readonly folds: number;
  read(table: Table<unknown>, options: Own, warn: Warn): Target;
}

const PENALISED = { lasso, "elastic-net": elasticNet, ridge };
const FOR_TARGET = { columns: { target: COLUMN }, folds: 10 } as const;

const CLASSIFICATION: Job<ClassifierOptions> = {
  ...FOR_TARGET,
  methods: {
    "shrunken-centroids": shrunkenCentroids,
    "diagonal-lda": diagonalLda,
    rda: regularisedDiscriminant,
    ...PENALISED,
    svm: supportVectors,
    "svm-elimination": recursiveElimination,
  },
  read: (table, { target }, warn) => readClasses(table, target, warn),
};

const REGRESSION: Job<RegressionOptions> = {
  ...FOR_TARGET,
  methods: {
    ...PENALISED,
    "fused-lasso": fusedLasso,
    "supervised-components": supervisedComponents,
    "thresholded-pls": thresholdedPls,
    "preconditioned-lasso": {
      ...lasso,
      preconditioned: true,
      options: ["keep", "threshold", "components"],
    },
  },
  read: (table, { target }, warn) => readValues(table, target, warn),
};

const SURVIVAL: Job<RiskOptions> = {
  methods: { "supervised-components": supervisedComponents, cox },
  columns: { time: COLUMN, event: COLUMN },
  // The partial likelihood compares held-out rows with each other, so folds must not be small.
  folds: 5,
  read(table, { time, event }, warn) {
    const target = readTimes(table, time, event, warn);
    if (sumOf(target.events) < 2)
      throw invalidData(
        `Column ${quote(event)} has ${sumOf(target.events)} events. A risk score needs at least two.`,
      );
    return target;
  },
};

interface Prepared<Prediction> {
  readonly pipeline: LinearPipeline;
  readonly target: Target;
  readonly work: Work;
  /** Whether there is more than one value to choose from. */
  readonly open: boolean;
  modelOf(
    rule: LinearRule,
    value: number,
    validation: Partial<FitSummary>,
  ): LinearModel<Prediction>;
}

async function prepare<Own extends Options, Prediction>(
  owner: string,
  job: Job<Own>,
  data: Rows,
  options: Own,
  further = {},
): Promise<Prepared<Prediction>> {
  const work = startTableWork(
    owner,
    options,
    {
      ...job.columns,
      method: is.oneOf(Object.keys(job.methods)),
      ...further,
      ...METHOD_RULES,
    },
    ["positions"],
  );
  const name = options.method ?? Object.keys(job.methods)[0];
  const method = job.methods[name];
  const setting = settingOf(method, options);
  const taken = [
    ...(setting ? [setting] : []),
    ...(method.options ?? []),
    ...(method.standardize === undefined ? [] : ["standardize"]),
  ];
  const idle = [...Object.keys(METHOD_RULES), "positions"].find(
    (option) => options[option as keyof MethodOptions] !== undefined && !taken.includes(option),
  );
  if (idle)
    throw invalidOption(
      `The method ${quote(name)} has no use for ${quote(idle)}. It takes ${quoteList(taken)}.`,
    );

  const table = toTable(data);
  const target = job.read(table, options, work.warn);
  const features = readFeatures(
    table,
    target.rows,
    [...target.columns, ...(options.ignore ?? [])],
    work.warn,
  );
  const pipeline = new LinearPipeline(method, features, target, {
    ...work,
    options,
    setting,
    names: features.features.map(nameOf),
    dense: await loadDense(),
  });
  const description = {
    target: table.column(target.columns[0]).name,
    classes: target.classes,
    link: pipeline.link,
    features: features.features,
  };
  return {
    pipeline,
    target,
    work,
    open: setting !== undefined && givenValues(options, setting)?.length !== 1,
    modelOf(rule, value, validation) {
      const summary = {
        method: name,
        rows: target.y.length,
        candidates: features.features.length,
        ...(setting && { setting, value }),
        converged: rule.converged,
        ...(rule.calibration && { calibration: rule.calibration }),
        folds: 0,
      };
      return new LinearModel(description, rule, { ...summary, ...validation });
    },
  };
}

function warnOfFits(rules: readonly LinearRule[], last: LinearRule, { warn }: Work): void {
  if (last.separated)
    warn(
      "separable",
      "The classes are separable, so the weights grow without bound as the penalty falls. The path ends where they are separated.",
    );
  if (rules.some(({ converged }) => !converged))
    warn(
      "not-converged",
      "The fit did not converge, and some weights may have no finite value. Use a larger penalty or fewer features.",
    );
}

async function fit<Own extends Options, Prediction>(
  owner: string,
  job: Job<Own>,
  data: Rows,
  options: Own,
): Promise<LinearModel<Prediction>> {
  const { pipeline, target, work, open, modelOf } = await prepare<Own, Prediction>(
    owner,
    job,
    data,
    options,
    VALIDATION_RULES,
  );
  // With nothing to choose, folds still calibrate a discriminant, whose scores are no log-odds.
  const calibrates =
    pipeline.needsCalibration && classSizes(target).every((size) => size >= job.folds / 2);
  const { folds = calibrates ? job.folds : undefined, outerFolds } = options;
  const {
    fits,
    candidates,
    chosen,
    validation: { curve, ...rest },
  } = await validate(pipeline, target, { folds, outerFolds }, open ? job.folds : 0, work);
  warnOfFits([fits[chosen]], fits[fits.length - 1], work);
  return modelOf(fits[chosen], candidates[chosen], {
    ...rest,
    ...(curve && {
      curve: curve.map((point, at) => ({ ...point, features: fits[at].places.length })),
    }),
  });
}

async function path<Own extends Options, Prediction>(
  owner: string,
  job: Job<Own>,
  data: Rows,
  options: Own,
): Promise<LinearModel<Prediction>[]> {
  const { pipeline, target, work, modelOf } = await prepare<Own, Prediction>(
    owner,
    job,
    data,
    options,
  );
  const rows = range(target.y.length);
  const values = await pipeline.candidates(rows);
  const fits = await collect(pipeline.fits(rows, values), values.length, work);
  warnOfFits(fits, fits[fits.length - 1], work);
  return fits.map((rule, at) => modelOf(rule, values[at], {}));
}

/**
 * Fits a classifier, with its size chosen by stratified cross-validation.
 *
 * @example
 * ```ts
 * const model = await fitClassifier(samples, { target: "state", method: "lasso" });
 * ```
 */
export function fitClassifier(
  data: Rows,
  options: ClassifierOptions,
): Promise<LinearModel<ClassPrediction>> {
  return fit("fitClassifier", CLASSIFICATION, data, options);
}

/**
 * Fits a regression, with its size chosen by cross-validation.
 *
 * @example
 * ```ts
 * const model = await fitRegression(samples, { target: "dose" });
 * ```
 */
export function fitRegression(
  data: Rows,
  options: RegressionOptions,
): Promise<LinearModel<ValuePrediction>> {
  return fit("fitRegression", REGRESSION, data, options);
}

/** Fits a proportional hazards score to censored times. A higher score means an earlier event. */
export function fitRiskScore(
  data: Rows,
  options: RiskOptions,
): Promise<LinearModel<ValuePrediction>> {
  return fit("fitRiskScore", SURVIVAL, data, options);
}

/** A classifier for each value of the method's setting, from the simplest on. */
export function classifierPath(
  data: Rows,
  options: Omit<ClassifierOptions, keyof ValidationOptions>,
): Promise<LinearModel<ClassPrediction>[]> {
  return path("classifierPath", CLASSIFICATION, data, options);
}

/** A regression for each value of the method's setting, from the simplest on. */
export function regressionPath(
  data: Rows,
  options: Omit<RegressionOptions, keyof ValidationOptions>,
): Promise<LinearModel<ValuePrediction>[]> {
  return path("regressionPath", REGRESSION, data, options);
}
