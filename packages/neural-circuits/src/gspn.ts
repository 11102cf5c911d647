/** Errica and Niepert, "Tractable Probabilistic Graph Representation Learning with Graph-Induced Sum-Product Networks", 2023. */
export type { ModelSource } from "./files.js";
export { fitGspn, type GraphTrainingOptions, type GspnOptions } from "./gspn/fit.js";
export type {
  Attribute,
  AttributeValues,
  GraphArrays,
  GraphOptions,
  GraphSet,
} from "./gspn/graphs.js";
export { type Gspn, type ImputedCell, loadGspn } from "./gspn/model.js";
export {
  fitDeepSets,
  fitSupervisedGspn,
  type GraphPrediction,
  type GraphPredictor,
  loadGraphPredictor,
  type ReadoutOptions,
} from "./gspn/predictor.js";
export { type Graph, toGraphs } from "./gspn/reading.js";
export { graphsFromTables, type TableGraphOptions } from "./gspn/tables.js";
export type { Template } from "./gspn/template.js";
export { readTuGraphs } from "./gspn/tu-format.js";
