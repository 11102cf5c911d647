export { readBytes, readPieces, writeAtomically } from "#files";
export { type ErrorCode, messageOf, quote, quoteList, TractaError } from "./errors.js";
export { hideSecrets, quotePath } from "./files/addresses.js";
export { type FileSort, identifyFile } from "./files/signatures.js";
export {
  decodeModelFile,
  encodeModelFile,
  isModelFile,
  type ModelFile,
  type StoredArray,
} from "./model-file/container.js";
export {
  loadModel,
  ModelKind,
  type OpenOptions,
  type SavableModel,
} from "./model-file/model-kind.js";
export { type OptionMention, type OptionValue, option, wordOptions } from "./option-mentions.js";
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
