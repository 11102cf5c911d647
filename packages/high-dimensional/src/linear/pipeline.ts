import { sumOf } from "@tracta/numerics";
import { supervisedComponents } from "../methods/components.js";
import { logPartialLikelihood, momentsOf } from "../survival/cox.js";
import type { Features } from "../tables/features.js";
import { classSizes, type Outcome, outcomeOf } from "../tables/outcomes.js";
import { choose, type FoldFit, type Loss, type Pipeline, surprise } from "../validation.js";
import { placeOfLargest } from "../vectors.js";
import { type Calibration, calibrate, calibrated, type Scored } from "./calibration.js";
import type { Context, Link, Method, Sample, Setting } from "./method.js";
import type { MethodOptions } from "./options.js";
import { classScores, type LinearRule, outputsOf, ruleOf } from "./rule.js";
import { Designer } from "./sample.js";

export const settingOf = ({ settings }: Method, options: MethodOptions): Setting | undefined =>
  settings.find((name) => options[name] !== undefined) ?? settings[0];

/** The values that the user gave for a setting, from the simplest model on. */
export function givenValues(options: MethodOptions, setting?: Setting): number[] | undefined {
  const given = setting && options[setting];
  const order = setting === "threshold" || setting === "penalty" ? -1 : 1;
  return given === undefined
    ? undefined
    : [...new Set([given].flat())].sort((a, b) => order * (a - b));
}

/** Centring, scaling, screening and fitting, all from the rows that it is given. */
export class LinearPipeline implements Pipeline<LinearRule> {
  readonly link: Link;
  readonly #designer: Designer;
  /** A fold is fitted again for calibration, and these are small enough to keep until then. */
  readonly #moments = new WeakMap<readonly number[], Sample>();
  readonly #supervisor?: LinearPipeline;
  /** The rows whose candidates were last asked for are fitted next. */
  #ready?: { rows: readonly number[]; sample: Sample };

  constructor(
    private readonly method: Method,
    private readonly features: Features,
    private readonly outcome: Outcome,
    private readonly context: Context,
  ) {
    const { options, dense } = context;
    this.link = outcome.classes ? (method.link?.(options) ?? "softmax") : "identity";
    this.#designer = new Designer(
      features,
      options.standardize ?? method.standardize ?? false,
      dense,
    );
    if (!method.preconditioned) return;
    const setting = settingOf(supervisedComponents, options);
    this.#supervisor = new LinearPipeline(supervisedComponents, features, outcome, {
      ...context,
      setting,
    });
  }

  get needsCalibration(): boolean {
    return this.link === "softmax" && !this.method.tiesByLikelihood;
  }

  async candidates(rows: readonly number[]): Promise<number[]> {
    const given = givenValues(this.context.options, this.context.setting);
    if (given) return given;
    this.#ready = { rows, sample: await this.#sampleOf(rows) };
    return this.method.grid(this.#ready.sample, this.context);
  }

  async *fits(rows: readonly number[], values: readonly number[]): AsyncGenerator<LinearRule> {
    const sample = this.#ready?.rows === rows ? this.#ready.sample : await this.#sampleOf(rows);
    this.#ready = undefined;
    for await (const fit of this.method.path(sample, values, this.context))
      yield ruleOf(fit, sample);
  }

  async losses(
    training: readonly number[],
    held: readonly number[],
    values: readonly number[],
  ): Promise<Loss[] | undefined> {
    if (!this.method.holdOut) return undefined;
    const found = this.method.holdOut(
      await this.#sampleOf(training),
      values,
      this.features.values,
      held,
      this.context,
    );
    return found.map(({ outputs, rescaling }) => this.#lossOf(outputs, held, rescaling));
  }

  loss(rule: LinearRule, rows: readonly number[]): Loss {
    return this.#lossOf(this.#outputs(rule, rows), rows, rule.calibration ?? rule.rescaling);
  }

  #lossOf(
    outputs: readonly Float64Array[],
    rows: readonly number[],
    calibration?: Calibration,
  ): Loss {
    const { y, classes, events } = outcomeOf(this.outcome, rows);
    if (!classes) {
      const values = Float64Array.from(outputs, ([value]) => value);
      return {
        deviance: 0,
        error: events
          ? -logPartialLikelihood(values, momentsOf(y, events))
          : sumOf(values.map((value, row) => (value - y[row]) ** 2)),
      };
    }
    const scores = outputs.map((own) =>
      calibrated(classScores(own, this.link, classes.length), calibration),
    );
    return {
      error: scores.filter((own, row) => placeOfLargest(own) !== y[row]).length,
      deviance: this.method.tiesByLikelihood
        ? sumOf(scores.map((own, row) => surprise(own, y[row])))
        : 0,
    };
  }

  async calibrate(
    rule: LinearRule,
    rows: readonly number[],
    folds: readonly FoldFit<LinearRule>[],
  ): Promise<LinearRule> {
    const { y, classes } = this.outcome;
    if (!classes || this.link !== "softmax") return rule;
    const scoresOf = (fit: LinearRule, some: readonly number[]): Scored => ({
      scores: this.#outputs(fit, some).map((own) => classScores(own, this.link, classes.length)),
      labels: some.map((row) => y[row]),
    });
    const scored = folds.map(({ fit, training, held }) => ({
      training: scoresOf(fit, training),
      held: scoresOf(fit, held),
    }));
    const logShares = classSizes(outcomeOf(this.outcome, rows)).map((size) =>
      Math.log(size / rows.length),
    );
    return { ...rule, calibration: await calibrate(scoresOf(rule, rows), scored, logShares) };
  }

  #outputs(rule: LinearRule, rows: readonly number[]): Float64Array[] {
    return outputsOf(rule, (place) => this.features.values[place], rows);
  }

  async #sampleOf(rows: readonly number[]): Promise<Sample> {
    if (this.method.takesMoments) {
      const known =
        this.#moments.get(rows) ?? this.#designer.moments(rows, outcomeOf(this.outcome, rows));
      this.#moments.set(rows, known);
      return known;
    }
    const sample = { ...this.#designer.design(rows), ...outcomeOf(this.outcome, rows) };
    const supervisor = this.#supervisor;
    if (!supervisor) return sample;
    const { options, setting, task } = supervisor.context;
    const folds = givenValues(options, setting)?.length === 1 ? 0 : 5;
    const { fits, chosen } = await choose(supervisor, this.outcome, rows, folds, {
      ...this.context,
      task: task.part(0, 0),
    });
    return {
      ...sample,
      y: Float64Array.from(this.#outputs(fits[chosen], rows), ([value]) => value),
    };
  }
}
