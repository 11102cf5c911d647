import { TractaError } from "./errors.js";

/** A seeded stream of random numbers. A seed gives the same stream in every release. */
export interface Random {
  /** Uniform on [0, 1), with 53 random bits. */
  uniform(): number;
  /** Uniform on 0, 1, ..., `count` - 1. */
  integer(count: number): number;
  /** Standard normal. */
  normal(): number;
  /** An index, drawn in proportion to non-negative `weights` that are not all zero. */
  choose(weights: ArrayLike<number>): number;
  /** 0, 1, ..., `count` - 1 in random order. */
  permutation(count: number): Int32Array;
  /** A new stream. What is later drawn from either does not affect the other. */
  fork(): Random;
  /** A stream that will give the same numbers as this one, and leaves it where it is. */
  copy(): Random;
}

function scramble(word: number): number {
  let bits = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** xoshiro128** (Blackman and Vigna, "Scrambled Linear Pseudorandom Number Generators", 2021). */
class Xoshiro implements Random {
  readonly #state = new Int32Array(4);

  constructor(low: number, high: number) {
    for (let word = 0; word < 4; word++) {
      this.#state[word] = scramble(scramble(low + Math.imul(word + 1, 0x9e3779b9)) ^ high);
    }
  }

  #next(): number {
    const state = this.#state;
    const result = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return result >>> 0;
  }

  uniform(): number {
    return ((this.#next() >>> 5) * 2 ** 26 + (this.#next() >>> 6)) / 2 ** 53;
  }

  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  choose(weights: ArrayLike<number>): number {
    let total = 0;
    for (let index = 0; index < weights.length; index++) total += weights[index];
    if (!(total > 0 && total < Infinity)) {
      throw new TractaError("invalid-data", `Cannot draw from weights that sum to ${total}.`);
    }
    let remaining = this.uniform() * total;
    let chosen = 0;
    // Rounding may leave a remainder at the end; it must not land on a weight of zero.
    for (let index = 0; index < weights.length && remaining >= 0; index++) {
      if (weights[index] > 0) chosen = index;
      remaining -= weights[index];
    }
    return chosen;
  }

  permutation(count: number): Int32Array {
    const order = new Int32Array(count);
    for (let index = 0; index < count; index++) {
      const other = this.integer(index + 1);
      order[index] = order[other];
      order[other] = index;
    }
    return order;
  }

  fork(): Random {
    return new Xoshiro(this.#next(), this.#next());
  }

  copy(): Random {
    const twin = new Xoshiro(0, 0);
    twin.#state.set(this.#state);
    return twin;
  }
}

/** Starts a random stream from a whole number. */
export function createRandom(seed = 0): Random {
  if (!Number.isSafeInteger(seed)) {
    throw new TractaError("invalid-option", `The seed must be a whole number, not ${seed}.`);
  }
  return new Xoshiro(seed >>> 0, Math.floor(seed / 2 ** 32));
}
