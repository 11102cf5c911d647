export {
  type EvaluateOptions,
  evaluateRecourse,
  type RecourseMetrics,
} from "./advice/metrics.js";
export type { Candidate, RecourseProblem } from "./methods/contract.js";
export { RecourseMethod } from "./methods/contract.js";
export { recourse } from "./plugin.js";
export * from "./serve.js";
export { fitRecourse } from "./training/fit.js";
export type { FitRecourseOptions, GeneratorSettings } from "./training/options.js";
