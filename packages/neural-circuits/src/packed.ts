/** Runs converted networks, without TensorFlow.js. */
export type { ModelSource } from "./files.js";
export type { Cost, CostReport } from "./packed/cost.js";
export { loadPackedNetwork, type PackedNetwork, type PackedOptions } from "./packed/network.js";
