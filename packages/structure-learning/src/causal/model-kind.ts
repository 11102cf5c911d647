import { createTask, type ModelKind } from "@tracta/core";
import { startPosterior } from "./posterior.js";
import { decodeContents, FORMAT_VERSION } from "./storage.js";

export const causalKind: ModelKind = {
  version: FORMAT_VERSION,
  open: (file, { registry }) => startPosterior(decodeContents(file), registry, createTask()),
};
