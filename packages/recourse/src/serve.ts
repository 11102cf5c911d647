/** What answering needs. It loads neither TensorFlow.js nor any learner. */
export { type LoadRecourseOptions, loadRecourse } from "./advice/load.js";
export type {
  Advice,
  AdviceOptions,
  Change,
  Judgement,
  Plan,
  RecourseModel,
  RecourseSummary,
} from "./advice/types.js";
export type { BatchClassifier, Classifier, TensorClassifier } from "./classifier/contract.js";
export type { Hold } from "./rules/personal.js";
export type { Comparison, RecourseRules } from "./rules/rules.js";
