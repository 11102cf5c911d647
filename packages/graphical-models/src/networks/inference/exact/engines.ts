import type { InferenceEngine } from "../extension.js";
import { always, byFill, byTiming, type Strategy } from "./policies.js";
import { ExactSolver } from "./solver.js";

const engineOf = (strategy: Strategy, sparse = true): InferenceEngine => ({
  exact: true,
  compile: (graph, settings) => new ExactSolver(graph, settings, strategy, sparse),
});

export const EXACT_ENGINES = {
  hybrid: engineOf(byFill),
  dense: engineOf(always("dense"), false),
  join: engineOf(always("join")),
  "plain-join": engineOf(always("plain-join")),
  "timed-hybrid": engineOf(byTiming),
};
