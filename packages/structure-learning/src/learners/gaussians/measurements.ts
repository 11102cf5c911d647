import type { Task } from "@tracta/core";
import { meanOf } from "@tracta/numerics";
import { PairCounts } from "../dependence/pair-counts.js";
import { leafSize, valuesOf } from "../rows/columns.js";
import { toLevels } from "../rows/levels.js";
import type { Study } from "../selection/study.js";
import { TreeFinder } from "../trees/structure.js";

/** A numeric column that a Gaussian block can cover. */
export interface Measurement {
  readonly column: number;
  readonly mean: number;
  readonly sd: number;
}

/** What the Gaussian mixtures of one table have in common. */
export interface GaussianLayout {
  /** The measurements, in runs that each get one covariance matrix. */
  readonly blocks: readonly (readonly Measurement[])[];
  /** A category whose every label gets components of its own. */
  readonly anchor?: number;
}

const SAMPLE_ROWS = 10_000;
/** No bell curve suits a column in which one value, such as 0, takes more than this share. */
const LARGEST_ATOM = 0.7;
/** A block costs the square of its size for each row, and more for each missing pattern. */
const LARGEST_BLOCK = 100;
const MOST_ANCHOR_LABELS = 32;

/** Whether values pile up at the start of a sorted list, which is then a floor or a cap. */
function pilesUp(sorted: Float64Array): boolean {
  const pile = sorted.lastIndexOf(sorted[0]) + 1;
  const next = sorted.lastIndexOf(sorted[pile]) + 1 - pile;
  return pile >= Math.max(5, 0.02 * sorted.length) && pile > 3 * next + 2;
}

function measure(column: number, values: Float64Array, discrete: boolean): Measurement | undefined {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  let distinct = 0;
  let run = 0;
  let longest = 0;
  for (let at = 0; at < sorted.length; at++) {
    run = sorted[at] === sorted[at - 1] ? run + 1 : 1;
    if (run === 1) distinct++;
    longest = Math.max(longest, run);
  }
  const mean = meanOf(sorted);
  const sd = Math.sqrt(
    sorted.reduce((total, value) => total + (value - mean) ** 2, 0) / sorted.length,
  );
  // On the integers a normal cannot be narrower than about one step.
  if (distinct < 5 || !(sd > (discrete ? 2 : 0) && sd < 1e60)) return undefined;
  // A bell curve would put mass beyond a floor or a cap.
  if (pilesUp(sorted) || pilesUp(sorted.toReversed())) return undefined;
  return longest > LARGEST_ATOM * sorted.length ? undefined : { column, mean, sd };
}

/** The target if it can serve, or else the category that the measurements say most about. */
function chooseAnchor(study: Study, measured: readonly number[]): number | undefined {
  const { variables, data, leaves } = study;
  const suits = (column: number): boolean =>
    leaves.familyOf(column) === "categorical" &&
    leafSize(variables[column]) >= 2 &&
    leafSize(variables[column]) <= Math.min(MOST_ANCHOR_LABELS, study.rows / 5);
  if (data.target !== undefined && suits(data.target)) return data.target;
  const candidates = [...variables.keys()].filter(suits);
  if (candidates.length <= 1) return candidates[0];
  const pairs = new PairCounts(
    toLevels(variables, study.folds[0].train, Math.min(study.rows, 2000), 4),
  );
  const strengths = candidates.map((candidate) =>
    measured
      .slice(0, LARGEST_BLOCK)
      .reduce((total, column) => total + pairs.strength(candidate, column), 0),
  );
  return candidates[strengths.indexOf(strengths.reduce((a, b) => Math.max(a, b)))];
}

/** The columns of a tree in depth-first order, in which dependent ones stand close together. */
async function orderByDependence(study: Study, task: Task): Promise<number[]> {
  const tree = await new TreeFinder(study.variables, study.folds[0].train, study.engine).plain(
    study.random.fork(),
    task,
  );
  const children = study.variables.map((): number[] => []);
  for (const [column, parent] of tree.parents.entries()) children[parent]?.push(column);
  const order: number[] = [];
  for (const stack = [tree.order[0]]; stack.length > 0; ) {
    order.push(stack.pop() as number);
    for (const child of children[order[order.length - 1]]) stack.push(child);
  }
  return order;
}

export async function layOutGaussians(study: Study, task: Task): Promise<GaussianLayout> {
  const { variables, data } = study;
  const { train } = study.folds[0];
  const byColumn = variables.map((variable, column) =>
    variable.kind === "category" || data.leaves?.[column]
      ? undefined
      : measure(
          column,
          valuesOf(train.columns[column], Math.min(train.rows, SAMPLE_ROWS)),
          variable.kind === "integer",
        ),
  );
  const wide = byColumn.filter(Boolean).length > LARGEST_BLOCK;
  const order = wide ? await orderByDependence(study, task) : [...variables.keys()];
  const measurements = order.flatMap((column) => byColumn[column] ?? []);
  const size = Math.ceil(
    measurements.length /
      Math.ceil(measurements.length / (wide ? LARGEST_BLOCK / 2 : LARGEST_BLOCK)),
  );
  const blocks: Measurement[][] = [];
  for (let start = 0; start < measurements.length; start += size)
    blocks.push(measurements.slice(start, start + size));
  return {
    blocks,
    anchor: chooseAnchor(
      study,
      measurements.map(({ column }) => column),
    ),
  };
}
