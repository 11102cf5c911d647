/** Runs converted networks, without TensorFlow.js. */
export type { Cost, CostReport } from "./strassen/packed/cost.js";
export {
  loadPackedNetwork,
  type PackedNetwork,
  type PackedOptions,
} from "./strassen/packed/network.js";
