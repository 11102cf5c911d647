/** Sladek, Trapp and Solin, "Encoding Negative Dependencies in Probabilistic Circuits", 2023. */
export type { ModelSource } from "./files.js";
export type { NumberRows } from "./fitting/rows.js";
export { type PsdBlock, type PsdLayer, psdNode } from "./psd/describe.js";
export { fitPsd, type PsdOptions, type PsdTrainingOptions, trainPsd } from "./psd/fit.js";
export { compilePsd, loadPsd, type PsdModel } from "./psd/model.js";
