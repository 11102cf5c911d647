/** Chooses how a generation drafts, and runs its cycles. */
import { invalidOption } from "@tracta/core";
import { MOST_WINDOW, SMALL_VOCABULARY } from "../heads/design.js";
import type { HeadDrafter } from "../heads/drafter.js";
import type { LanguageModel } from "../models/contract.js";
import { type OnePassCycle, type Step, TreeCycle } from "./cycle.js";
import { MixedDrafter } from "./mixture.js";
import { PassTimes } from "./pass-times.js";
import { TreeGrower } from "./tree.js";
import { guessedCosts, Tuner, type TunerPrior } from "./tuner.js";

export interface DraftingOptions {
  /** Drafts by copying where the text repeats itself. The default is on beside a head, and else off. */
  readonly copy?: boolean;
  /** The rows of each pass. By default they are tuned as the text is made, down to 1: no drafts. */
  readonly window?: number;
  /**
   * `tree` checks a tree of the likeliest drafts, and is the default where the runtime can and the
   * vocabulary is large. `one-pass` checks one chain. `two-pass` is the slower textbook cycle.
   */
  readonly cycle?: "tree" | "one-pass" | "two-pass";
}

/** Runs one cycle, which gives at most `room` tokens. */
export type Stepper = (room: number) => Promise<Step>;

const COPY_WINDOW = 6;
const TREE_ROWS = 16;

function priorOf(
  model: LanguageModel,
  drafter: HeadDrafter | undefined,
  greedy: boolean,
): TunerPrior {
  if (!drafter) {
    const rates = new Array(COPY_WINDOW - 1).fill(greedy ? 0.7 : 0.4);
    return { rates, costs: guessedCosts(COPY_WINDOW, 0) };
  }
  const { design, summary } = drafter.head;
  const { window, draftLayers } = design;
  const measuredHere = summary?.backend === (model.backend ?? "");
  return {
    rates: summary?.[greedy ? "greedy" : "sampling"].rates ?? new Array(window - 1).fill(0.3),
    costs: measuredHere ? summary.costs : guessedCosts(window, 0.1 * (1 + draftLayers)),
  };
}

function chainStepper(cycle: OnePassCycle, drafter: MixedDrafter, window?: number): Stepper {
  const { head, copying } = drafter;
  if (head && window && window > head.window && !copying) {
    throw invalidOption(
      `This head has a window of ${head.window}. Ask for no more, or train one with ${window}.`,
    );
  }
  const { greedy } = cycle.sampler;
  const tuner = window ? undefined : new Tuner(priorOf(cycle.model, head, greedy), greedy);
  return async (room) => {
    const began = performance.now();
    const count = Math.min(window ?? (tuner as Tuner).next(), room) - 1;
    const step = await cycle.step(drafter, count);
    if (count > 0) drafter.record(step.tokens);
    tuner?.record(step.proposed, step.tokens.length - 1, performance.now() - began);
    return step;
  };
}

function treeStepper(cycle: OnePassCycle, drafter: MixedDrafter, window?: number): Stepper {
  const times = PassTimes.of(cycle.model);
  const tree = new TreeCycle(cycle, new TreeGrower(drafter), times);
  return (room) => {
    const fixed = window ?? times.probe();
    return tree.step({
      rows: fixed ?? TREE_ROWS,
      depth: Math.min(room, MOST_WINDOW) - 1,
      costs: fixed ? undefined : times.costs(TREE_ROWS),
    });
  };
}

export function planDrafts(
  cycle: OnePassCycle,
  head: HeadDrafter | undefined,
  { copy = head !== undefined, window, cycle: wanted }: DraftingOptions,
): Stepper {
  if (!head && !copy) {
    if (window && window > 1)
      throw invalidOption(`A window of ${window} needs drafts. Give a head, or turn on copying.`);
    return () => cycle.step(undefined, 0);
  }
  if (wanted === "two-pass" && head?.head.design.pending === "input") {
    throw invalidOption(
      'The two-pass cycle has no pending token. Train the head with pending: "evidence".',
    );
  }
  const branches = Boolean(cycle.sequence.explore && cycle.sequence.keep) && !head?.branch;
  if (wanted === "tree" && !branches) {
    throw invalidOption(
      'A tree needs a runtime that can explore one, and a head without draft layers. Use the cycle "one-pass".',
    );
  }
  // Over a few symbols, a draft that is drawn is accepted more often than the likeliest, and rows are dear.
  const usual = branches && cycle.model.vocabularySize > SMALL_VOCABULARY ? "tree" : "one-pass";
  const stepper = (wanted ?? usual) === "tree" ? treeStepper : chainStepper;
  return stepper(cycle, new MixedDrafter(head, copy), window);
}
