/** Each function opens one kind of model, from its bytes, a path or, in a browser, a URL. */

import { loadKind, type ModelKind, type ModelSource } from "@tracta/core";
import type { Autoencoder } from "./autoencoder/api.js";
import { autoencoderKind } from "./autoencoder/model.js";
import { type SemiSupervised, semiSupervisedKind } from "./autoencoder/semi-supervised.js";
import { type Predictor, predictorKind } from "./bayesian/predictor.js";
import type { AnyRow } from "./data/source.js";
import { type FlowGraphModel, flowGraphKind } from "./flow-graph/model.js";
import { type FewShotLearner, fewShotKind } from "./meta/model.js";
import type { RegistryOptions } from "./models/options.js";
import { registryOf } from "./models/registry.js";
import { type Posterior, posteriorKind } from "./posterior/model.js";
import type { ParameterSet } from "./posterior/target.js";
import type { NeuralProcess } from "./processes/api.js";
import { processKind } from "./processes/model.js";

/** A kind's own type does not know the user's type of rows, so the caller names the model's. */
function open<Model>(
  source: ModelSource,
  name: string,
  kind: ModelKind,
  options: RegistryOptions = {},
): Promise<Model> {
  return loadKind(source, name, kind, { registry: registryOf(options) }) as Promise<Model>;
}

export const loadAutoencoder = <Row = AnyRow>(
  source: ModelSource,
  options?: RegistryOptions,
): Promise<Autoencoder<Row>> => open(source, "autoencoder", autoencoderKind, options);

export const loadSemiSupervised = <Row = AnyRow>(
  source: ModelSource,
  options?: RegistryOptions,
): Promise<SemiSupervised<Row>> => open(source, "semi-supervised", semiSupervisedKind, options);

export const loadFlowGraph = <Row = AnyRow>(
  source: ModelSource,
  options?: RegistryOptions,
): Promise<FlowGraphModel<Row>> => open(source, "flow-graph", flowGraphKind, options);

export const loadParameterPosterior = <Parameters extends ParameterSet = ParameterSet>(
  source: ModelSource,
  options?: RegistryOptions,
): Promise<Posterior<Parameters>> => open(source, "posterior", posteriorKind, options);

export const loadPredictor = (source: ModelSource, options?: RegistryOptions): Promise<Predictor> =>
  open(source, "bayesian-predictor", predictorKind, options);

export const loadNeuralProcess = (
  source: ModelSource,
  options?: RegistryOptions,
): Promise<NeuralProcess> => open(source, "neural-process", processKind, options);

export const loadFewShot = (
  source: ModelSource,
  options?: RegistryOptions,
): Promise<FewShotLearner> => open(source, "few-shot", fewShotKind, options);
