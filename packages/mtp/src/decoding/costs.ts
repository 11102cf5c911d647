import { createRandom, createTask, is, readOptions, type TaskOptions } from "@tracta/core";
import { drafterFor } from "../heads/drafter.js";
import type { DraftHead } from "../heads/head.js";
import type { LanguageModel } from "../models/contract.js";
import { MixedDrafter } from "./mixture.js";
import { Sampler } from "./sampler.js";

/** Times, as multiples of a plain pass. Speed-up = tokens per pass / (`pass` + `head`). */
export interface WindowCost {
  readonly window: number;
  /** The model on that many rows. */
  readonly pass: number;
  /** The head, drafting all but one of them. */
  readonly head: number;
}

export interface MeasureOptions extends TaskOptions {
  /** About how long to measure. The default is 3. */
  readonly seconds?: number;
}

const RULES = { seconds: is.real(0) } as const;
const CONTEXT = 48;
const LEAST_ROUNDS = 5;

// Other work only ever adds to a timing, so a low quantile is the steadiest.
const typical = (times: number[]): number => times.sort((a, b) => a - b)[times.length >> 4];

/** Measures what each window of a head costs on this machine. */
export async function measureWindows(
  model: LanguageModel,
  head: DraftHead,
  options: MeasureOptions = {},
): Promise<WindowCost[]> {
  const { seconds = 3 } = readOptions("measureWindows", options, RULES);
  const task = createTask(options);
  const drafter = await drafterFor(model, head);
  const { window } = drafter;
  const alone = new MixedDrafter(drafter, false);
  const random = createRandom(0);
  const sampler = await Sampler.create(model, {}, random);
  const length = Math.min(CONTEXT, model.contextLength - window);
  const tokens = Array.from({ length: length + window }, () =>
    random.integer(model.vocabularySize),
  );
  const times = Array.from({ length: window }, () => ({
    pass: [] as number[],
    head: [] as number[],
  }));
  const sequence = drafter.createSequence(tokens.length);
  try {
    const state = (await sequence.extend(tokens.slice(0, length), 1)).states.slice();
    const start = performance.now();
    for (
      let round = 0;
      round < LEAST_ROUNDS || performance.now() - start < 1000 * seconds;
      round++
    ) {
      task.report("timing the windows", (performance.now() - start) / (1000 * seconds || 1));
      for (const [drafts, { pass, head }] of times.entries()) {
        await task.pause();
        const began = performance.now();
        if (drafts > 0)
          alone.propose({ sequence, tokens, state, pending: tokens[length] }, drafts, sampler);
        const drafted = performance.now();
        await sequence.extend(tokens.slice(length, length + drafts + 1), drafts + 1);
        pass.push(performance.now() - drafted);
        head.push(drafts > 0 ? drafted - began : 0);
        sequence.truncate(length);
      }
    }
  } finally {
    sequence.dispose();
  }
  // A browser's clock may be too coarse for a tiny model, and then no time passes.
  const unit = typical(times[0].pass);
  return times.map(({ pass, head }, at) => ({
    window: at + 1,
    pass: unit > 0 ? Math.max(1, typical(pass) / unit) : at + 1,
    head: unit > 0 ? typical(head) / unit : 0,
  }));
}
