/** Regression and survival, as learners of `tracta fit`. */
import { invalidOption, is, option, type SettingRules } from "@tracta/core";
import type { ModelLearner, ModelRequest } from "@tracta/data";
import { fitRegression, fitRiskScore } from "./linear/fit.js";
import type { RegressionOptions, RiskOptions } from "./linear/options.js";

const SHARED = {
  keep: is.whole(1, undefined, "How many features the components use."),
  threshold: is.real(0, undefined, "Or the least score of a feature that they use."),
  components: is.whole(1, 20, "The supervised components to regress on."),
  standardize: is.flag("Whether features are scaled to unit variance."),
  folds: is.whole(0, undefined, "Of the cross-validation that chooses the size."),
  outerFolds: is.whole(0, undefined, "Of the one that estimates the error: 5, or 0 for none."),
};

/** Nobody at a command line sees the curve, so the honest error is worked out unless it is declined. */
function optionsOf({
  seed,
  signal,
  onProgress,
  onWarning,
  settings,
}: ModelRequest<SettingRules>): object {
  const given = Object.entries(settings).filter(([, value]) => value !== undefined);
  return { seed, signal, onProgress, onWarning, outerFolds: 5, ...Object.fromEntries(given) };
}

export const regression: ModelLearner = {
  settings: {
    method: is.text("lasso, elastic-net, ridge or another method for values."),
    penalty: is.real(0, undefined, "By default cross-validation chooses it."),
    alpha: is.real(0.001, 1, "The lasso's share of the elastic net's penalty."),
    fusion: is.real(0, undefined, "The fused lasso's penalty on neighbours' differences."),
    ...SHARED,
  },
  target: "required",
  fit: (table, request) =>
    fitRegression(table, { ...optionsOf(request), target: request.target } as RegressionOptions),
};

export const survival: ModelLearner = {
  settings: {
    event: is.text("The column that tells whether the event happened at the target's time."),
    method: is.text("supervised-components, or cox for few features."),
    ...SHARED,
  },
  target: "required",
  outcomes: ["event"],
  async fit(table, request) {
    if (request.settings.event === undefined)
      throw invalidOption(
        `Survival needs the column that tells an event from a last visit. Name it, as in ${option("settings", { event: "died" })}.`,
      );
    return fitRiskScore(table, { ...optionsOf(request), time: request.target } as RiskOptions);
  },
};
