import type { LearningContext } from "@tracta/circuits";
import { is } from "@tracta/core";
import { MAX_NODES_RULE } from "../logic/compile.js";
import { VTREE_METHODS } from "./vtrees.js";

export const SETTINGS = {
  vtree: is.oneOf(VTREE_METHODS, "How the vtree is found."),
  depth: is.whole(0, 64, "Levels that an operation copies."),
  elements: { type: "integer", min: 0, description: "The size at which a PSDD stops growing." },
  seconds: { type: "number", min: 0.001, description: "The time at which the search stops." },
  ensemble: is.flag("Mix 3, 5, 7 or 9 PSDDs by EM."),
  components: is.whole(1, 32, "Mix exactly this many by EM."),
  bags: is.whole(1, 100, "Bootstrap samples to average over."),
  distill: is.flag("Also grow a PSDD on rows drawn from an ensemble."),
  smoothing: is.real(1e-9, 1e6, "Each node's prior, in rows."),
  maxNodes: MAX_NODES_RULE,
} as const;

export type Context = LearningContext<typeof SETTINGS>;
