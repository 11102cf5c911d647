/** Dimitriev and Zhou, "CARMS: Categorical-Antithetic-REINFORCE Multi-Sample Gradient Estimator", 2021. */
import type { Random } from "@tracta/core";
import { allocatePoints, checkRoom } from "../choices.js";
import type { Choices, Proposal } from "../contract.js";
import { bothBelow, drawRoots, rootOf } from "./copulas.js";
import { CATEGORICAL, define, SAMPLES } from "./traits.js";

/** Draws one variable's samples, and returns the chance that two of them are a given ordered pair. */
type Coupler = (masses: Float64Array, drawn: Int32Array) => (a: number, b: number) => number;

function couple(
  choices: Choices,
  samples: number,
  coupler: Coupler,
  largestRatio = Infinity,
): Proposal {
  const { examples, variables, width, probabilities } = choices;
  const pairs = (samples * (samples - 1)) / 2;
  checkRoom(examples * variables * pairs);
  const points = allocatePoints(choices, samples);
  const drawn = new Int32Array(examples * variables * samples);
  const ratios = new Float64Array(examples * variables * pairs);
  for (let variable = 0, pair = 0; variable < examples * variables; variable++) {
    const masses = probabilities.subarray(variable * width, (variable + 1) * width);
    const own = drawn.subarray(variable * samples, (variable + 1) * samples);
    const chanceOf = coupler(masses, own);
    for (let n = 0; n < samples; n++) {
      points[n * probabilities.length + variable * width + own[n]] = 1;
      for (let m = 0; m < n; m++, pair++) {
        if (own[n] === own[m]) continue;
        const ratio = Math.min(
          largestRatio,
          (masses[own[n]] * masses[own[m]]) / Math.max(0, chanceOf(own[n], own[m])),
        );
        // A pair so rare that its chance is lost in rounding counts as independent.
        ratios[pair] = Number.isFinite(ratio) ? ratio : 1;
      }
    }
  }
  return {
    count: samples,
    points,
    combine(values) {
      const gradient = new Float64Array(probabilities.length);
      for (let variable = 0, pair = 0; variable < examples * variables; variable++) {
        const example = Math.floor(variable / variables);
        for (let n = 0; n < samples; n++) {
          for (let m = 0; m < n; m++, pair++) {
            const push =
              ((values[n * examples + example] - values[m * examples + example]) * ratios[pair]) /
              (2 * pairs);
            gradient[variable * width + drawn[variable * samples + n]] += push;
            gradient[variable * width + drawn[variable * samples + m]] -= push;
          }
        }
      }
      return gradient;
    },
  };
}

/**
 * Lays the categories on [0, 1] in one of the orders that put a pair at the two ends: rotated until
 * `first` leads, with `last` then exchanged for the final one.
 */
export class Orders {
  readonly count: number;
  readonly #pairs: Int32Array;
  readonly #before: Float64Array;
  /** By category and order, the roots of an interval's two ends. Filled for the categories that occur. */
  readonly #roots: (Float64Array | undefined)[] = [];
  readonly #known: Uint8Array;
  #masses: Float64Array = new Float64Array();

  constructor(
    readonly width: number,
    readonly samples: number,
  ) {
    this.count = (width * (width - 1)) / 2;
    checkRoom(width * this.count);
    this.#pairs = new Int32Array(2 * this.count);
    for (let last = 1, at = 0; last < width; last++)
      for (let first = 0; first < last; first++, at += 2) this.#pairs.set([first, last], at);
    this.#before = new Float64Array(width);
    this.#known = new Uint8Array(width);
  }

  lay(masses: Float64Array): void {
    this.#masses = masses;
    this.#known.fill(0);
    for (let at = 1; at < this.width; at++)
      this.#before[at] = this.#before[at - 1] + masses[at - 1];
  }

  #start(order: number, category: number): number {
    const first = this.#pairs[2 * order];
    const last = this.#pairs[2 * order + 1];
    const final = (first || this.width) - 1;
    if (category === last) return 1 - this.#masses[last];
    if (category === final) return this.#before[last] - this.#before[first];
    const rotated = this.#before[category] - this.#before[first] + (category < first ? 1 : 0);
    return category > last || category < first
      ? rotated + this.#masses[final] - this.#masses[last]
      : rotated;
  }

  categoryAt(order: number, u: number): number {
    let found = this.#pairs[2 * order];
    for (let category = 0, latest = 0; category < this.width; category++) {
      const start = this.#start(order, category);
      if (start > u || start < latest || u > start + this.#masses[category]) continue;
      found = category;
      latest = start;
    }
    return found;
  }

  #rootsOf(category: number): Float64Array {
    this.#roots[category] ??= new Float64Array(2 * this.count);
    const roots = this.#roots[category];
    for (let order = 0; !this.#known[category] && order < this.count; order++) {
      const start = this.#start(order, category);
      roots[2 * order] = rootOf(start, this.samples);
      roots[2 * order + 1] = rootOf(start + this.#masses[category], this.samples);
    }
    this.#known[category] = 1;
    return roots;
  }

  /** The mean over all orders. The drawn order alone may forbid some pairs, and would be biased. */
  pairChance(a: number, b: number): number {
    const { samples } = this;
    const one = this.#rootsOf(a);
    const other = this.#rootsOf(b);
    let sum = 0;
    for (let at = 0; at < one.length; at += 2)
      sum +=
        bothBelow(one[at + 1], other[at + 1], samples) -
        bothBelow(one[at + 1], other[at], samples) -
        bothBelow(one[at], other[at + 1], samples) +
        bothBelow(one[at], other[at], samples);
    return sum / this.count;
  }
}

export const carms = define({
  ...CATEGORICAL,
  settings: { samples: SAMPLES },
  propose(choices, { random, settings: { samples = 4 } }) {
    const [orders, roots] = [new Orders(choices.width, samples), new Float64Array(samples)];
    const chanceOf = orders.pairChance.bind(orders);
    return couple(choices, samples, (masses, drawn) => {
      orders.lay(masses);
      drawRoots(roots, random);
      const order = random.integer(orders.count);
      for (let n = 0; n < samples; n++)
        drawn[n] = orders.categoryAt(order, roots[n] ** (samples - 1));
      return chanceOf;
    });
  },
});

/** The Gumbel maximum, with each category's noise coupled across the samples. */
function raceCoupled(
  masses: Float64Array,
  drawn: Int32Array,
  roots: Float64Array,
  best: Float64Array,
  random: Random,
): void {
  best.fill(-Infinity);
  for (let category = 0; category < masses.length; category++) {
    drawRoots(roots, random);
    for (let n = 0; n < drawn.length; n++) {
      const score = Math.log(roots[n]) / masses[category];
      if (score <= best[n]) continue;
      best[n] = score;
      drawn[n] = category;
    }
  }
}

export const carmsGumbel = define({
  ...CATEGORICAL,
  unbiased: false,
  settings: {
    samples: SAMPLES,
    draws: {
      type: "integer",
      min: 1,
      description: "Fresh draws that estimate the chances of pairs",
    },
  },
  propose(choices, { random, settings: { samples = 4, draws = 100 } }) {
    const [roots, best, trial] = [
      new Float64Array(samples),
      new Float64Array(samples),
      new Int32Array(samples),
    ];
    const { width } = choices;
    const counts = new Float64Array(width * width);
    const chanceOf = (a: number, b: number): number =>
      (counts[a * width + b] + counts[b * width + a]) / (draws * samples * (samples - 1));
    const coupler: Coupler = (masses, drawn) => {
      raceCoupled(masses, drawn, roots, best, random);
      counts.fill(0);
      // Counting the samples' own pairs would bias it ten times as much.
      for (let draw = 0; draw < draws; draw++) {
        raceCoupled(masses, trial, roots, best, random);
        for (let n = 0; n < samples; n++)
          for (let m = 0; m < n; m++) counts[trial[n] * width + trial[m]]++;
      }
      return chanceOf;
    };
    return couple(choices, samples, coupler, 10);
  },
});
