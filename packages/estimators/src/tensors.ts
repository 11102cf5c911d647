/** The drivers for TensorFlow.js. They need `@tracta/neural`, and its `setUpTensorFlow` awaited. */
export {
  elbo,
  klDivergence,
  logProbability,
  multiSampleBound,
  type PriorOptions,
  type RelaxedBoundOptions,
  relaxedBound,
} from "./tensors/bounds.js";
export {
  binaryConcrete,
  concrete,
  expConcrete,
  logitConcrete,
  type Relaxation,
} from "./tensors/concrete.js";
export { embed } from "./tensors/embeddings.js";
export { draw, expectation, sample, type TensorObjective } from "./tensors/expectation.js";
export { fromTensors, toWeights } from "./tensors/objective.js";
export { programExpectation, type TensorProgram, type TensorRun } from "./tensors/program.js";
export { type QuantizerOptions, quantize } from "./tensors/quantizer.js";
export type { Expand } from "./tensors/tape.js";
