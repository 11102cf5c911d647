/** Errica and Niepert, "Tractable Probabilistic Graph Representation Learning with Graph-Induced Sum-Product Networks", 2023. */

export {
  fitGspn,
  type GraphTrainingOptions,
  type GspnOptions,
  type UnsupervisedOptions,
} from "./circuits/gspn/fit.js";
export type {
  Attribute,
  AttributeValues,
  GraphArrays,
  GraphSet,
} from "./circuits/gspn/graphs.js";
export type { GraphOptions } from "./circuits/gspn/linking.js";
export { type GraphModel, type Gspn, type ImputedCell, loadGspn } from "./circuits/gspn/model.js";
export {
  fitDeepSets,
  fitSupervisedGspn,
  type GraphPrediction,
  type GraphPredictor,
  loadGraphPredictor,
  type ReadoutOptions,
} from "./circuits/gspn/predictor.js";
export { type Graph, toGraphs } from "./circuits/gspn/reading.js";
export { graphsFromTables, type TableGraphOptions } from "./circuits/gspn/tables.js";
export type { Template } from "./circuits/gspn/template.js";
export { readTuGraphs } from "./circuits/gspn/tu-format.js";
