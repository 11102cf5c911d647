/**
 * A category as a path of binary decisions, each drawn as an antithetic pair. Dong, Mnih and Tucker,
 * "Coupled Gradient Estimators for Discrete Latent Variables", 2021.
 */

import type { Random } from "@tracta/core";
import { is } from "@tracta/core";
import { allocatePoints } from "../choices.js";
import type { Choices, Proposal } from "../contract.js";
import { byDifference, CATEGORICAL, define } from "./traits.js";

/** One variable, with its categories in the order in which they are decided. */
class Walk {
  readonly masses: Float64Array;
  /** The masses summed from each place to the end. One less a prefix sum could go negative. */
  readonly tails: Float64Array;
  readonly direction: Float64Array;
  /** Where the two paths end. */
  first = 0;
  second = 0;

  constructor(
    readonly width: number,
    readonly random: Random,
  ) {
    this.masses = new Float64Array(width);
    this.tails = new Float64Array(width + 1);
    this.direction = new Float64Array(width);
  }
}

/** The gradient of a decision's logit, for a unit difference in value, by which paths come by. */
function decisionSlope(
  chance: number,
  first: number,
  second: number,
  hasFirst: boolean,
  hasSecond: boolean,
): number {
  if (hasFirst && hasSecond) return 0.5 * (first - second) * Math.max(chance, 1 - chance);
  return hasFirst ? 0.5 * (first - chance) : -0.5 * (second - chance);
}

function breakSticks(walk: Walk): void {
  const { width, masses, tails, direction } = walk;
  walk.first = walk.second = width - 1;
  let carried = 0;
  for (let stick = 0; stick < width; stick++) {
    direction[stick] = -masses[stick] * carried;
    const hasFirst = walk.first > stick;
    const hasSecond = walk.second > stick;
    if (!hasFirst && !hasSecond) continue;
    const chance = masses[stick] / tails[stick];
    const u = walk.random.uniform();
    if (hasFirst && 1 - u < chance) walk.first = stick;
    if (hasSecond && u < chance) walk.second = stick;
    const slope = decisionSlope(
      chance,
      Number(1 - u < chance),
      Number(u < chance),
      hasFirst,
      hasSecond,
    );
    direction[stick] += slope;
    carried += slope / tails[stick + 1];
  }
}

/** Needs ascending masses: otherwise some pairs never occur, and no weight can make up for them. */
function weighSticks(walk: Walk): void {
  breakSticks(walk);
  const { masses, tails, direction, first, second } = walk;
  direction.fill(0);
  if (first === second) return;
  const last = Math.min(first, second);
  let weight = tails[last + 1] / tails[last];
  for (let stick = 0; stick < last; stick++) {
    const chance = masses[stick] / tails[stick];
    weight *= (1 - chance) ** 2 / (1 - 2 * chance);
  }
  direction[first] = weight / 2;
  direction[second] = -weight / 2;
}

function halve(walk: Walk, from: number, to: number, hasFirst: boolean, hasSecond: boolean): void {
  if (!hasFirst && !hasSecond) return;
  if (to - from === 1) {
    if (hasFirst) walk.first = from;
    if (hasSecond) walk.second = from;
    return;
  }
  const { masses, direction } = walk;
  const middle = (from + to) >> 1;
  let left = 0;
  let right = 0;
  for (let at = from; at < middle; at++) left += masses[at];
  for (let at = middle; at < to; at++) right += masses[at];
  const chance = right / (left + right);
  const u = walk.random.uniform();
  const first = 1 - u < chance;
  const second = u < chance;
  const slope = decisionSlope(chance, Number(first), Number(second), hasFirst, hasSecond);
  for (let at = from; at < to; at++)
    direction[at] += (masses[at] * slope) / (at < middle ? -left : right);
  halve(walk, from, middle, hasFirst && !first, hasSecond && !second);
  halve(walk, middle, to, hasFirst && first, hasSecond && second);
}

/** @param sign - 1 sorts each variable's categories by ascending probability, -1 by descending, and 0 not. */
function couple(
  choices: Choices,
  random: Random,
  sign: number,
  decide: (walk: Walk) => void,
): Proposal {
  const { width, probabilities } = choices;
  const points = allocatePoints(choices, 2);
  const direction = new Float64Array(probabilities.length);
  const walk = new Walk(width, random);
  const order = Array.from({ length: width }, (_, at) => at);
  for (let from = 0; from < probabilities.length; from += width) {
    if (sign !== 0)
      order.sort((a, b) => sign * (probabilities[from + a] - probabilities[from + b]) || a - b);
    for (let place = width - 1; place >= 0; place--) {
      walk.masses[place] = probabilities[from + order[place]];
      walk.tails[place] = walk.tails[place + 1] + walk.masses[place];
      walk.direction[place] = 0;
    }
    decide(walk);
    points[from + order[walk.first]] = 1;
    points[probabilities.length + from + order[walk.second]] = 1;
    for (let place = 0; place < width; place++)
      direction[from + order[place]] = walk.direction[place];
  }
  return { count: 2, points, combine: byDifference(direction) };
}

export const disarmWeighted = define({
  ...CATEGORICAL,
  propose: (choices, { random }) => couple(choices, random, 1, weighSticks),
});

const SIGNS: Readonly<Record<string, number>> = { given: 0, ascending: 1, descending: -1 };

export const disarmSticks = define({
  ...CATEGORICAL,
  settings: {
    order: is.oneOf(Object.keys(SIGNS), "Of the categories, by probability"),
  },
  propose: (choices, { random, settings: { order = "given" } }) =>
    couple(choices, random, SIGNS[order], breakSticks),
});

export const disarmTree = define({
  ...CATEGORICAL,
  propose: (choices, { random }) =>
    couple(choices, random, 0, (walk) => halve(walk, 0, walk.width, true, true)),
});
