import type { Distribution, NumberDistribution } from "@tracta/circuits";
import { atoms, mix } from "../encodings/distributions.js";
import type { Field } from "../encodings/field.js";

/** Beyond this many labels, the terms are added up as they come, and not held. */
const MOST_HELD_STATES = 1024;

/** The distribution of one field, gathered term by term. */
export class Mixture {
  readonly field: Field;
  /** Each term's distribution, or its one point. */
  readonly #parts: (Distribution | number)[] = [];
  readonly #logs: number[] = [];
  #mixed: Distribution | undefined;

  constructor(field: Field) {
    this.field = field;
  }

  add(part: Distribution | number, log: number): void {
    this.#parts.push(part);
    this.#logs.push(log);
    if ((this.field.states ?? 0) <= MOST_HELD_STATES || this.#parts.length < 16) return;
    const largest = Math.max(...this.#logs);
    const total = this.#weights().reduce((sum, weight) => sum + weight);
    this.#parts.splice(0, Infinity, this.#mix());
    this.#logs.splice(0, Infinity, largest + Math.log(total));
  }

  /** Takes in the terms of another run of the same question. */
  merge(other: Mixture): void {
    for (const [at, part] of other.#parts.entries()) this.add(part, other.#logs[at]);
  }

  get distribution(): Distribution {
    this.#mixed ??= this.#mix();
    return this.#mixed;
  }

  /**
   * About how far sampling may have moved the mean, or the probability of the likeliest label. The
   * terms stand in the order of their strata, so neighbours' differences tell the noise.
   */
  get error(): number {
    const { distribution } = this;
    const weights = this.#weights();
    const total = weights.reduce((sum, weight) => sum + weight);
    let figureOf = (part: Distribution | number): number =>
      typeof part === "number" ? part : (part as NumberDistribution).mean;
    if (distribution.kind === "category") {
      const { probabilities } = distribution;
      const mode = probabilities.reduce(
        (best, share, state) => (share > probabilities[best] ? state : best),
        0,
      );
      figureOf = (part) =>
        typeof part === "number"
          ? Number(part === mode)
          : (part as typeof distribution).probabilities[mode];
    }
    const centre = figureOf(distribution);
    const gaps = this.#parts.map((part, at) => (weights[at] / total) * (figureOf(part) - centre));
    const squares = gaps.reduce(
      (sum, gap, at) => sum + (at > 0 ? (gap - gaps[at - 1]) ** 2 : 0),
      0,
    );
    return Math.sqrt(squares / 2);
  }

  #weights(): number[] {
    const largest = this.#logs.reduce((most, log) => Math.max(most, log));
    return this.#logs.map((log) => Math.exp(log - largest));
  }

  #mix(): Distribution {
    const [first] = this.#parts;
    if (this.#parts.length === 1 && typeof first !== "number") return first;
    const spread: Distribution[] = [];
    const shares: number[] = [];
    const masses = new Map<number, number>();
    for (const [at, weight] of this.#weights().entries()) {
      const part = this.#parts[at];
      if (typeof part === "number") masses.set(part, (masses.get(part) ?? 0) + weight);
      else if (weight > 0) shares[spread.push(part) - 1] = weight;
    }
    const points = [...masses.keys()].sort((a, b) => a - b);
    const own = points.map((point) => masses.get(point) as number);
    const total = own.reduce((sum, mass) => sum + mass, 0);
    if (total > 0) shares[spread.push(atoms(this.field, points, own)) - 1] = total;
    return mix(spread, shares);
  }
}
