/** Sladek, Trapp and Solin, "Encoding Negative Dependencies in Probabilistic Circuits", 2023. */

export type { NumberRows } from "./circuits/fitting/rows.js";
export { type PsdBlock, type PsdLayer, psdNode } from "./circuits/psd/describe.js";
export { fitPsd, type PsdOptions, type PsdTrainingOptions, trainPsd } from "./circuits/psd/fit.js";
export { compilePsd, loadPsd, type PsdModel } from "./circuits/psd/model.js";
