import { loadKind, type ModelSource, type OpenOptions, readOptions } from "@tracta/core";
import type { RunOptions } from "./options.js";
import { registryOf } from "./registry.js";
import type { GaussianProcess, MeanFunction } from "./regression/api.js";
import { processKind } from "./regression/model.js";
import { type TuckerModel, tuckerKind } from "./tucker/model.js";
import { type RatingsModel, ratingsKind } from "./tucker/ratings.js";

const opening = (options: RunOptions): OpenOptions => ({
  ...options,
  registry: registryOf(options),
});

/** Opens a saved model, from its bytes, a path or, in a browser, a URL. */
export async function loadGaussianProcess(
  source: ModelSource,
  options: RunOptions & { readonly mean?: MeanFunction } = {},
): Promise<GaussianProcess> {
  readOptions("loadGaussianProcess", options, {}, ["registry", "backend", "mean"]);
  const { mean, ...run } = options;
  const model = await loadKind(source, "gaussian-process", processKind, opening(run));
  return Object.assign(model, { mean: model.description.hasMean ? mean : undefined });
}

export const loadTucker = (source: ModelSource, options: RunOptions = {}): Promise<TuckerModel> =>
  loadKind(source, "tucker", tuckerKind, opening(options));

export const loadRatings = (source: ModelSource, options: RunOptions = {}): Promise<RatingsModel> =>
  loadKind(source, "ratings", ratingsKind, opening(options));
