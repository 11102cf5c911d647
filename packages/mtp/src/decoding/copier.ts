/** Guesses that what followed the last time that the text ended as it does now will follow again. */

export interface Copy {
  readonly token: number;
  /** How many tokens match, up to `LONGEST_MATCH`. */
  readonly length: number;
}

export const LONGEST_MATCH = 8;

/** What follows the longest match, the latest among equals. A copy may run on into itself, as a loop does. */
export function findCopy(tokens: readonly number[]): Copy | undefined {
  const last = tokens.length - 1;
  let best = 0;
  let bestLength = 0;
  for (let end = last - 1; end >= bestLength && bestLength < LONGEST_MATCH; end--) {
    let length = 0;
    while (
      length <= end &&
      length < LONGEST_MATCH &&
      tokens[end - length] === tokens[last - length]
    )
      length++;
    if (length <= bestLength) continue;
    best = end + 1;
    bestLength = length;
  }
  return bestLength > 0 ? { token: tokens[best], length: bestLength } : undefined;
}

export const logit = (probability: number): number => Math.log(probability / (1 - probability));
export const sigmoid = (logOdds: number): number => 1 / (1 + Math.exp(-logOdds));

/**
 * The log-odds that a copy is right, by the length of its match: alone, and beside a head, whose own
 * log-odds are added with `HEAD_WEIGHT`. They are logistic fits to the samples of a chat model.
 */
const ALONE = [-1.9, -0.6, 0.1, 0.2, 0.6, 0.6, 0.8, 1.7];
const BESIDE_HEAD = [-0.3, 0.8, 1.7, 1.7, 2.2, 2.2, 2.5, 3.7];
const HEAD_WEIGHT = 0.5;
/** A head says little about a token by finding it less likely than this, or by lacking it. */
const LEAST_OPINION = 0.005;
const LEARNING_RATE = 0.15;

/** The chance that a copy is right. It learns as the text is made, since texts repeat more or less. */
export class CopyOdds {
  readonly #shifts = new Array<number>(LONGEST_MATCH).fill(0);

  /** @param opinion - The probability that a head gives the copy's token, if one was asked. */
  chance({ length }: Copy, opinion?: number): number {
    const shift = this.#shifts[length - 1];
    if (opinion === undefined) return sigmoid(ALONE[length - 1] + shift);
    const bounded = Math.min(1 - LEAST_OPINION, Math.max(LEAST_OPINION, opinion));
    return sigmoid(BESIDE_HEAD[length - 1] + shift + HEAD_WEIGHT * logit(bounded));
  }

  learn({ token, length }: Copy, chance: number, outcome: number): void {
    this.#shifts[length - 1] += LEARNING_RATE * (Number(token === outcome) - chance);
  }
}
