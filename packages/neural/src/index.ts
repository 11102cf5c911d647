export { TensorBackend } from "./backend/contract.js";
export {
  type CircuitInputs,
  type DifferentiableCircuit,
  differentiableCircuit,
} from "./circuits/differentiable.js";
export { logGamma, stopGradient, straightThrough } from "./functions.js";
export {
  type Activation,
  batchNorm,
  type ConvolutionOptions,
  convolution,
  dense,
  dropout,
  type Layer,
  type LayerOptions,
  perceptron,
} from "./layers.js";
export { createNoise, type Noise } from "./noise.js";
export { neuralModels } from "./plugin.js";
export { type SetUpOptions, setUpTensorFlow, type TensorFlowSetUp } from "./set-up.js";
export { type TensorFlow, tensorFlow } from "./tensorflow.js";
export { averageWeights, type WeightAverage } from "./training/average.js";
export { gradientsOf, type LossAndGradients } from "./training/gradients.js";
export {
  type AdamOptions,
  adam,
  adamax,
  type Gradients,
  type Optimizer,
  type OptimizerOptions,
  sgd,
  signDescent,
} from "./training/optimizers.js";
export {
  cosineDecay,
  type Decay,
  exponentialDecay,
  linearDecay,
  type Schedule,
} from "./training/schedules.js";
export {
  type Batch,
  type TrainingCheck,
  type TrainingOptions,
  type TrainingResult,
  train,
} from "./training/train.js";
export { type SavedArray, type SavedState, SavedWeights, type Stateful } from "./weights/saved.js";
export { loadWeights, Weights, type WeightsSource } from "./weights/weights.js";
