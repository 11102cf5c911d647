import type { Random } from "@tracta/core";
import { bitCount, lowestBit } from "./masks.js";

/** Beyond this gap in logs, the smaller of two terms is below the rounding error of the larger. */
const NEGLIGIBLE = 37;

function addLogs(a: number, b: number): number {
  const gap = a - b;
  if (gap > NEGLIGIBLE || b === -Infinity) return a;
  if (gap < -NEGLIGIBLE) return b;
  return gap > 0 ? a + Math.log(1 + Math.exp(-gap)) : b + Math.log(1 + Math.exp(gap));
}

/** One stage of the subset-sum transform: each mask takes in the same mask without `flag`. */
function addStage(sums: Float64Array, flag: number): void {
  for (let mask = flag; mask < sums.length; mask = (mask + 1) | flag) {
    sums[mask] = addLogs(sums[mask], sums[mask - flag]);
  }
}

/** The same stage, which also gives by mask the share of its new sum that lacks `flag`. */
function chanceStage(sums: Float64Array, flag: number): Float64Array {
  const chances = new Float64Array(sums.length);
  for (let mask = flag; mask < sums.length; mask = (mask + 1) | flag) {
    const kept = sums[mask];
    const dropped = sums[mask - flag];
    if (dropped === -Infinity || kept - dropped > NEGLIGIBLE) continue;
    const odds = dropped - kept > NEGLIGIBLE ? 0 : Math.exp(kept - dropped);
    chances[mask] = 1 / (1 + odds);
    sums[mask] = odds === 0 ? dropped : dropped + Math.log(1 + odds);
  }
  return chances;
}

/**
 * The possible parent sets of one variable. Tables are indexed by a mask over its candidates: the
 * set itself in `logScores`, and elsewhere the candidates that come earlier in an order.
 */
export class ParentSets {
  #logSums: Float64Array | undefined;
  #logMaxima: Float64Array | undefined;
  #restricted: { key: number; sets: ParentSets } | undefined;

  /**
   * @param logScores - Likelihood times prior; `-Infinity` for a set that is ruled out.
   * @param required - With `forbidden`, the knowledge that `restrict` has put into the scores.
   */
  constructor(
    readonly candidates: readonly number[],
    readonly logScores: Float64Array,
    readonly required = 0,
    readonly forbidden = 0,
  ) {}

  /** The total score of the subsets of each mask. */
  get logSums(): Float64Array {
    if (!this.#logSums) {
      this.#logSums = this.logScores.slice();
      for (const bit of this.candidates.keys()) addStage(this.#logSums, 1 << bit);
    }
    return this.#logSums;
  }

  /** The best score among the subsets of each mask. */
  get logMaxima(): Float64Array {
    if (!this.#logMaxima) {
      const maxima = this.logScores.slice();
      for (let flag = 1; flag < maxima.length; flag *= 2) {
        for (let mask = flag; mask < maxima.length; mask = (mask + 1) | flag) {
          maxima[mask] = Math.max(maxima[mask], maxima[mask - flag]);
        }
      }
      this.#logMaxima = maxima;
    }
    return this.#logMaxima;
  }

  bitOf(parent: number): number {
    const position = this.candidates.indexOf(parent);
    return position < 0 ? 0 : 1 << position;
  }

  /**
   * The sets that hold all of `required` and none of `forbidden`. They are summed afresh, since
   * subtracting sums would lose rare evidence. The last result is kept, as knowledge mostly grows
   * by one edge at a time.
   */
  restrict(required: number, forbidden: number): ParentSets {
    if (required === 0 && forbidden === 0) return this;
    const key = required * this.logScores.length + forbidden;
    if (this.#restricted?.key !== key) {
      const scores = this.logScores.slice();
      for (let set = 0; set < scores.length; set++) {
        if ((set & (required | forbidden)) !== required) scores[set] = -Infinity;
      }
      this.#restricted = {
        key,
        sets: new ParentSets(this.candidates, scores, required, forbidden),
      };
    }
    return this.#restricted.sets;
  }

  /** The best subset of a mask. */
  best(mask: number): number {
    const maxima = this.logMaxima;
    let set = mask;
    for (let rest = mask; rest !== 0; rest &= rest - 1) {
      const without = set - (1 << lowestBit(rest));
      if (maxima[without] === maxima[mask]) set = without;
    }
    return set;
  }

  /**
   * By bit and then mask, the chance that a set drawn from the mask's subsets lacks that bit, given
   * that it has all of the mask's higher bits. So a set is drawn from the highest bit down.
   */
  dropChances(): Float64Array[] {
    const sums = this.logScores.slice();
    return this.candidates.map((_, bit) => chanceStage(sums, 1 << bit));
  }

  /** A random subset of each of these masks. */
  draw(masks: Int32Array, random: Random): Int32Array {
    // A few draws cost less than the table of chances.
    const subsets = masks.reduce((total, mask) => total + 2 ** bitCount(mask), 0);
    if (subsets < this.candidates.length * this.logScores.length) {
      return masks.map((mask) => this.#drawByListing(mask, random.uniform()));
    }
    const chances = this.dropChances();
    return masks.map((mask) => {
      let set = mask;
      for (let bit = chances.length - 1; bit >= 0; bit--) {
        if (set & (1 << bit) && random.uniform() < chances[bit][set]) set -= 1 << bit;
      }
      return set;
    });
  }

  #drawByListing(mask: number, uniform: number): number {
    const total = this.logSums[mask];
    let [remaining, chosen] = [uniform, 0];
    // Subsets in rising order, as small ones hold most of the mass.
    for (let set = 0; ; set = (set - mask) & mask) {
      const gap = this.logScores[set] - total;
      if (gap > -NEGLIGIBLE) {
        chosen = set;
        remaining -= Math.exp(gap);
      }
      if (remaining < 0 || set === mask) return chosen;
    }
  }

  /** Turns the probability of each mask into that of each parent set, in place. */
  spread(probabilities: Float64Array): void {
    const chances = this.dropChances();
    for (let bit = chances.length - 1; bit >= 0; bit--) {
      const flag = 1 << bit;
      for (let mask = flag; mask < probabilities.length; mask = (mask + 1) | flag) {
        const moved = probabilities[mask] * chances[bit][mask];
        probabilities[mask] -= moved;
        probabilities[mask - flag] += moved;
      }
    }
  }
}
