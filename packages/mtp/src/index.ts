export { type MeasureOptions, measureWindows, type WindowCost } from "./decoding/costs.js";
export {
  type GenerateOptions,
  type Generation,
  generate,
  type Piece,
  stream,
} from "./decoding/generate.js";
export type { DraftingOptions } from "./decoding/plan.js";
export type { SamplingOptions } from "./decoding/sampler.js";
export { WindowCircuit, type WindowParameters, type WindowPrefix } from "./heads/circuit.js";
export type { HeadDesign } from "./heads/design.js";
export { predictWindow } from "./heads/drafter.js";
export { type Acceptance, type DraftHead, type HeadSummary, loadHead } from "./heads/head.js";
export { HeadKind, type LatentTree } from "./heads/kinds.js";
export {
  type ChatMessage,
  type LanguageModel,
  LanguageRuntime,
  type ModelFiles,
  type ModelOutput,
  type OpenedFile,
  type Precision,
  type RuntimeOptions,
  type Sequence,
  type Tokenizer,
} from "./models/contract.js";
export type { FileContents } from "./models/files.js";
export { type LoadOptions, loadLanguageModel } from "./models/load.js";
export type { Prompt } from "./models/prompt.js";
export { multiTokenPrediction } from "./plugin.js";
