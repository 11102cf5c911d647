/** Scores of how well any encoder's coordinates each follow one known factor. */

import { createRandom, createTask, invalidData, is, type Random, readOptions } from "@tracta/core";
import { logSumExp, meanOf, minimize, sizeOf } from "@tracta/numerics";
import { LEAST_ACTIVE } from "../autoencoder/model.js";
import { type LazyGrid, upTo } from "../data/source.js";
import { columnMoments } from "../data/tensors.js";
import type { DrawOptions } from "../models/options.js";
import { type FactorGrid, factorsOf } from "./shapes.js";

/** Gives a code for each image, as an autoencoder's `encode` does. */
export type Encoder = (
  images: LazyGrid,
) => readonly ArrayLike<number>[] | Promise<readonly ArrayLike<number>[]>;

export interface DisentanglementOptions extends DrawOptions {
  /** `majority-vote` (the default) is that of FactorVAE. `higgins` is older, and can score 1 with a factor lost. */
  readonly metric?: "majority-vote" | "higgins";
  /** How many train the classifier, and how many more test it. The default is 800. */
  readonly votes?: number;
  /** Whether codes are labels, whose variance is Gini's. */
  readonly discrete?: boolean;
}

export interface Disentanglement {
  /** An accuracy. Chance is 1 over the number of factors. */
  readonly score: number;
  /** The coordinates that have not collapsed. */
  readonly active: readonly number[];
}

/** Up to so many images are encoded once, and then looked up. */
const MOST_REMEMBERED = 50_000;

/** The share of ordered pairs that differ, halved. */
function giniVariance(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const total = values.length;
  return (
    [...counts.values()].reduce((sum, count) => sum + count * (total - count), 0) /
    (2 * total * (total - 1))
  );
}

/** A random image, in which one factor has this value. */
function holding(sizes: readonly number[], factor: number, value: number, random: Random): number {
  const index = random.integer(sizeOf(sizes));
  return index + (value - factorsOf(index, sizes)[factor]) * sizeOf(sizes.slice(factor + 1));
}

type Vote = { readonly factor: number; readonly features: readonly number[] };
type Classifier = (features: readonly number[]) => number;

const lowest = (values: readonly number[]): number => values.indexOf(Math.min(...values));

function majority(votes: readonly Vote[], factors: number): Classifier {
  const tallies = votes[0].features.map(() => new Array<number>(factors).fill(0));
  for (const { factor, features } of votes) tallies[lowest(features)][factor]--;
  return (features) => lowest(tallies[lowest(features)]);
}

async function multinomial(votes: readonly Vote[], factors: number): Promise<Classifier> {
  const size = votes[0].features.length + 1;
  const logits = (weights: Float64Array, features: readonly number[]): number[] =>
    Array.from({ length: factors }, (_, factor) =>
      features.reduce(
        (sum, value, at) => sum + value * weights[factor * size + at + 1],
        weights[factor * size],
      ),
    );
  const { point } = await minimize(
    (weights, gradient) => {
      // A trace of a penalty gives separable votes an optimum.
      gradient.set(weights.map((weight) => 1e-3 * weight));
      let loss = weights.reduce((sum, weight) => sum + 5e-4 * weight ** 2, 0);
      for (const { factor, features } of votes) {
        const own = logits(weights, features);
        const total = logSumExp(own);
        loss += total - own[factor];
        for (const [other, logit] of own.entries()) {
          const error = Math.exp(logit - total) - Number(other === factor);
          for (let at = 0; at < size; at++)
            gradient[other * size + at] += error * (features[at - 1] ?? 1);
        }
      }
      return loss;
    },
    new Float64Array(factors * size),
    { iterations: 500 },
  );
  return (features) => lowest(logits(point, features).map((logit) => -logit));
}

/** The factors must be independent, as they are in a full grid. */
export async function disentanglement(
  encoder: Encoder,
  grid: FactorGrid,
  options: DisentanglementOptions = {},
): Promise<Disentanglement> {
  const rules = {
    seed: is.whole(),
    metric: is.oneOf(["majority-vote", "higgins"]),
    votes: is.whole(10),
    discrete: is.flag(),
  };
  const {
    seed,
    metric,
    votes: count = 800,
    discrete,
  } = readOptions("disentanglement", options, rules);
  const random = createRandom(seed);
  const task = createTask(options);
  const { factors: sizes, shape } = grid;
  if (!(sizes?.length > 1) || sizeOf(sizes) !== shape[0])
    throw invalidData(
      `The grid's "factors" must be two or more sizes whose product is its ${shape[0]} rows.`,
    );
  async function encodeAll(indices: Int32Array): Promise<readonly ArrayLike<number>[]> {
    const codes = await encoder({
      shape: [indices.length, ...shape.slice(1)],
      row: (at) => grid.row(indices[at]),
    });
    if (
      codes?.length === indices.length &&
      codes.every(
        (code) => code.length === codes[0].length && Array.from(code).every(Number.isFinite),
      )
    )
      return codes;
    throw invalidData(
      `The encoder must give ${indices.length} codes of one length for as many images, with finite numbers.`,
    );
  }
  const remembered = shape[0] <= MOST_REMEMBERED ? await encodeAll(upTo(shape[0])) : undefined;
  /** By coordinate. */
  async function columnsOf(indices: Int32Array): Promise<number[][]> {
    const codes = remembered
      ? Array.from(indices, (at) => remembered[at])
      : await encodeAll(indices);
    return Array.from(codes[0], (_, latent) => codes.map((code) => code[latent]));
  }
  const variance = (values: readonly number[]): number =>
    discrete ? giniVariance(values) : columnMoments(values, 1).deviations[0] ** 2;
  const overall = (await columnsOf(upTo(10_000).map(() => random.integer(shape[0])))).map(variance);
  const active = [...overall.keys()].filter((latent) => overall[latent] >= LEAST_ACTIVE ** 2);
  if (active.length === 0) return { score: 0, active };

  async function vote(factor: number): Promise<Vote> {
    if (metric !== "higgins") {
      const value = random.integer(sizes[factor]);
      const columns = await columnsOf(upTo(100).map(() => holding(sizes, factor, value, random)));
      return {
        factor,
        features: active.map((latent) => variance(columns[latent]) / overall[latent]),
      };
    }
    const values = upTo(200).map(() => random.integer(sizes[factor]));
    const columns = await columnsOf(
      upTo(400).map((at) => holding(sizes, factor, values[at % 200], random)),
    );
    const gap = (a: number, b: number): number => (discrete ? Number(a !== b) : Math.abs(a - b));
    return {
      factor,
      features: active.map(
        (latent) =>
          meanOf(
            Array.from(values, (_, at) => gap(columns[latent][at], columns[latent][200 + at])),
          ) / Math.sqrt(overall[latent]),
      ),
    };
  }
  const votes: Vote[] = [];
  while (votes.length < 2 * count) {
    await task.pause();
    task.report("Voting", votes.push(await vote(random.integer(sizes.length))) / (2 * count));
  }
  const classify = await (metric === "higgins" ? multinomial : majority)(
    votes.slice(0, count),
    sizes.length,
  );
  return {
    score: meanOf(
      votes.slice(count).map(({ factor, features }) => Number(classify(features) === factor)),
    ),
    active,
  };
}
