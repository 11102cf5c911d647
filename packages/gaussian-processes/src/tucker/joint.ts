/** The log joint density of a Tucker model, and its gradient on a batch. */
import type { Random } from "@tracta/core";
import type { Link } from "./likelihoods.js";
import type { Design } from "./modes.js";
import { Evaluator, type Layout } from "./tensor.js";

export interface Study {
  readonly layout: Layout;
  readonly designs: readonly Design[];
  readonly targets: Float64Array;
  /** The examples to learn from. */
  readonly examples: Int32Array;
  readonly noise: number;
  /** Absent where the noise is Gaussian. */
  readonly link?: Link;
  /** By example, what divides Gaussian noise. Only a Gibbs sweep sets and reads them. */
  readonly weights?: Float64Array;
  /** By mode, the prior variance of a factor's entries. The core's is 1. */
  readonly priors: readonly number[];
}

/** Small factors, since zeros would stay zeros, around an identity core. */
export function startingPoint({ layout, priors }: Study, random: Random): Float64Array {
  const { offsets, entries, coreAt, core, ranks } = layout;
  const parameters = new Float64Array(layout.size);
  for (const [mode, prior] of priors.entries())
    for (let at = offsets[mode]; at < offsets[mode + 1]; at++)
      parameters[at] = Math.sqrt(prior) * (ranks.length > 2 ? 0.5 : 1 / 6) * random.normal();
  const even = ranks.every((rank) => rank === ranks[0]);
  for (let entry = 0; coreAt + entry < layout.size; entry++)
    parameters[coreAt + entry] =
      core !== "learned" || even
        ? Number(entries.every((indexes) => indexes[entry] === entries[0][entry]))
        : random.normal();
  return parameters;
}

export class Joint {
  /** After `gradient`: the stretches of parameters that the batch touched, as starts and ends. */
  readonly touched: number[] = [];
  readonly #evaluator: Evaluator;
  /** By mode: how many examples use each feature, in all and in the batch; and the same of the batch's levels. */
  readonly #uses: readonly Float64Array[];
  readonly #batchUses: readonly Float64Array[];
  readonly #levelUses: readonly Int32Array[];
  readonly #levelSlopes: readonly Float64Array[];

  constructor(readonly study: Study) {
    const { layout, designs, examples } = study;
    this.#evaluator = new Evaluator(layout, designs);
    this.#uses = designs.map(({ size, starts, indices, levelOf }) => {
      const uses = new Float64Array(size);
      for (const example of examples)
        for (let at = starts[levelOf[example]]; at < starts[levelOf[example] + 1]; at++)
          uses[indices[at]]++;
      return uses;
    });
    this.#batchUses = designs.map(({ size }) => new Float64Array(size));
    this.#levelUses = designs.map(({ unseen }) => new Int32Array(unseen.length));
    this.#levelSlopes = this.#evaluator.embeddings.map(({ length }) => new Float64Array(length));
  }

  /** Sets the factors' rows that no example uses to their mode, 0. */
  clearUnused(parameters: Float64Array): void {
    const { offsets, ranks } = this.study.layout;
    for (const [mode, uses] of this.#uses.entries())
      for (const [feature, count] of uses.entries())
        if (count === 0)
          parameters.fill(
            0,
            offsets[mode] + feature * ranks[mode],
            offsets[mode] + (feature + 1) * ranks[mode],
          );
  }

  /**
   * Estimates the log joint and its gradient, which it writes only where `touched` says. Each example
   * carries an equal share of its features' priors, so a small batch costs little in a large model.
   */
  gradient(parameters: Float64Array, batch: Int32Array, out: Float64Array): number {
    const { layout, designs, targets, noise, link, examples } = this.study;
    const [evaluator, scale] = [
      this.#evaluator,
      batch.length > 0 ? examples.length / batch.length : 1,
    ];
    const { coreAt, free, ranks } = layout;
    const levels = designs.map(({ levelOf }, mode) => {
      const found: number[] = [];
      for (const example of batch)
        if (this.#levelUses[mode][levelOf[example]]++ === 0) found.push(levelOf[example]);
      for (const level of found) evaluator.embedLevel(parameters, mode, level);
      return found;
    });
    let value = 0;
    for (let at = coreAt; at < free; at++) {
      out[at] = -parameters[at];
      value -= parameters[at] ** 2 / 2;
    }
    for (const example of batch) {
      const target = targets[example];
      const own = evaluator.at(parameters, example);
      const push = scale * (link ? link.slope(target, own, noise) : (target - own) / noise);
      value += link ? scale * link.logKernel(target, own, noise) : (push * (own - target)) / 2;
      for (let at = coreAt; at < free; at++) out[at] += push * evaluator.products[at - coreAt];
      for (let mode = 0; mode < ranks.length; mode++) {
        const slopes = this.#levelSlopes[mode];
        const pull = evaluator.pulls[mode];
        for (
          let unit = 0, row = designs[mode].levelOf[example] * pull.length;
          unit < pull.length;
          unit++
        )
          slopes[row + unit] += push * pull[unit];
      }
    }
    this.touched.length = 0;
    this.touched.push(coreAt, free);
    return levels.reduce(
      (sum, found, mode) =>
        sum + this.#scatter(parameters, mode, found, scale, out, batch.length === examples.length),
      value,
    );
  }

  /** Carries the levels' gradients on to their features, adds the priors', and returns those priors. */
  #scatter(
    parameters: Float64Array,
    mode: number,
    levels: readonly number[],
    scale: number,
    out: Float64Array,
    whole: boolean,
  ): number {
    const { layout, designs, priors } = this.study;
    const [{ starts, indices, values, size }, rank, offset] = [
      designs[mode],
      layout.ranks[mode],
      layout.offsets[mode],
    ];
    const [slopes, batchUses, levelUses] = [
      this.#levelSlopes[mode],
      this.#batchUses[mode],
      this.#levelUses[mode],
    ];
    const features: number[] = whole ? [...new Array(size).keys()] : [];
    if (whole) out.fill(0, offset, offset + size * rank);
    for (const level of levels) {
      for (let at = starts[level]; at < starts[level + 1]; at++) {
        const row = offset + indices[at] * rank;
        if (!whole && batchUses[indices[at]] === 0) {
          features.push(indices[at]);
          out.fill(0, row, row + rank);
        }
        batchUses[indices[at]] += levelUses[level];
        for (let unit = 0; unit < rank; unit++)
          out[row + unit] += values[at] * slopes[level * rank + unit];
      }
      levelUses[level] = 0;
      slopes.fill(0, level * rank, (level + 1) * rank);
    }
    let value = 0;
    for (const feature of features) {
      const precision =
        (whole ? 1 : (scale * batchUses[feature]) / this.#uses[mode][feature]) / priors[mode];
      const row = offset + feature * rank;
      for (let at = row; at < row + rank; at++) {
        out[at] -= precision * parameters[at];
        value -= (precision * parameters[at] ** 2) / 2;
      }
      batchUses[feature] = 0;
      this.touched.push(row, row + rank);
    }
    return value;
  }
}
