/** What a head is made of: its design, and the arrays that follow from it. */
import { is } from "@tracta/core";
import { projectionShapes } from "../models/transformer/gpt2.js";
import type { LatentTree } from "./kinds.js";
import { type Route, routeOf } from "./route.js";

export interface HeadDesign {
  /** The name of its head kind. */
  readonly kind: string;
  readonly tree: LatentTree;
  /** The most tokens that one pass can give: the pending token and the drafts. */
  readonly window: number;
  /** The states of each hidden variable. */
  readonly rank: number;
  /** Whether the pending token is an input of the network, or the circuit's first position. */
  readonly pending: "input" | "evidence";
  /** The width of the network's hidden layer. With 0 the head is linear in its input. */
  readonly hidden: number;
  /** A projection for each state, or the model's own unembedding with a bias for each state. */
  readonly leaves: "full" | "factored";
  /** How many tokens it can draft. */
  readonly shortlist: number;
  /** Whether transitions depend on the model's state. */
  readonly transitions: "contextual" | "fixed";
  readonly sharedTransitions: boolean;
  /** How many of the model's last layers have an adapted copy for the draft, and its rank. */
  readonly draftLayers: number;
  readonly adapterRank: number;
}

export const MOST_WINDOW = 32;
/** Up to this many tokens, each state can afford a projection of its own. */
export const SMALL_VOCABULARY = 512;

export const DESIGN_RULES = {
  kind: is.text(),
  window: is.whole(2, MOST_WINDOW),
  rank: is.whole(1, 128),
  pending: is.oneOf(["input", "evidence"]),
  hidden: is.whole(0, 8192),
  leaves: is.oneOf(["full", "factored"]),
  shortlist: is.whole(1, 2 ** 20),
  transitions: is.oneOf(["contextual", "fixed"]),
  sharedTransitions: is.flag(),
  draftLayers: is.whole(0, 999),
  adapterRank: is.whole(1, 256),
} as const;

export const positionsOf = ({ window, pending }: Pick<HeadDesign, "window" | "pending">): number =>
  pending === "input" ? window - 1 : window;

export interface HeadLayout {
  readonly route: Route;
  readonly positions: number;
  readonly inputs: number;
  /** The weights of the root and of all transitions. */
  readonly sums: number;
  readonly shapes: Readonly<Record<string, readonly number[]>>;
}

export const adapterName = (layer: number, projection: number, part: "down" | "up"): string =>
  `adapter.${layer}.${projection}.${part}`;

/** @param inner - The width of the model's feed-forward layers, if the head adapts any. */
export function layoutOf(design: HeadDesign, stateSize: number, inner = 0): HeadLayout {
  const { rank, hidden, shortlist, adapterRank } = design;
  const route = routeOf(design.tree, design.sharedTransitions);
  const positions = positionsOf(design);
  const inputs = design.pending === "input" ? 2 * stateSize : stateSize;
  const features = hidden || inputs;
  const sums = rank + route.transitions * rank * rank;
  const factored = design.leaves === "factored";
  const shapes: Record<string, number[]> = {
    "input.shift": [inputs],
    "input.scale": [inputs],
    ...(hidden > 0 && { "trunk.weights": [inputs, hidden], "trunk.bias": [hidden] }),
    "sums.weights": [features, design.transitions === "contextual" ? sums : rank],
    "sums.bias": [sums],
    "leaves.weights": [features, positions * (factored ? stateSize : rank * shortlist)],
    "leaves.bias": [positions, rank, shortlist],
    ...(factored && { "leaves.carry": [positions, stateSize] }),
  };
  for (let layer = 0; layer < design.draftLayers; layer++) {
    for (const [at, [from, to]] of projectionShapes(stateSize, inner).entries()) {
      shapes[adapterName(layer, at, "down")] = [from, adapterRank];
      shapes[adapterName(layer, at, "up")] = [adapterRank, to];
    }
  }
  return { route, positions, inputs, sums, shapes };
}
