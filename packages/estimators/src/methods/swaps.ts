/**
 * A category as the winner of a race on Dirichlet noise, and what wins when two lanes exchange their
 * noise. Yin, Yue and Zhou, "ARSM: Augment-REINFORCE-Swap-Merge Estimator for Gradient Backpropagation
 * Through Categorical Variables", 2019.
 */

import type { Random } from "@tracta/core";
import { is } from "@tracta/core";
import { allocatePoints, checkRoom } from "../choices.js";
import type { Choices, Proposal } from "../contract.js";
import { drawSimplex } from "./copulas.js";
import { CATEGORICAL, define, scaleParts } from "./traits.js";

export class Races {
  readonly noise: Float64Array;
  /** Each variable's three best categories, of which at least one is outside any swap. */
  readonly #podium: Int32Array;

  constructor(
    readonly choices: Choices,
    random: Random,
  ) {
    const { width, probabilities } = choices;
    this.noise = new Float64Array(probabilities.length);
    this.#podium = new Int32Array((3 * probabilities.length) / width).fill(-1);
    for (let from = 0, top = 0; from < probabilities.length; from += width, top += 3) {
      drawSimplex(this.noise, random, from, width);
      for (let category = 0; category < width; category++) {
        for (let place = top, entrant = category; place < top + 3 && entrant >= 0; place++) {
          const holder = this.#podium[place];
          if (holder >= 0 && this.#time(from, holder, holder) <= this.#time(from, entrant, entrant))
            continue;
          this.#podium[place] = entrant;
          entrant = holder;
        }
      }
    }
  }

  #time(from: number, category: number, lane: number): number {
    return this.noise[from + lane] / this.choices.probabilities[from + category];
  }

  /** In constant time. With `a` equal to `b`, nothing is swapped. */
  winner(variable: number, a: number, b: number): number {
    const from = variable * this.choices.width;
    let place = 3 * variable;
    if (a === b) return this.#podium[place];
    while (this.#podium[place] === a || this.#podium[place] === b) place++;
    const outsider = this.#podium[place];
    const ofA = this.#time(from, a, b);
    const ofB = this.#time(from, b, a);
    if (outsider >= 0 && this.#time(from, outsider, outsider) < Math.min(ofA, ofB)) return outsider;
    return ofA < ofB ? a : b;
  }

  /** Whether swaps with `reference` change nothing. Then the variable's term is only the others' noise. */
  agrees(variable: number, reference: number): boolean {
    for (let category = 0; category < this.choices.width; category++)
      if (this.winner(variable, category, reference) !== this.#podium[3 * variable]) return false;
    return true;
  }
}

export function augmentCategories(choices: Choices, random: Random): Proposal {
  const { width, examples, variables } = choices;
  const races = new Races(choices, random);
  const points = allocatePoints(choices, 1);
  for (let variable = 0; variable < examples * variables; variable++)
    points[variable * width + races.winner(variable, 0, 0)] = 1;
  const direction = races.noise.map((share) => 1 - width * share);
  return { count: 1, points, combine: (values) => scaleParts(direction, values) };
}

interface Merged extends Pick<Proposal, "count" | "points" | "weights"> {
  /** By example and swap, the place of its value. */
  readonly places: Int32Array;
}

/** Proposes each distinct outcome of `swaps` swaps once, weighed by how often it occurs. */
function merge(
  choices: Choices,
  swaps: number,
  winner: (variable: number, swap: number) => number,
): Merged {
  const { examples, variables, width } = choices;
  checkRoom(examples * swaps * variables);
  const places = new Int32Array(examples * swaps);
  const kept: number[] = [];
  const keptPlaces: number[] = [];
  const seen = new Map<number, number>();
  const outcome = new Int32Array(variables);
  const isKept = (index: number): boolean =>
    outcome.every((category, at) => category === kept[index * variables + at]);
  let count = 1;
  for (let example = 0; example < examples; example++) {
    seen.clear();
    for (let swap = 0; swap < swaps; swap++) {
      let hash = 0;
      for (let at = 0; at < variables; at++) {
        outcome[at] = winner(example * variables + at, swap);
        hash = (Math.imul(hash, 0x01000193) + outcome[at]) & 0x3fffffff;
      }
      while (seen.has(hash) && !isKept(seen.get(hash) as number)) hash++;
      if (!seen.has(hash)) {
        keptPlaces.push(seen.size * examples + example);
        seen.set(hash, keptPlaces.length - 1);
        for (const category of outcome) kept.push(category);
      }
      places[example * swaps + swap] = keptPlaces[seen.get(hash) as number];
    }
    count = Math.max(count, seen.size);
  }
  const points = allocatePoints(choices, count);
  const weights = new Float64Array(count * examples);
  for (const place of places) weights[place] += 1 / swaps;
  const size = variables * width;
  for (const [index, place] of keptPlaces.entries())
    for (let at = 0; at < variables; at++)
      points[place * size + at * width + kept[index * variables + at]] = 1;
  // Padding repeats the example's first point, so that an objective over all rows sees only real states.
  for (let place = examples; place < weights.length; place++)
    if (weights[place] === 0)
      points.copyWithin(place * size, (place % examples) * size, ((place % examples) + 1) * size);
  return { count, points, weights, places };
}

/** The values at `width` places from `from`, less their mean. */
function centred(values: Float64Array, places: Int32Array, from: number, out: Float64Array): void {
  let mean = 0;
  for (let at = 0; at < out.length; at++) mean += values[places[from + at]] / out.length;
  for (let at = 0; at < out.length; at++) out[at] = values[places[from + at]] - mean;
}

const MASK = {
  mask: is.flag("Drops the terms of variables whose swaps all agree"),
} as const;

export const ars = define({
  ...CATEGORICAL,
  settings: MASK,
  propose(choices, { random, settings: { mask = true } }) {
    const { examples, variables, width } = choices;
    const races = new Races(choices, random);
    const references = new Int32Array(examples * variables).map(() => random.integer(width));
    const { places, ...merged } = merge(choices, width, (variable, swap) =>
      races.winner(variable, swap, references[variable]),
    );
    return {
      ...merged,
      combine(values) {
        const gradient = new Float64Array(races.noise.length);
        const gains = new Float64Array(width);
        for (const [variable, reference] of references.entries()) {
          if (variable % variables === 0)
            centred(values, places, (variable / variables) * width, gains);
          if (mask && races.agrees(variable, reference)) continue;
          const factor = 1 - width * races.noise[variable * width + reference];
          for (let category = 0; category < width; category++)
            gradient[variable * width + category] = factor * gains[category];
        }
        return gradient;
      },
    };
  },
});

export const arsm = define({
  ...CATEGORICAL,
  settings: MASK,
  propose(choices, { random, settings: { mask = true } }) {
    const { examples, variables, width } = choices;
    const races = new Races(choices, random);
    const { places, ...merged } = merge(choices, width * width, (variable, swap) =>
      races.winner(variable, swap % width, Math.floor(swap / width)),
    );
    return {
      ...merged,
      combine(values) {
        const gradient = new Float64Array(races.noise.length);
        const gains = new Float64Array(width);
        for (let column = 0; column < examples * width; column++) {
          const reference = column % width;
          const first = Math.floor(column / width) * variables;
          centred(values, places, column * width, gains);
          for (let variable = first; variable < first + variables; variable++) {
            if (mask && races.agrees(variable, reference)) continue;
            const factor = 1 / width - races.noise[variable * width + reference];
            for (let category = 0; category < width; category++)
              gradient[variable * width + category] += factor * gains[category];
          }
        }
        return gradient;
      },
    };
  },
});
