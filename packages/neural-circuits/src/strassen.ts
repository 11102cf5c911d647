/** Tschannen, Khanna and Anandkumar, "StrassenNets: Deep Learning with a Multiplication Budget", 2018. */

export type {
  Evaluation,
  Examples,
  PhaseOptions,
  PhaseScores,
  StrassenNet,
} from "./strassen/api.js";
export {
  type BilinearAlgorithm,
  type Matrix,
  multiplyWith,
  verifyAlgorithm,
} from "./strassen/bilinear.js";
export type { ConversionOptions, LayerBudget } from "./strassen/from-layers.js";
export { convertModel } from "./strassen/network.js";
export type { LayerForm } from "./strassen/packed/graph.js";
export { quantize, type Ternary, type Threshold } from "./strassen/quantize.js";
export { type SearchOptions, searchAlgorithm } from "./strassen/search.js";
