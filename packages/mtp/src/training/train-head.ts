import { createRandom, createTask, type Random, type Task } from "@tracta/core";
import { measureWindows } from "../decoding/costs.js";
import { generate } from "../decoding/generate.js";
import { expectedTokens } from "../decoding/tuner.js";
import {
  type Acceptance,
  contentsFor,
  type DraftHead,
  Head,
  type HeadSummary,
} from "../heads/head.js";
import type { LanguageModel } from "../models/contract.js";
import { type CorpusPlan, type Episode, rowsOf, sampleCorpus } from "./corpus.js";
import { type FitPlan, type Fitted, fitHead } from "./fit.js";
import { Journal, type Samples } from "./journal.js";
import { checkHeadOptions, designFor, type TrainHeadOptions } from "./options.js";
import { promptSources } from "./prompts.js";
import { setUpTraining } from "./set-up.js";

/** Where in the budget sampling ends, and where fitting does. The rest is for measuring. */
const SAMPLED = 0.45;
const FITTED = 0.94;
const MOST_CACHED_FLOATS = 2 ** 28;
const MOST_TOKENS = 1_000_000;
/** How many of the model's likeliest tokens the divergence tells apart. */
const CHOICES = 16;
/** Soft targets teach more than the likeliest token alone, even if only that is to be guessed. */
const GREEDY_SOFTNESS = 0.6;
const TRIAL_TOKENS = 48;
const MOST_TRIALS = 40;
const LEANING = 3;

interface Trial {
  readonly temperature: number;
  readonly nextPrompt: () => number[];
  readonly deadline: number;
  readonly most: number;
}

/** Decodes for real, since a window's start depends on how the window before it ended. */
async function measureAcceptance(
  model: LanguageModel,
  head: DraftHead,
  trial: Trial,
  task: Task,
): Promise<Acceptance> {
  const { window } = head.design;
  const [judged, accepted] = [0, 1].map(() => new Array<number>(window - 1).fill(0));
  const { signal } = task.asOptions();
  for (
    let seed = 0;
    seed < trial.most && (seed === 0 || performance.now() < trial.deadline);
    seed++
  ) {
    task.report("measuring the head", seed / trial.most);
    const options = {
      head,
      window,
      copy: false,
      cycle: "one-pass" as const,
      seed,
      signal,
      temperature: trial.temperature,
      maxTokens: TRIAL_TOKENS,
    };
    for (const [at, draft] of (
      await generate(model, trial.nextPrompt(), options)
    ).drafts.entries()) {
      judged[at] += draft.judged;
      accepted[at] += draft.accepted;
    }
  }
  // Late drafts are seldom reached, so each rate leans on the one before it.
  const rates: number[] = [];
  for (const [at, count] of judged.entries()) {
    rates.push((accepted[at] + LEANING * (rates[at - 1] ?? 0)) / (count + LEANING));
  }
  return { rates, tokensPerPass: expectedTokens(rates)[window - 1] };
}

const tokensIn = (episodes: readonly Episode[]): number =>
  episodes.reduce((sum, episode) => sum + rowsOf(episode), 0);

function hashOf(text: string): number {
  let hash = text.length;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash;
}

/** Samples what the budget has left beyond the earlier samples, and writes it down as it goes. */
async function completeCorpus(
  model: LanguageModel,
  plan: CorpusPlan,
  { journal, earlier }: { journal: Journal; earlier: Samples },
  random: Random,
  task: Task,
): Promise<Episode[]> {
  const tokens = plan.tokens - tokensIn(earlier.episodes);
  const spent = tokens <= 0 || plan.milliseconds <= 0 || earlier.finished;
  if (earlier.episodes.length > 0 && spent) return earlier.episodes;
  let since = performance.now();
  function onEpisodes(episodes: Episode[], finished: boolean): Promise<void> {
    const milliseconds = performance.now() - since;
    since += milliseconds;
    return journal.addSamples({ episodes, milliseconds, finished });
  }
  const rest = { ...plan, tokens, milliseconds: Math.max(1, plan.milliseconds), onEpisodes };
  return earlier.episodes.concat(await sampleCorpus(model, rest, random, task));
}

/**
 * Trains a draft head on the frozen model's own samples. It keeps the weights that did best on
 * held-out samples, and measures what to expect of them.
 *
 * @param text - Some text like the prompts to come. It only supplies the beginnings of samples.
 * Without it, the model answers everyday instructions.
 *
 * @example
 * ```ts
 * const head = await trainHead(model, undefined, { minutes: 5 });
 * ```
 */
export async function trainHead(
  model: LanguageModel,
  text?: string,
  options: TrainHeadOptions = {},
): Promise<DraftHead> {
  let start = performance.now();
  const settings = checkHeadOptions(options);
  const { temperature = 0, loss = "kl", discount = 0.8, steps = Infinity, onCheckpoint } = settings;
  const { minutes = settings.tokens && settings.steps ? Infinity : 10 } = settings;
  const at = (share: number): number => start + share * 60_000 * minutes;
  const task = createTask(settings);
  const random = createRandom(settings.seed);
  const parent = settings.from && contentsFor(settings.from, model);
  const design = await designFor(model, settings);

  const softness = loss === "kl" ? temperature || GREEDY_SOFTNESS : undefined;
  const choices = softness ? Math.min(CHOICES, model.vocabularySize) : 1;
  const key = [
    model.fingerprint,
    temperature,
    loss,
    design.draftLayers,
    settings.seed,
    hashOf(String(text)),
  ];
  const journal = new Journal(settings.workFolder, String(key));
  const earlier = await journal.readSamples();
  start -= earlier.milliseconds;
  // Resumed sampling must not repeat the samples that it has.
  const drawing = createRandom(random.integer(2 ** 52) + tokensIn(earlier.episodes));
  const prompts = promptSources(model, text, drawing.fork());
  await setUpTraining(model.backend);

  const room = MOST_CACHED_FLOATS / model.stateSize / (design.draftLayers > 0 ? 2 : 1);
  const corpus = {
    temperature,
    softness,
    choices,
    draftLayers: design.draftLayers,
    nextPrompt: prompts.training,
    tokens: Math.min(settings.tokens ?? MOST_TOKENS, room),
    milliseconds: at(SAMPLED) - performance.now(),
  };
  const episodes = await completeCorpus(
    model,
    corpus,
    { journal, earlier },
    drawing,
    task.part(0, SAMPLED),
  );

  const { name, fingerprint, stateSize, vocabularySize } = model;
  const headOf = ({ tokens, arrays }: Fitted, summary?: HeadSummary): Head =>
    new Head({
      design,
      tokens,
      arrays,
      summary,
      model: { name, fingerprint, stateSize, vocabularySize },
      temperature: softness ?? temperature,
    });
  const rate = settings.rate ?? (design.leaves === "full" ? 0.004 : 0.0012);
  const fitKey = JSON.stringify([design, discount, rate, parent?.summary]);
  const state = await journal.readFit(fitKey);
  const spent = state?.milliseconds ?? 0;
  const fitStart = performance.now() - spent;
  start -= spent;
  const plan: FitPlan = {
    design,
    choices,
    discount,
    steps,
    parent,
    rate,
    spent,
    resume: state?.checkpoint,
    onState: (checkpoint) =>
      journal.saveFit(fitKey, { checkpoint, milliseconds: performance.now() - fitStart }),
    milliseconds: at(FITTED) - performance.now(),
    onBest: onCheckpoint && ((best: Fitted) => onCheckpoint(headOf(best))),
  };
  const fitted = await fitHead(model, episodes, plan, random.fork(), task.part(SAMPLED, FITTED));
  const tokens = tokensIn(episodes.splice(0));

  const head = headOf(fitted);
  const trial = (temperature: number, from: number, to: number): Promise<Acceptance> => {
    const share = (part: number): number => FITTED + part * (1 - FITTED);
    const most = Math.min(MOST_TRIALS, Math.ceil(tokens / 1000));
    const limits = { temperature, nextPrompt: prompts.heldOut, deadline: at(share(to)), most };
    return measureAcceptance(model, head, limits, task.part(share(from), share(to)));
  };
  const greedy = await trial(0, 0, 0.35);
  const sampling = await trial(temperature || 1, 0.35, 0.8);
  const seconds = Math.min(4, tokens / 4000, minutes / 2);
  const costs = await measureWindows(model, head, { seconds, ...task.part(0.99, 1).asOptions() });
  return headOf(fitted, {
    tokens,
    steps: fitted.steps,
    bestStep: fitted.bestStep,
    loss: fitted.loss,
    greedy,
    sampling,
    costs: costs.map((cost) => cost.pass + cost.head),
    backend: model.backend ?? "",
  });
}
