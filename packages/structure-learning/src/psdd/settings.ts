import type { LearningContext } from "@tracta/circuits";
import { MAX_NODES_RULE } from "../logic/compile.js";
import { VTREE_METHODS } from "./vtrees.js";

export const SETTINGS = {
  vtree: { type: "string", choices: VTREE_METHODS, description: "How the vtree is found." },
  depth: { type: "integer", min: 0, max: 64, description: "Levels that an operation copies." },
  elements: { type: "integer", min: 0, description: "The size at which a PSDD stops growing." },
  seconds: { type: "number", min: 0.001, description: "The time at which the search stops." },
  ensemble: { type: "boolean", description: "Mix 3, 5, 7 or 9 PSDDs by EM." },
  components: { type: "integer", min: 1, max: 32, description: "Mix exactly this many by EM." },
  bags: { type: "integer", min: 1, max: 100, description: "Bootstrap samples to average over." },
  distill: { type: "boolean", description: "Also grow a PSDD on rows drawn from an ensemble." },
  smoothing: { type: "number", min: 1e-9, max: 1e6, description: "Each node's prior, in rows." },
  maxNodes: MAX_NODES_RULE,
} as const;

export type Context = LearningContext<typeof SETTINGS>;
