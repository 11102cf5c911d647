/** Self-distillation: the model writes the training text, and its states are kept as it does. */
import type { Random, Task } from "@tracta/core";
import { Sampler } from "../decoding/sampler.js";
import type { LanguageModel, ModelOutput, Sequence } from "../models/contract.js";
import { Transformer } from "../models/transformer/model.js";
import type { TransformerSequence } from "../models/transformer/sequence.js";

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
  /** Receives the episodes that have ended: now and then, and last when sampling ends or fails. */
  readonly onEpisodes?: (episodes: Episode[], finished: boolean) => Promise<void>;
}

export const rowsOf = ({ natural }: Episode): number => natural.length;

const EPISODE_TOKENS = 512;
/** Only every so many episodes may run to the full length, since many short ones are more varied. */
const LONG_EVERY = 4;
const SHORT_ROWS = 160;
const HANDING_MILLISECONDS = 20_000;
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
  /** The most rows that it writes, and how many of the first it draws freely. */
  readonly rows: number;
  readonly free: number;
  /** How often it leaves the greedy path. */
  readonly straying: number;
  readonly seen: Set<string>;
  repeats: number;
}

/**
 * Greedy text soon loops and then teaches little, so greedy episodes now and then take a sampled
 * token. A window may start with such a token, but ends at one.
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
    draftLayers > 0 ? Transformer.adaptable(model, draftLayers).branch(draftLayers) : undefined;
  // Caches grow with the square of the width, or so, and the weights need their room too.
  const room = Math.max(6, Math.min(48, Math.floor(48 * (768 / stateSize) ** 4)));
  const crowd = Math.max(2, Math.min(room, Math.floor(plan.tokens / Math.min(length, SHORT_ROWS))));
  const episodes: Episode[] = [];
  const writers = new Set<Writer>();
  /** Sequences that are done with. Prompts that start alike, as a template's do, go on from them. */
  const idle: Writer[] = [];
  let made = 0;
  let begun = 0;
  let handed = 0;

  function finish(writer: Writer): void {
    const { episode, sequence } = writer;
    const rows = rowsOf(episode);
    episodes.push({
      ...episode,
      states: episode.states.slice(0, rows * stateSize),
      likely: episode.likely.slice(0, rows * choices),
      weights: episode.weights.slice(0, rows * choices),
      branchInputs: branch && (sequence as TransformerSequence).branchInputs(),
    });
    writers.delete(writer);
    idle.push(writer);
  }

  async function handOver(finished: boolean): Promise<void> {
    const fresh = episodes.slice(handed);
    handed = episodes.length;
    await plan.onEpisodes?.(fresh, finished);
  }

  /** A sequence, and how many of the prompt's tokens it has read already. */
  function sequenceFor(prompt: readonly number[]): { sequence: Sequence; known: number } {
    const used = idle.pop();
    if (!used) {
      const sequence = branch
        ? (model as Transformer).createSequence(length, branch)
        : model.createSequence(length);
      return { sequence, known: 0 };
    }
    const most = Math.min(prompt.length - 1, used.episode.prompt);
    let known = 0;
    while (known < most && prompt[known] === used.episode.tokens[known]) known++;
    used.sequence.truncate(known);
    return { sequence: used.sequence, known };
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
    const over = row + 1 >= writer.rows || writer.repeats >= MOST_REPEATS;
    if (over || model.endTokens.includes(token)) finish(writer);
  }

  async function begin(): Promise<void> {
    const tokens = plan.nextPrompt();
    const free = tokens.length === 1 && tokens[0] === model.startToken;
    const rows = Math.min(length + 1 - tokens.length, begun++ % LONG_EVERY ? SHORT_ROWS : length);
    const { sequence, known } = sequenceFor(tokens);
    const episode: Episode = {
      ...{ tokens, prompt: tokens.length, natural: [] },
      states: new Float32Array(rows * stateSize),
      likely: new Int32Array(rows * choices),
      weights: new Float32Array(rows * choices),
    };
    const writer: Writer = {
      ...{ episode, sequence, rows, seen: new Set(), repeats: 0 },
      free: free && plan.temperature !== 1 ? Math.min(FREE_TOKENS, length >> 2) : 0,
      straying: serving.greedy ? 0.4 * random.uniform() : 0,
    };
    writers.add(writer);
    write(writer, await writer.sequence.extend(tokens.slice(known), 1));
  }

  const start = performance.now();
  const progress = (): number =>
    Math.max(made / plan.tokens, (performance.now() - start) / plan.milliseconds);
  let lastHanded = start;
  let finished = false;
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
      if (performance.now() - lastHanded < HANDING_MILLISECONDS) continue;
      lastHanded = performance.now();
      await handOver(false);
    }
    finished = true;
  } finally {
    for (const writer of writers) finish(writer);
    for (const { sequence } of idle) sequence.dispose();
    await handOver(finished);
  }
  return episodes;
}
