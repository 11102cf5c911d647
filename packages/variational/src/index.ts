export type {
  Autoencoder,
  AutoencoderDiagnosis,
  AutoencoderOptions,
  GivenOptions,
  LikelihoodBound,
  PluginChoice,
  Traversal,
} from "./autoencoder/api.js";
export {
  Architecture,
  type ArchitectureRequest,
  type AutoencoderLoss,
  AutoencoderObjective,
  type AutoencoderPass,
  type BoundTerms,
  type LatentDraw,
  type LatentPosterior,
  Likelihood,
  PosteriorFamily,
} from "./autoencoder/contracts.js";
export { fitAutoencoder } from "./autoencoder/fit.js";
export {
  fitSemiSupervised,
  type SemiSupervisedOptions,
} from "./autoencoder/fit-semi-supervised.js";
export type { SemiSupervised } from "./autoencoder/semi-supervised.js";
export { fitPredictor, type PredictorOptions } from "./bayesian/fit.js";
export {
  type BayesianLayer,
  type BayesianLayerOptions,
  bayesianConvolution,
  bayesianDense,
  type NoiseEstimator,
} from "./bayesian/layer.js";
export type { GradientVarianceOptions, Prediction, Predictor } from "./bayesian/predictor.js";
export type { ClassPrediction } from "./data/predictions.js";
export type { AnyRow, Data, Grid, Labels, LazyGrid, RowOf } from "./data/source.js";
export { type FlowGraphOptions, fitFlowGraph } from "./flow-graph/fit.js";
export {
  type FlowChild,
  type FlowGraph,
  type FlowNode,
  type Section,
  starGraph,
  tileGraph,
  treeGraph,
} from "./flow-graph/graph.js";
export type { FlowGraphModel, NodeConsistency } from "./flow-graph/model.js";
export type { ImageOptions, Images } from "./images/contract.js";
export { readImages } from "./images/read.js";
export {
  loadAutoencoder,
  loadFewShot,
  loadFlowGraph,
  loadNeuralProcess,
  loadParameterPosterior,
  loadPredictor,
  loadSemiSupervised,
} from "./load.js";
export { type AssessOptions, type FewShotScores, pacBayesBound } from "./meta/assess.js";
export { type FewShotOptions, fitFewShot } from "./meta/fit.js";
export type { Adapted, FewShotLearner, MemorizationDiagnosis } from "./meta/model.js";
export type { Divergence } from "./models/fitting.js";
export type { VariationalModel } from "./models/model.js";
export type { DrawOptions, FitOptions, RegistryOptions } from "./models/options.js";
export { variationalModels } from "./plugin.js";
export { fitPosterior, type PosteriorOptions } from "./posterior/fit.js";
export type { MixingOptions, Posterior, PosteriorBounds } from "./posterior/model.js";
export {
  type LogisticRegression,
  logisticRegression,
  negativeBinomial,
} from "./posterior/ready.js";
export type {
  Domain,
  LogJoint,
  Parameter,
  ParameterSet,
  PosteriorDraw,
} from "./posterior/target.js";
export type {
  CompletionOptions,
  ConditionedProcess,
  NeuralProcess,
  NeuralProcessOptions,
  ProcessPrediction,
} from "./processes/api.js";
export type { EpisodeOptions, ProcessScores } from "./processes/evaluate.js";
export { fitNeuralProcess } from "./processes/fit.js";
export type { Trial } from "./processes/thompson.js";
export type { Episode, EpisodeSizes, Points, TaskSource } from "./tasks/episodes.js";
export type { Examples, GroupingOptions, Pairs, Tasks } from "./tasks/format.js";
export { imageTasks } from "./tasks/images.js";
