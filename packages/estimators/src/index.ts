export {
  type BoundOptions,
  type Estimate,
  estimateBound,
  estimateGradient,
} from "./black-box/estimate.js";
export type {
  BlackBox,
  DifferentiableObjective,
  Objective,
  Points,
} from "./black-box/objective.js";
export {
  type Environment,
  type Episode,
  type PolicyOptions,
  policyGradient,
} from "./black-box/policy.js";
export {
  estimateProgram,
  type Program,
  type ProgramEstimate,
  type ProgramOptions,
  type ProgramRun,
} from "./black-box/program.js";
export type { Logits } from "./choices.js";
export {
  type Choices,
  type EstimatorContext,
  EstimatorKind,
  type EstimatorState,
  type Family,
  type Proposal,
} from "./contract.js";
export {
  type DiagnoseOptions,
  type Diagnosis,
  diagnose,
  type Measurement,
} from "./diagnosis/diagnose.js";
export { diagnosisPlot, diagnosisTable } from "./diagnosis/show.js";
export {
  type CallOptions,
  createEstimator,
  type Estimator,
  type EstimatorOptions,
  type RegistryOptions,
  type SavedEstimator,
} from "./estimator.js";
export { gradientEstimators } from "./plugin.js";
