/** Fits the two factors of a conditional density, and tunes its settings. */
import {
  createRandom,
  invalidData,
  is,
  limitExceeded,
  type Random,
  type Settings,
  type Task,
} from "@tracta/core";
import { cholesky, range, solveLowerTransposed } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { cosine, Descent } from "../fitting/descent.js";
import { columnOf, type Grid, momentsOf, rowOf, select, standardize } from "../fitting/rows.js";
import { type CutsetHeuristic, chooseCutset } from "./cutset.js";
import { Density, joinParameters, MOST_COLUMNS, type Shape } from "./density.js";
import { hideCells, rowError } from "./evaluation.js";
import { chainLogDensity, chainSize } from "./gaussian.js";
import { chooseMixture, fillGaps, scatter } from "./mixture.js";
import { Network } from "./network.js";

export const TRAINING_RULES = {
  components: is.whole(1, 100, "Gaussians in the cutset's mixture."),
  width: is.whole(1, 256, "Features of the network's last block."),
  epochs: is.whole(1, 1e5, "Passes over the rows."),
  batchSize: is.whole(2, 2 ** 16, "Rows in a step."),
  starts: is.whole(1, 100, "Random starts, of which the best goes on."),
};

/** What tuning chooses. */
export interface Choice {
  readonly heuristic: CutsetHeuristic;
  readonly share: number;
  readonly rate: number;
  /** Overrules the first two. */
  readonly cutset?: readonly number[];
}

export const DEFAULT_CHOICE: Choice = { heuristic: "most-variance", share: 0.4, rate: 0.04 };

/** Complete rows in standard units. */
export interface Prepared extends Pick<Shape, "shifts" | "scales"> {
  readonly rows: Grid;
  readonly validation: Grid;
  readonly correlations: Float64Array;
  readonly dense: Dense;
  /** Makes the model that an error carries. */
  open?(density: Density): unknown;
}

const MOST_MIXTURE_ROWS = 10_000;
const MOST_TUNING_ROWS = 200;
/** Past this many steps, 150 epochs of a long table gain little. */
const MOST_STEPS = 20_000;

export async function prepare(
  rows: Grid,
  validation: Grid,
  dense: Dense,
  random: Random,
  task: Task,
): Promise<Prepared> {
  if (rows.width > MOST_COLUMNS)
    throw limitExceeded(
      `A conditional density takes at most ${MOST_COLUMNS} columns, not ${rows.width}. Keep fewer.`,
    );
  if (rows.count < 2) throw invalidData("A conditional density needs at least two rows.");
  const moments = range(rows.width).map((column) => momentsOf(columnOf(rows, column)));
  const shifts = moments.map(({ mean }) => mean);
  const scales = moments.map(({ sd }) => sd || 1);
  const [kept, held] = await fillGaps(
    [rows, validation].map((grid) => standardize(grid, shifts, scales)),
    random,
    task,
  );
  return {
    rows: kept,
    validation: held,
    shifts,
    scales,
    dense,
    correlations: scatter(kept).covariance,
  };
}

async function fitOne(
  data: Prepared,
  choice: Choice,
  settings: Settings<typeof TRAINING_RULES>,
  random: Random,
  task: Task,
): Promise<Density> {
  const { rows, validation, shifts, scales, dense } = data;
  const size = Math.max(1, Math.min(rows.width - 1, Math.round(choice.share * rows.width)));
  const cutset =
    choice.cutset ?? chooseCutset(data.correlations, rows.width, size, choice.heuristic);
  const rest = range(rows.width).filter((column) => !cutset.includes(column));
  const { batchSize = 100, starts = 4, width = Math.max(16, 2 * cutset.length) } = settings;
  const { epochs = Math.max(3, Math.min(150, Math.round((MOST_STEPS * batchSize) / rows.count))) } =
    settings;
  const [heldX, heldY] = [cutset, rest].map((columns) =>
    select(validation, range(validation.count), columns),
  );
  const sample = select(
    rows,
    random.permutation(rows.count).subarray(0, MOST_MIXTURE_ROWS),
    cutset,
  );
  const sizes = settings.components ? [settings.components] : range(10).map((at) => at + 1);
  const mixture = await chooseMixture(sample, heldX, sizes, random, task.part(0, 0.1));
  const widths =
    rest.length > 0 ? [3, 2, 1, 0].map((power) => Math.floor(width * 2.5 ** power)) : [];
  const shape = { cutset, shifts, scales, components: mixture.length, widths };
  const densityWith = (network: Float64Array): Density =>
    new Density(shape, joinParameters(mixture, network), dense);
  if (rest.length === 0) return densityWith(new Float64Array(0));

  const network = new Network(cutset.length, rest.length, widths, dense);
  const peak = (2 * choice.rate) / (1 + Math.sqrt(width));
  const warmUp = 1 / 30;
  const rate = (done: number): number =>
    peak * (done < warmUp ? 0.01 + (0.99 * done) / warmUp : cosine((done - warmUp) / (1 - warmUp)));
  let best: Descent | undefined;
  for (const start of range(starts)) {
    const parameters = network.initialize(random);
    const descent = new Descent(
      {
        parameters,
        rows: rows.count,
        loss: (batch, gradient) =>
          network.loss(
            parameters,
            select(rows, batch, cutset).cells,
            select(rows, batch, rest).cells,
            gradient,
          ),
        validate: () =>
          network
            .chains(parameters, heldX.cells, heldX.count)
            .reduce((sum, chain, row) => sum - chainLogDensity(chain, rowOf(heldY, row)), 0),
        checkpoint: () => data.open?.(densityWith(parameters)),
      },
      { epochs, batchSize, rate, leastBatch: 2 },
      random,
    );
    await descent.advance(
      task.part(0.1 + (0.25 * start) / starts, 0.1 + (0.25 * (start + 1)) / starts),
      Math.ceil(epochs / 10),
    );
    if (!best || descent.trainingLoss < best.trainingLoss) best = descent;
  }
  return densityWith((await (best as Descent).finish(task.part(0.35, 1))).problem.parameters);
}

/** Fits each choice, and keeps the one whose means predict a fifth of the validation cells best. */
export async function tune(
  data: Prepared,
  choices: readonly Choice[],
  settings: Settings<typeof TRAINING_RULES>,
  random: Random,
  task: Task,
): Promise<{ density: Density; choice: Choice }> {
  const { shifts, scales, validation } = data;
  const held = select(validation, range(Math.min(validation.count, MOST_TUNING_ROWS)));
  const truth = {
    ...held,
    cells: held.cells.map((cell, at) => shifts[at % held.width] + scales[at % held.width] * cell),
  };
  const questions = hideCells(truth, 0.2, 0.2, random);
  const runs: { density: Density; choice: Choice; error: number }[] = [];
  for (const [at, choice] of choices.entries()) {
    const density = await fitOne(
      data,
      choice,
      settings,
      random,
      task.part(at / choices.length, (at + 1) / choices.length),
    );
    if (choices.length === 1) return { density, choice };
    const answers: number[][] = [];
    for (const { cells } of questions) {
      await task.pause();
      const posterior = density.posterior(cells, createRandom());
      answers.push(
        cells.map((cell, column) => cell ?? posterior.marginal(column).moments?.mean ?? NaN),
      );
    }
    runs.push({ density, choice, error: rowError(truth, questions, answers, scales) });
  }
  return runs.reduce((best, run) => (run.error < best.error ? run : best));
}

/** The correlations that a Chow-Liu tree implies: products along its paths. */
function treeCorrelations(correlations: Float64Array, size: number): Float64Array {
  const implied = new Float64Array(size * size);
  const inside = [0];
  for (let at = 0; at < size; at++) implied[at * size + at] = 1;
  while (inside.length < size) {
    const links = range(size).flatMap((child) =>
      inside.includes(child) ? [] : inside.map((parent) => child * size + parent),
    );
    const link = links.reduce((best, own) =>
      Math.abs(correlations[own]) > Math.abs(correlations[best]) ? own : best,
    );
    const child = Math.floor(link / size);
    const parent = link % size;
    for (const other of inside) {
      implied[child * size + other] = correlations[link] * implied[parent * size + other];
      implied[other * size + child] = implied[child * size + other];
    }
    inside.push(child);
  }
  return implied;
}

/** One Gaussian is a density with an empty cutset, whose chain is fixed. */
export function gaussianDensity(
  { correlations, shifts, scales, dense }: Prepared,
  tree: boolean,
): Density {
  const m = shifts.length;
  const root = (tree ? treeCorrelations(correlations, m) : correlations).map(
    (entry, at) => entry + (at % (m + 1) ? 0 : 1e-6),
  );
  cholesky(root, m);
  const chain = new Float64Array(chainSize(m));
  for (let j = 0, at = 2 * m; j < m; at += j++) {
    chain[j] = root[j * m + j];
    const weights = root.slice(j * m, (j + 1) * m).fill(0, j);
    solveLowerTransposed(root, m, weights);
    chain.set(weights.subarray(0, j), at);
  }
  return new Density(
    { cutset: [], shifts, scales, components: 1, widths: [] },
    Float64Array.of(1, ...chain),
    dense,
  );
}
