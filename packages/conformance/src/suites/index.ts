import type { Suite } from "../suite.js";
import {
  architectures,
  autoencoderObjectives,
  likelihoods,
  posteriorFamilies,
} from "./autoencoders.js";
import { backends, executors } from "./backends.js";
import { localScores, orderOracles } from "./causes.js";
import { estimators } from "./estimators.js";
import { encodings, factFinders } from "./facts.js";
import { tableFormats } from "./files.js";
import { headKinds, languageRuntimes } from "./generation.js";
import { baseKernels, featureMaps } from "./kernels.js";
import { learners } from "./learners.js";
import { leaves } from "./leaves.js";
import { modelLearners } from "./model-learners.js";
import { modelKinds } from "./models.js";
import { inferenceEngines, networkFormats } from "./networks.js";
import { recourseMethods } from "./recourse.js";
import { tensorBackends } from "./tensors.js";

export const SUITES: readonly Suite[] = [
  leaves,
  learners,
  backends,
  executors,
  tableFormats,
  modelKinds,
  modelLearners,
  encodings,
  factFinders,
  localScores,
  orderOracles,
  inferenceEngines,
  networkFormats,
  estimators,
  headKinds,
  languageRuntimes,
  recourseMethods,
  baseKernels,
  featureMaps,
  tensorBackends,
  likelihoods,
  posteriorFamilies,
  autoencoderObjectives,
  architectures,
];
