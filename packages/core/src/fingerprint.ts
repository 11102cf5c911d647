/** A 64-bit hash whose lower half is FNV-1a. It tells contents apart, and is no defence against forgery. */
export class Fingerprint {
  low: number;
  #high = 0;

  constructor(seed = 0x811c9dc5) {
    this.low = seed >>> 0;
  }

  /** @param words - Bytes, or any other integers of up to 32 bits. */
  add(words: ArrayLike<number>): this {
    let low = this.low;
    let high = this.#high;
    for (let at = 0; at < words.length; at++) {
      low = Math.imul(low ^ words[at], 0x01000193);
      high = Math.imul((high ^ (high >>> 13)) + words[at] + 1, 0x5bd1e995);
    }
    this.low = low >>> 0;
    this.#high = high >>> 0;
    return this;
  }

  toString(): string {
    return `${this.low.toString(16)}-${this.#high.toString(16)}`;
  }
}
