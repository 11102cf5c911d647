/** Training. Only this entry point needs `@tracta/neural` and TensorFlow.js. */
export { type ByteModel, type ByteModelOptions, trainByteModel } from "./training/byte-model.js";
export { discardTraining } from "./training/journal.js";
export type { TrainHeadOptions } from "./training/options.js";
export { trainHead } from "./training/train-head.js";
