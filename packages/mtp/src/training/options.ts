import {
  createRegistry,
  invalidOption,
  is,
  limitExceeded,
  quote,
  type Registry,
  readOptions,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import {
  DESIGN_RULES,
  type HeadDesign,
  layoutOf,
  positionsOf,
  SMALL_VOCABULARY,
} from "../heads/design.js";
import type { DraftHead } from "../heads/head.js";
import { HeadKind } from "../heads/kinds.js";
import type { LanguageModel } from "../models/contract.js";
import { Transformer } from "../models/transformer/model.js";
import { multiTokenPrediction } from "../plugin.js";

export interface TrainHeadOptions extends Partial<Omit<HeadDesign, "tree">>, TaskOptions {
  /** The time for sampling, fitting and measuring together. The default is 10. */
  readonly minutes?: number;
  /** How many tokens to sample and steps to take, at most. With both, no time limit is the default. */
  readonly tokens?: number;
  readonly steps?: number;
  /** The temperature that the head will serve best. The default is 0, greedy. */
  readonly temperature?: number;
  /** `kl` (the default) imitates the model's distributions, and `likelihood` its tokens. */
  readonly loss?: "kl" | "likelihood";
  /** How much less each later position counts. The default is 0.8. */
  readonly discount?: number;
  /** Adam's highest rate. */
  readonly rate?: number;
  readonly seed?: number;
  /** A head to start from: a fully factorised one, or one of the same rank. */
  readonly from?: DraftHead;
  /**
   * A folder in which training keeps its samples and the state of its fit. Training with the same
   * model, text and settings goes on from them, and the time that they took counts as spent.
   */
  readonly workFolder?: string;
  /** Receives each head that is the best so far. */
  readonly onCheckpoint?: (head: DraftHead) => void | Promise<void>;
  /** By default, one that holds this package's plugin. */
  readonly registry?: Registry;
}

const RULES = {
  ...DESIGN_RULES,
  minutes: is.real(0.001),
  tokens: is.whole(1),
  steps: is.whole(1),
  temperature: is.real(0, 10),
  loss: is.oneOf(["kl", "likelihood"]),
  discount: is.real(0, 1),
  rate: is.real(0),
  seed: is.whole(),
  workFolder: is.text(),
} as const;
const INHERITED = ["window", "pending", "hidden", "leaves", "shortlist"] as const;
const MOST_PARAMETERS = 2 ** 25;

export function checkHeadOptions(options: TrainHeadOptions): TrainHeadOptions {
  const settings = readOptions("trainHead", options, RULES, ["from", "onCheckpoint", "registry"]);
  const { from, onCheckpoint, registry, onProgress, signal } = options;
  return { ...(settings as TrainHeadOptions), from, onCheckpoint, registry, onProgress, signal };
}

export async function designFor(
  model: LanguageModel,
  options: TrainHeadOptions,
): Promise<HeadDesign> {
  const { vocabularySize, stateSize, contextLength } = model;
  const { registry = createRegistry([multiTokenPrediction()]) } = options;
  const parent = options.from?.design;
  const small = vocabularySize <= SMALL_VOCABULARY;
  // A state costs only a bias where the leaves are factored.
  const rank =
    (options.leaves ?? parent?.leaves ?? (small ? "full" : "factored")) === "full" ? 8 : 32;
  const usual: Omit<HeadDesign, "tree"> = parent ?? {
    kind: "btree",
    window: 4,
    rank,
    pending: "input",
    transitions: "contextual",
    sharedTransitions: false,
    draftLayers: 0,
    adapterRank: 8,
    hidden: Math.min(512, Math.max(64, small ? stateSize >> 1 : stateSize)),
    leaves: small ? "full" : "factored",
    shortlist: 4096,
  };
  const chosen = { ...usual };
  for (const name of Object.keys(DESIGN_RULES))
    Reflect.set(chosen, name, Reflect.get(options, name) ?? Reflect.get(usual, name));
  const kind = await registry.get(HeadKind, chosen.kind);
  if (kind.rank && options.rank && options.rank !== kind.rank) {
    throw invalidOption(
      `A head of kind ${quote(chosen.kind)} has rank ${kind.rank}. Leave the rank out.`,
    );
  }
  const design: HeadDesign = {
    ...chosen,
    tree: kind.tree(positionsOf(chosen)),
    rank: kind.rank ?? options.rank ?? (usual.rank > 1 ? usual.rank : rank),
    shortlist: Math.min(chosen.shortlist, vocabularySize),
  };

  const changed = INHERITED.find((name) => parent && parent[name] !== design[name]);
  if (changed || (parent && parent.rank > 1 && parent.rank !== design.rank)) {
    throw invalidOption(
      `A head that starts from another keeps its ${changed ?? "rank"}. Leave that option out.`,
    );
  }
  if (2 * design.window > contextLength) {
    throw invalidOption(
      `A window of ${design.window} is too long for a context of ${contextLength}. Choose a shorter one.`,
    );
  }
  const inner =
    design.draftLayers > 0 ? Transformer.adaptable(model, design.draftLayers).config.inner : 0;
  const { shapes, route, positions } = layoutOf(design, stateSize, inner);
  if (route.moves.length !== positions) {
    throw new TractaError(
      "plugin-error",
      `The head kind ${quote(design.kind)} gave a tree of ${route.moves.length} positions, not ${positions}.`,
    );
  }
  const parameters = Object.values(shapes).reduce((sum, shape) => sum + sizeOf(shape), 0);
  if (parameters > MOST_PARAMETERS) {
    throw limitExceeded(
      `This head would have ${parameters} weights, and the limit is ${MOST_PARAMETERS}. Use factored leaves, or a smaller window, rank or shortlist.`,
    );
  }
  return design;
}
