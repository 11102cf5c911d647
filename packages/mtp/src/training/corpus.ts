/** Self-distillation: the model writes the training text, and its states are kept as it does. */
import type { Random, Task } from "@tracta/core";
import { Sampler } from "../decoding/sampler.js";
import type { LanguageModel, ModelOutput, Sequence } from "../models/contract.js";
import { Gpt2 } from "../models/gpt2/model.js";
import type { Gpt2Sequence } from "../models/gpt2/sequence.js";

/** A prompt and its continuation. Row i is the model's step that gave `tokens[prompt + i]`. */
export interface Episode {
  readonly tokens: number[];
  readonly prompt: number;
  /** For each row. */
  readonly states: Float32Array;
  /** For each row, `choices` tokens and their probabilities: what a head should imitate. */
  readonly likely: Int32Array;
  readonly weights: Float32Array;
  /** For each row, whether decoding could have given its token. */
  readonly natural: boolean[];
  /** What the draft layers read, for each token that the model has read. */
  branchInputs?: Float32Array;
}

export interface CorpusPlan {
  /** That of serving. */
  readonly temperature: number;
  /** The temperature of the targets. Without one, the target is the token that the model gave. */
  readonly softness?: number;
  readonly choices: number;
  readonly draftLayers: number;
  readonly tokens: number;
  readonly milliseconds: number;
  readonly nextPrompt: () => number[];
}

export const rowsOf = ({ natural }: Episode): number => natural.length;

const EPISODE_TOKENS = 128;
/** However short the time, each sequence gets this far. */
const LEAST_STEPS = 8;
/** The model first writes this many tokens freely, in the episodes that have no prompt. */
const FREE_TOKENS = 12;
const MOST_REPEATS = 24;

export const episodeLength = (model: LanguageModel): number =>
  Math.min(model.contextLength, EPISODE_TOKENS);

/** Fills `likely` and `weights` with the largest probabilities, in falling order. */
function keepLargest(
  probabilities: Float32Array | Float64Array,
  likely: Int32Array,
  weights: Float32Array,
): void {
  const last = weights.length - 1;
  for (let token = 0, least = 0; token < probabilities.length; token++) {
    const value = probabilities[token];
    if (value <= least) continue;
    let at = last;
    for (; at > 0 && weights[at - 1] < value; at--) {
      weights[at] = weights[at - 1];
      likely[at] = likely[at - 1];
    }
    weights[at] = value;
    likely[at] = token;
    least = weights[last];
  }
}

interface Writer {
  readonly episode: Episode;
  readonly sequence: Sequence;
  readonly free: number;
  /** How often it leaves the greedy path. */
  readonly straying: number;
  readonly seen: Set<string>;
  repeats: number;
}

/**
 * Half of the episodes go on from the user's text, and half from the model's own fancy, so that a
 * head also serves other subjects. Greedy text soon loops and then teaches little, so greedy episodes
 * now and then take a sampled token. A window may start with such a token, but ends at one.
 */
export async function sampleCorpus(
  model: LanguageModel,
  plan: CorpusPlan,
  random: Random,
  task: Task,
): Promise<Episode[]> {
  const { choices, draftLayers } = plan;
  const { stateSize } = model;
  const length = episodeLength(model);
  const [serving, wandering, teaching] = await Promise.all(
    [plan.temperature, 1, plan.softness].map((temperature) =>
      Sampler.create(model, { temperature }, random),
    ),
  );
  const branch =
    draftLayers > 0 ? Gpt2.adaptable(model, draftLayers).branch(draftLayers) : undefined;
  // Caches grow with the square of the width, or so, and the weights need their room too.
  const room = Math.max(6, Math.min(48, Math.floor(48 * (768 / stateSize) ** 4)));
  const crowd = Math.max(2, Math.min(room, Math.floor(plan.tokens / length)));
  const episodes: Episode[] = [];
  const writers = new Set<Writer>();
  let made = 0;

  function finish(writer: Writer): void {
    if (branch) writer.episode.branchInputs = (writer.sequence as Gpt2Sequence).branchInputs();
    writer.sequence.dispose();
    writers.delete(writer);
  }

  function write(writer: Writer, { logits, states }: ModelOutput): void {
    const { episode, seen } = writer;
    const row = rowsOf(episode);
    const own = serving.draw(logits);
    const [likely, weights] = [episode.likely, episode.weights].map((all) =>
      all.subarray(row * choices, (row + 1) * choices),
    ) as [Int32Array, Float32Array];
    if (plan.softness) keepLargest(teaching.probabilities(logits), likely, weights);
    else [likely[0], weights[0]] = [own, 1];
    const strays = row < writer.free || random.uniform() < writer.straying;
    const token = strays ? wandering.draw(logits) : own;
    episode.states.set(states, row * stateSize);
    episode.natural.push(token === own || !serving.greedy);
    episode.tokens.push(token);
    made++;
    const ending = String(episode.tokens.slice(-6));
    writer.repeats = seen.has(ending) ? writer.repeats + 1 : 0;
    seen.add(ending);
    const over = episode.tokens.length > length || writer.repeats >= MOST_REPEATS;
    if (over || model.endTokens.includes(token)) finish(writer);
  }

  async function begin(): Promise<void> {
    const free = episodes.length % 2 === 1;
    const tokens = free ? [model.startToken] : plan.nextPrompt();
    const rows = length + 1 - tokens.length;
    const episode: Episode = {
      ...{ tokens, prompt: tokens.length, natural: [] },
      states: new Float32Array(rows * stateSize),
      likely: new Int32Array(rows * choices),
      weights: new Float32Array(rows * choices),
    };
    const writer: Writer = {
      ...{ episode, seen: new Set(), repeats: 0 },
      sequence: branch
        ? (model as Gpt2).createSequence(length, branch)
        : model.createSequence(length),
      free: free && plan.temperature !== 1 ? Math.min(FREE_TOKENS, length >> 2) : 0,
      straying: serving.greedy ? 0.4 * random.uniform() : 0,
    };
    episodes.push(episode);
    writers.add(writer);
    write(writer, await writer.sequence.extend([...tokens], 1));
  }

  const start = performance.now();
  const progress = (): number =>
    Math.max(made / plan.tokens, (performance.now() - start) / plan.milliseconds);
  try {
    for (let step = 0; step < LEAST_STEPS || progress() < 1; step++) {
      // A few at a time, so that a short budget is not spent on prompts.
      for (
        let count = 0;
        count < 4 && writers.size < crowd && (step === 0 || progress() < 1);
        count++
      )
        await begin();
      const active = [...writers];
      const sequences = active.map(({ sequence }) => sequence);
      const last = active.map(({ episode }) => episode.tokens.at(-1) as number);
      const outputs = await model.extendEach?.(sequences, last);
      for (const [at, writer] of active.entries()) {
        write(writer, outputs?.[at] ?? (await writer.sequence.extend([last[at]], 1)));
      }
      task.report("sampling the model", progress(), { tokens: made });
      await task.pause();
    }
  } finally {
    for (const writer of writers) finish(writer);
  }
  return episodes;
}
