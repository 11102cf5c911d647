/** From logits to tokens: temperature, truncation, and the test of a draft. */
import { invalidModel, is, type Random } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { workspaceBeside } from "../heads/network.js";
import { normalize } from "../heads/walk.js";
import type { LanguageModel } from "../models/contract.js";

type Values = Float32Array | Float64Array;

export interface SamplingOptions {
  /** 0 always takes the likeliest token. That is the default, but beside `topK` or `topP` it is 1. */
  readonly temperature?: number;
  /** Draws among this many likeliest tokens only. */
  readonly topK?: number;
  /** Draws among the fewest likeliest tokens that together have this probability. */
  readonly topP?: number;
}

const temperatureOf = ({ temperature, topK, topP }: SamplingOptions): number =>
  temperature ?? (topK === undefined && topP === undefined ? 0 : 1);

export const SAMPLING_RULES = {
  temperature: is.real(0),
  topK: is.whole(1),
  topP: is.real(0, 1),
} as const;

/** Below this a float32 softmax cannot tell the temperature from 0. */
const COLDEST = 1e-6;
const LARGE_VOCABULARY = 1024;

/** The first of the largest. */
export function argmax(values: Values): number {
  let best = 0;
  let largest = -Infinity;
  for (let at = 0; at < values.length; at++) {
    if (values[at] > largest) {
      largest = values[at];
      best = at;
    }
  }
  return best;
}

function likeliest(logits: Values): number {
  const token = argmax(logits);
  if (Number.isFinite(logits[token])) return token;
  throw invalidModel(
    "The model gave logits that are not finite. Its weights are damaged: download or export them again.",
  );
}

/** Keeps what top-k and then top-p keep, with any ties, and normalises. */
function truncate(probabilities: Values, topK: number, topP: number): void {
  const peak = probabilities[argmax(probabilities)];
  const limited = topK < probabilities.length;
  let sorted: Float64Array;
  // Sorting a whole vocabulary would cost as much as a pass, so the net is widened only as needed.
  for (let floor = peak / 256; ; floor = floor > peak * 1e-12 ? floor / 16 : 0) {
    const kept: number[] = [];
    let mass = 0;
    for (let at = 0; at < probabilities.length; at++) {
      if (probabilities[at] <= floor) continue;
      kept.push(probabilities[at]);
      mass += probabilities[at];
    }
    if (floor > 0 && (limited ? kept.length < topK : mass < topP)) continue;
    sorted = Float64Array.from(kept).sort().reverse().subarray(0, Math.min(topK, kept.length));
    break;
  }
  let wanted = topP * (limited ? sumOf(sorted) : 1);
  let last = 0;
  for (wanted -= sorted[0]; last + 1 < sorted.length && (wanted > 0 || topP === 1); )
    wanted -= sorted[++last];
  const least = sorted[last];
  for (let at = 0; at < probabilities.length; at++)
    if (probabilities[at] < least) probabilities[at] = 0;
  normalize(probabilities);
}

type Softmax = (logits: Values, scale: number) => Values;

function plainSoftmax(size: number): Softmax {
  const out = new Float64Array(size);
  return (logits, scale) => {
    const largest = logits[argmax(logits)];
    for (let at = 0; at < size; at++) out[at] = Math.exp((logits[at] - largest) * scale);
    normalize(out);
    return out;
  };
}

const kernelSoftmaxes = new WeakMap<LanguageModel, Softmax>();

async function softmaxFor(model: LanguageModel): Promise<Softmax> {
  const size = model.vocabularySize;
  if (size < LARGE_VOCABULARY) return plainSoftmax(size);
  if (!kernelSoftmaxes.has(model)) {
    const space = await workspaceBeside(model);
    const address = space.allocate(size);
    const out = space.view(address, size);
    kernelSoftmaxes.set(model, (logits, scale) => {
      out.set(logits);
      space.softmax(address, 1, size, scale);
      return out;
    });
  }
  return kernelSoftmaxes.get(model) as Softmax;
}

export class Sampler {
  readonly greedy: boolean;
  readonly #temperature: number;
  readonly #topK: number;
  readonly #topP: number;
  readonly #buffers: Float64Array[] = [];

  private constructor(
    options: SamplingOptions,
    readonly random: Random,
    readonly softmax: Softmax,
  ) {
    const { topK = Infinity, topP = 1 } = options;
    const temperature = temperatureOf(options);
    this.greedy = temperature < COLDEST;
    this.#temperature = temperature;
    this.#topK = topK;
    this.#topP = topP;
  }

  static async create(
    model: LanguageModel,
    options: SamplingOptions,
    random: Random,
  ): Promise<Sampler> {
    const greedy = temperatureOf(options) < COLDEST;
    return new Sampler(options, random, greedy ? plainSoftmax(0) : await softmaxFor(model));
  }

  /** The law that the output must follow. The array holds until any sampler's next call. */
  probabilities(logits: Values): Values {
    const probabilities = this.softmax(logits, 1 / this.#temperature);
    if (Number.isNaN(probabilities[0])) likeliest(probabilities);
    this.#truncate(probabilities);
    return probabilities;
  }

  draw(logits: Values): number {
    return this.greedy ? likeliest(logits) : this.random.choose(this.probabilities(logits));
  }

  /**
   * The proposal's token with probability min(1, p / q), and otherwise a draw from what is left of
   * p, which makes the result follow p (Leviathan, Kalman and Matias, "Fast Inference from
   * Transformers via Speculative Decoding", 2023).
   */
  judge(logits: Values, { token, law }: Proposal): number {
    if (this.greedy) return likeliest(logits);
    const p = this.probabilities(logits);
    const q = law?.chosen ?? 1;
    if (p[token] >= q || this.random.choose([p[token], q - p[token]]) === 0) return token;
    const rest = 1 - (law?.copied?.share ?? 0);
    if (law?.copied) p[law.copied.token] = Math.max(0, p[law.copied.token] - law.copied.share);
    for (let at = 0; law && at < law.tokens.length; at++) {
      p[law.tokens[at]] = Math.max(0, p[law.tokens[at]] - rest * law.probabilities[at]);
    }
    p[token] = 0;
    // Nothing is left only if p and q differ by rounding alone.
    return p.some((value) => value > 0) ? this.random.choose(p) : token;
  }

  /**
   * Treats a draft distribution, learned at some temperature, as the model's will be treated.
   * It tells whether anything can be drawn from it.
   */
  imitate(probabilities: Float64Array, learnedAt: number): boolean {
    const power = learnedAt > 0 ? learnedAt / this.#temperature : 1;
    if (power !== 1) {
      const peak = probabilities[argmax(probabilities)];
      for (let at = 0; at < probabilities.length; at++) {
        const share = probabilities[at] / peak;
        // Most of a shortlist is too unlikely to be worth a logarithm.
        probabilities[at] = share > 1e-5 ? Math.exp(power * Math.log(share)) : 0;
      }
    }
    if (!(normalize(probabilities) > 0)) return false;
    this.#truncate(probabilities);
    return true;
  }

  /** Room for the law of one draft. */
  buffer(index: number, size: number): Float64Array {
    if (this.#buffers[index]?.length !== size) this.#buffers[index] = new Float64Array(size);
    return this.#buffers[index];
  }

  #truncate(probabilities: Values): void {
    if (this.#topK < probabilities.length || this.#topP < 1)
      truncate(probabilities, this.#topK, this.#topP);
  }
}

export interface Proposal {
  readonly token: number;
  /** The very conditional that it was drawn from. Without one, the token was certain. */
  readonly law?: {
    readonly tokens: ArrayLike<number>;
    readonly probabilities: ArrayLike<number>;
    /** A token that has this share for itself. The probabilities divide the rest. */
    readonly copied?: { readonly token: number; readonly share: number };
    readonly chosen: number;
  };
}
