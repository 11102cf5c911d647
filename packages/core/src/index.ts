export { readBytes, readPieces, writeAtomically } from "#files";
export {
  type ErrorCode,
  invalidData,
  invalidModel,
  invalidOption,
  limitExceeded,
  messageOf,
  quote,
  quoteList,
  TractaError,
  unavailable,
  unsupported,
} from "./errors.js";
export { hideSecrets, quotePath } from "./files/addresses.js";
export { type FileSort, identifyFile } from "./files/signatures.js";
export { Fingerprint } from "./fingerprint.js";
export {
  decodeModelFile,
  encodeModelFile,
  isModelFile,
  type ModelFile,
  type StoredArray,
} from "./model-file/container.js";
export {
  BaseModel,
  baseModel,
  describeModel,
  type Model,
  type ModelContents,
  type ModelDescription,
  type Outline,
  type Verb,
} from "./model-file/model.js";
export {
  loadKind,
  loadModel,
  ModelKind,
  type ModelSource,
  type OpenOptions,
  type SavableModel,
} from "./model-file/model-kind.js";
export { checkStored, storedArray, storedNames } from "./model-file/stored.js";
export { type OptionMention, type OptionValue, option, wordOptions } from "./option-mentions.js";
export {
  is,
  isRecord,
  type OptionRules,
  readOptions,
  startWork,
  type Warn,
  type Work,
  type WorkOptions,
} from "./options.js";
export {
  type Candidacy,
  defineExtensionPoint,
  type ExtensionPoint,
  type Plugin,
  type PluginHost,
} from "./plugins/plugin.js";
export { createRegistry, type ExtensionStatus, type Registry } from "./plugins/registry.js";
export { createTask, type Progress, type Task, type TaskOptions } from "./progress.js";
export { createRandom, type Random } from "./random.js";
export {
  checkOptionNames,
  readSettings,
  type SettingRule,
  type SettingRules,
  type Settings,
} from "./settings.js";
export { warnOnConsole } from "./warnings.js";
